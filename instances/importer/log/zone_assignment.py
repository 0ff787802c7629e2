"""Use the --zones file to give calls their places, zones and districts."""

from dataclasses import replace

import numpy as np

from ...files import InputError, listed, notice
from .calls import Calls
from .zones import Zones, labels_of


def with_zones(calls: Calls, zones: Zones, as_atoms: bool, warnings: list[str]) -> Calls:
    """Return the calls with what the zones add to them, and add to `warnings` if some zones are missing.

    A call that names a zone takes its centre if it has no place. If the log names no zones, the polygons give each call
    a district, or a zone if the zones are to serve `as_atoms`.
    """
    labels, place = dict(calls.labels), calls.place
    if "zone" in labels:
        labels["zone"] = labels["zone"].spelt_as(zones.names)
        rows = zones.rows_named(labels["zone"])
        place = np.where(np.isnan(place[0]) & (rows >= 0), zones.centres[:, rows], place)
        lost = (labels["zone"].code >= 0) & np.isnan(place[0])
        if lost.any() and not as_atoms:
            names = listed(labels["zone"].take(lost).present)
            notice(f"{zones.path} lacks these zones of the log: {names}.")
            warnings.append(
                f"{lost.mean():.1%} of calls are in zones that {zones.path.name} lacks. They count in the rates, "
                "and are taken to come from where the others do. Add those zones."
            )
            labels["zone"] = replace(labels["zone"], code=np.where(lost, -1, labels["zone"].code))
    else:
        rows = zones.rows_holding(place)
        if (rows < 0).all():
            raise InputError(
                [f"{zones.path}: no call is inside any of its polygons. Check that it is of the same place, and --crs."]
            )
        if as_atoms:
            labels["zone"] = labels_of(zones.names, rows)
        elif "district" in labels:
            notice(f"{zones.path} is not used, since the log has coordinates and districts of its own.")
    if "district" not in labels and (zones.districts or "zone" not in labels):
        labels["district"] = labels_of(zones.districts or zones.names, rows)
    return replace(calls, labels=labels, place=place)
