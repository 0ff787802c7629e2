"""Word the warnings at the top of an import's notes."""

import statistics
from collections.abc import Iterator

import numpy as np

from ....model.arrays import Floats
from ....model.trust import WARNING_GAP
from ..importing import Imported
from ..log import (
    LATE_MINUTES,
    nearest,
)
from .plan import plan_warnings
from .travel import slope_option

# Warn if over this share of calls had unexplained delays, or if units stay for under these minutes.
_MANY_DELAYS, _MIN_ON_SCENE = 0.1, 2.0
# If over this share of calls had units of several types, one type cannot replace another.
_SENT_TOGETHER = 0.2


def import_warnings(imported: Imported) -> Iterator[str]:
    """Yield each thing that the user should put right, with its remedy."""
    draft = imported.draft
    yield from imported.parsed_log.warnings
    yield from plan_warnings(imported)
    if imported.service_fit.refusal:
        yield (
            f"The fit of travel is refused: {imported.service_fit.refusal} Until then travel is assumed, and every "
            f"answer rests on that. Or give {slope_option(draft.drives)} and --fixed-minutes."
        )
    if imported.matching.refusal:
        yield f"The standards are not those that today's plan just meets, since {imported.matching.refusal}."
    if draft.drives.routes:
        yield from draft.drives.routes.warnings
    yield from _coarse_atoms(imported)
    if (responses := imported.service_fit.responses).other_delays > _MANY_DELAYS:
        needs = (
            ""
            if responses.shows_waits and "unit" in imported.parsed_log.headings
            else ", which takes --unit and --available"
        )
        yield (
            f"{responses.other_delays:.0%} of calls were dispatched over {LATE_MINUTES} minutes later than is usual, "
            f"and the log does not show that they waited for a free unit{needs}. So those delays count in no response. "
            "To count them, pass --clock call."
        )
    if draft.timing.on_scene.rows and draft.timing.on_scene.value < draft.timing.turnout.value + _MIN_ON_SCENE:
        yield (
            "Units come free almost as they arrive, which is not believable. Check --available, "
            "or give --on-scene-minutes."
        )
    if len(draft.unit_types) > 1 and (share := _sent_together(imported)) > _SENT_TOGETHER:
        yield (
            f"{share:.0%} of calls had units of more than one type, but the model sends one type in place of another. "
            "If they do different jobs, import each by itself with --where."
        )


def _sent_together(imported: Imported) -> float:
    """Return the share of the latest incidents that had units of more than one type."""
    calls = imported.parsed_log.dispatches
    pairs = np.unique(np.array([calls.incident, imported.tiers.unit_type_of(calls)])[:, -50_000:], axis=1)
    return float((np.unique(pairs[0], return_counts=True)[1] > 1).mean())


def _coarse_atoms(imported: Imported) -> Iterator[str]:
    """Warn if the atoms are so large that they change the share of calls which can be reached in time.

    An atom stands for all its calls, so a large one can be in reach when they are not, or the other way round.
    """
    draft, calls = imported.draft, imported.parsed_log.calls
    rows = np.flatnonzero(np.isfinite(calls.place[0]) & (draft.atoms.of_call >= 0))[-20_000:]
    if draft.drives.matrix or not len(rows):
        return
    atoms, atom = draft.atoms.places, draft.atoms.of_call[rows]
    minutes = draft.target.response_minutes if draft.target else min(one.response_minutes for one in draft.standards)
    spread, drives = max(0.1, draft.priorities[0].travel_spread), draft.drives

    def share_in_reach(place: Floats) -> float:
        drive = drives.fixed_minutes + drives.minutes_per_km * nearest(draft.bases, place)[0]
        slack = max(minutes - draft.priorities[0].turnout_minutes, 1e-3) / np.maximum(drive, 1e-3)
        return statistics.fmean(map(statistics.NormalDist().cdf, (np.log(slack) / spread + spread / 2).tolist()))

    by_call, by_atom = share_in_reach(calls.place[:, rows]), share_in_reach(np.array([atoms.lat, atoms.lon])[:, atom])
    if abs(by_call - by_atom) > WARNING_GAP:
        remedy = "Pass a smaller --grid-km." if draft.atoms.grid_km else "Leave out --zone, for a finer grid."
        yield (
            f"The atoms are too large for {minutes:g} minutes: from the nearest base, {by_call:.0%} of calls can be "
            f"reached in time, and the atoms make it {by_atom:.0%}. {remedy}"
        )
