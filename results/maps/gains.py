"""The maps of gains and losses in a site study and in a what-if. Each function returns a drawing and its legend."""

from typing import Any

import numpy as np

from ...model import Instance
from ...model.arrays import Floats
from ...model.inputs.instance import Places
from ...studies import SiteStudy
from ...studies.site_options import ADD, NEW, SiteOption
from ..text.places import localities
from ..text.wording import points
from . import Pin, map_of

Legend = list[tuple[str, str]]
_CHANGES = [
    ("loses over 5 points", "m0"),
    ("loses 1 to 5", "m1"),
    ("little change", "m5"),
    ("gains 1 to 5", "m3"),
    ("gains over 5", "m4"),
]
_REACH_IN_STEPS = 1.6  # so that a point which has moved to a road leaves no hole
_GAIN_CLASS_FACTORS = (0.3, 0.55, 0.75, 0.9)  # the colour changes at these fractions of the best gain


def map_of_changes(
    instance: Instance, change: Floats, pins: dict[str, Pin], sites: Places | None
) -> tuple[dict[str, Any], Legend]:
    """Colour each atom by the change in its service level. The pins are at `sites`, or else at the instance's bases."""
    classes = np.digitize(change, [-0.05, -0.01, 0.01, 0.05]).tolist()
    notes = [
        f"{name}, {locality}: {points(value)} points"
        for name, locality, value in zip(instance.atoms.names, localities(instance), change, strict=True)
    ]
    canvas = map_of(instance)
    return canvas.draw(canvas.areas([_CHANGES[k][1] for k in classes], notes), pins, sites), _CHANGES


def change_map(study: SiteStudy, option: SiteOption, change: Floats) -> tuple[dict[str, Any], Legend]:
    """Map who gains and who loses by one option, given the change in each atom's service level."""
    pins = {option.to: Pin("+", "new")} if option.to else {}
    pins[option.base] = Pin("+", "new") if option.action in (ADD, NEW) else Pin("\u00d7", "gone")
    sites = study.ground.instance.bases if study.ground and option.action == NEW else None
    return map_of_changes(study.today.instance, change, _with_bases_in_use(study, pins), sites)


def gain_map(study: SiteStudy) -> tuple[dict[str, Any], Legend]:
    """Map what one more unit would gain at each screened point on new ground."""
    ground, canvas = study.ground, map_of(study.today.instance)
    assert ground is not None
    cuts = np.array([float(f"{share * max(ground.gains.max(), 1e-4):.2g}") for share in _GAIN_CLASS_FACTORS])
    styles = [f"g{k}" for k in np.digitize(ground.gains, cuts).tolist()]
    notes = [
        f"{lat:.5f}, {lon:.5f}: about {points(gain)} points"
        for lat, lon, gain in zip(*ground.points, ground.gains, strict=True)
    ]
    names = [f"under {100 * cuts[0]:.2g} points", *(f"from {100 * cut:.2g}" for cut in cuts)]
    pins = _with_bases_in_use(study, {name: Pin(name[-1], "new lettered") for name in ground.sites.names})
    drawing = canvas.draw(
        canvas.areas_around(ground.points, _REACH_IN_STEPS * ground.step_km, styles, notes), pins, ground.instance.bases
    )
    return drawing, [(name, f"g{k}") for k, name in enumerate(names)]


def _with_bases_in_use(study: SiteStudy, pins: dict[str, Pin]) -> dict[str, Pin]:
    return pins | {unit.base: Pin("", "used") for unit in study.today.plan if unit.base not in pins}
