"""Find the places that the roads do not reach. A warning must name each, since its drives are unusual."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.inputs.landscape import RoadWarning
from ..files import first_few
from .tags import FERRY, class_of

if TYPE_CHECKING:
    from .network import Network
    from .snapping import Snaps

REACHED, OUTSIDE, CUT_OFF, FAR, NO_LINK, BY_FERRY = range(6)
_FAR_KM, _CUT_OFF_KM = 0.5, 0.15
_ABROAD_KM = 20.0  # a place this far outside the map is not on any island of it
_MAX_NAMED = 6
_A_GUESS = "The way from there is taken as straight and slow, so those drives are a guess."
# Where the places with each fault are, and what follows from that.
_FAULTS = {
    OUTSIDE: ("outside the map's open roads", f"{_A_GUESS} Give a larger extract, or correct the coordinates."),
    CUT_OFF: (
        "across water, or on roads that cannot be both entered and left",
        f"{_A_GUESS} Give an extract with the missing bridge or road, or check its one-way streets.",
    ),
    FAR: (
        f"over {_FAR_KM:g} km from any open road",
        f"{_A_GUESS} Check the coordinates, or set travel.speeds_kmh.off_road.",
    ),
    NO_LINK: (
        "on an island, or on roads that nothing links to the rest",
        "No unit can drive there from the main network, or back. A call that no unit of a plan can reach counts as "
        "missed. If there is a link, give an extract that has it.",
    ),
    BY_FERRY: ("reached only by ferry", "Those drives have the crossing in them, but no wait for a sailing."),
}


class Reachability(NamedTuple):
    """For each of some places, whether the roads reach it or why they do not."""

    fault: Ints
    km: Floats  # the distance to the point at which it joins the roads

    def warnings(self, label: Callable[[int], str], shares: Floats, are_sites: bool) -> Iterator[RoadWarning]:
        """Yield a warning for each kind of fault, which names the places that have most calls.

        `shares` has each place's share of the calls. For a site, that is the share to which it is the nearest.
        """
        for fault, (where, effect) in _FAULTS.items():
            if not len(own := np.flatnonzero(self.fault == fault)):
                continue
            own = own[np.argsort(-shares[own], kind="stable")]
            named = [label(k) + self._gap(k) for k in own[:_MAX_NAMED].tolist()]
            is_one = len(own) == 1
            noun = "site" if are_sites else "area"
            subject, verb = (f"1 {noun}", "is") if is_one else (f"{len(own):,} {noun}s", "are")
            whose = f"which {verb} nearest for" if are_sites else "with"
            names = first_few(named, len(own), "; ")
            text = f"{subject}, {whose} {shares[own].sum():.2%} of calls, {verb} {where}: {names}. {effect}"
            yield RoadWarning(text, float(shares[own].sum()))

    def _gap(self, place: int) -> str:
        """Return the words that say how far a place is from the roads, if its way to them is a guess."""
        return "" if self.fault[place] in (NO_LINK, BY_FERRY) else f" ({self.km[place]:,.1f} km from the main network)"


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
    """Find which of some snapped places are outside the map, cut off, far from any road, or on an island."""
    from .snapping import LINKED

    extract, snapper, fault = network.extract, network.snapper, np.full(len(snaps.km), REACHED)
    fault[snapper.need_a_ferry(snaps)] = BY_FERRY
    fault[snaps.km > _FAR_KM] = FAR
    if len(off := np.flatnonzero(snaps.km > _CUT_OFF_KM)):
        has_its_own = snapper.km_to_other_roads(snaps.places[:, off]) < snaps.km[off] - _CUT_OFF_KM
        fault[off[has_its_own]] = CUT_OFF
    fault[snapper.obstacles.water_between(snaps.places, snaps.points)] = CUT_OFF
    is_road = extract.ways_where(lambda tags: class_of(tags) not in (None, FERRY))
    roads, km = extract.km[is_road[extract.way]], extract.plane.km(snaps.places)
    low, high = roads.min(axis=0, initial=np.inf), roads.max(axis=0, initial=-np.inf)
    is_outside = ((km < low - _FAR_KM) | (km > high + _FAR_KM)).any(axis=1)
    fault[is_outside] = OUTSIDE
    fault[(snaps.link != LINKED) & ~(is_outside & (snaps.km > _ABROAD_KM))] = NO_LINK
    return Reachability(fault, snaps.km)
