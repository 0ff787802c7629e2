"""Whether a proposal gives the same service as today's plan, by the figures that its report shows."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model import Evaluation
from ...model.measures.standards import Standard
from ...model.same_service import DISTRICT_LOSS
from .districts import NOTICEABLE, DistrictComparison
from .wording import calls_phrase, joined_with_more, percent

_MOST_NAMED = 3
_SAME_WORKLOAD = 0.005  # workloads are shown in whole percents


def departures_from_today(today: Evaluation, proposed: Evaluation, districts: DistrictComparison) -> Iterator[str]:
    """Yield a clause for each way in which the service is not the same, as `model/same_service.py` defines that."""
    if losers := districts.changes_of_at_least(DISTRICT_LOSS + NOTICEABLE / 2, -1):
        yield f"it is more than a point worse in {joined_with_more(losers, _MOST_NAMED)}"
    for levels in districts.by_priority:
        calls = calls_phrase(proposed.instance, levels.standard)
        if fall := _fall(today, proposed, levels.standard):
            yield f"{calls} reached in time fall {fall}"
        if fall := _fall(today, proposed, replace(levels.standard, period_minutes=60)):
            yield f"the worst hour for {calls} falls {fall}"
    before, after = (float(np.nanmax(one.workloads)) for one in (today, proposed))
    if after > before + _SAME_WORKLOAD:
        yield f"the busiest shift's workload rises from {percent(before, 1)} to {percent(after, 1)}"


def _fall(today: Evaluation, proposed: Evaluation, standard: Standard) -> str:
    """Describe the fall in a standard's lowest level, such as `from 85.0% to 83.9%`.

    The text is empty unless it falls by more than a simulation's noise.
    """
    before, after = (one.scores_on(standard) for one in (today, proposed))
    noise = math.hypot(*(0.0 if one.intervals is None else one.intervals[one.lowest] for one in (before, after)))
    old, new = (float(one.values[one.lowest]) for one in (before, after))
    return f"from {percent(old, 1)} to {percent(new, 1)}" if old - new > max(noise, NOTICEABLE / 2) else ""
