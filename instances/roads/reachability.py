"""Find the places that the roads do not reach. Each still gets a drive, so a warning must name it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.landscape import RoadWarning
from ..files import first_few
from .tags import road_class

if TYPE_CHECKING:
    from .network import Network, Snaps

REACHED, OUTSIDE, CUT_OFF, FAR = range(4)
_FAR_KM, _CUT_OFF_KM = 0.5, 0.15
_MAX_NAMED = 6
_FAULTS = {
    OUTSIDE: (
        "outside the map's open roads",
        "Give a larger extract, correct the coordinates, or open a private road with emergency=yes",
    ),
    CUT_OFF: (
        "on an island, across water, or on roads that cannot be both entered and left",
        "Give an extract with the missing bridge or road, check its one-way streets, or plan that part by itself",
    ),
    FAR: (f"over {_FAR_KM:g} km from any open road", "Check the coordinates, or set travel.speeds_kmh.off_road"),
}


class Reachability(NamedTuple):
    """For each of some places, whether the roads reach it or why they do not."""

    fault: Ints
    km: Floats  # the distance to the point at which it is snapped to the main network

    def warnings(self, label: Callable[[int], str], shares: Floats, are_sites: bool) -> Iterator[RoadWarning]:
        """Yield a warning for each kind of fault, which names the places that have most calls.

        `shares` has each place's share of the calls. For a site, that is the share to which it is the nearest.
        """
        for fault, (where, remedy) in _FAULTS.items():
            if not len(own := np.flatnonzero(self.fault == fault)):
                continue
            own = own[np.argsort(-shares[own], kind="stable")]
            named = [f"{label(k)} ({self.km[k]:,.1f} km from the main network)" for k in own[:_MAX_NAMED].tolist()]
            is_one = len(own) == 1
            noun = "site" if are_sites else "area"
            subject, verb = (f"1 {noun}", "is") if is_one else (f"{len(own):,} {noun}s", "are")
            whose = f"which {verb} nearest for" if are_sites else "with"
            names = first_few(named, len(own), "; ")
            text = (
                f"{subject}, {whose} {shares[own].sum():.2%} of calls, {verb} {where}: {names}. "
                f"The way from there is taken as straight and slow, so those drives are a guess. {remedy}."
            )
            yield RoadWarning(text, float(shares[own].sum()))


def why_unusable(atoms: Reachability, shares: Floats) -> str:
    """Return a message if most calls are outside the extract, which is then of another place. Otherwise ""."""
    outside = (atoms.fault == OUTSIDE) & (shares > 0)
    if shares[outside].sum() <= 0.5:
        return ""
    return (
        f"{shares[outside].sum():.0%} of calls are outside this map, most by {np.median(atoms.km[outside]):,.1f} km or "
        "more. Give an extract that covers them, and check that latitude and longitude are not swapped."
    )


def reachability_of(network: "Network", snaps: "Snaps") -> Reachability:
    """Find which of some snapped places are outside the map, cut off, or far from any road."""
    extract, fault = network.extract, np.full(len(snaps.km), REACHED)
    fault[snaps.km > _FAR_KM] = FAR
    if len(off := np.flatnonzero(snaps.km > _CUT_OFF_KM)):
        has_its_own = network.km_to_other_roads(snaps.places[:, off]) < snaps.km[off] - _CUT_OFF_KM
        fault[off[has_its_own]] = CUT_OFF
    fault[network.water.lies_between(snaps.places, snaps.points)] = CUT_OFF
    roads, km = extract.km[extract.ways_where(road_class)[extract.way]], extract.plane.km(snaps.places)
    fault[((km < roads.min(axis=0) - _FAR_KM) | (km > roads.max(axis=0) + _FAR_KM)).any(axis=1)] = OUTSIDE
    return Reachability(fault, snaps.km)
