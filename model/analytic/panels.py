"""Cut stages into panels: two equal integration steps with one call rate, inside one period."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import TooLargeError
from ..native import allocating_kernel
from .stages import Stages

MAX_PANELS = 250_000
_LONGEST_MINUTES = 30.0
_STABLE_EVENTS = 12.0  # expected events in a panel up to which the integrator keeps probabilities positive
_SHARP_JUMP = 0.3  # a change in the call rate, as a share of all rates, that sets off a fast transient


class Panels(NamedTuple):
    """The panels of one cycle, in order of time. Each has three nodes: its start, its middle and its end."""

    edges: Floats  # minutes; one more than there are panels
    rate: Floats  # calls a minute
    stage: Ints
    is_transient: Bools  # in a fast transient, where service rates cannot be extrapolated
    first: Ints  # each stage's first panel, then the number of panels


def cut_panels(stages: Stages, cuts: list[int], stiff: bool) -> Panels:
    """Return panels that also break at the times in `cuts`. A `stiff` engine needs them short enough to be stable."""
    instance = stages.instance
    times = np.array(sorted({*stages.starts.tolist(), *stages.repeated(instance.demand.starts).tolist(), *cuts}))
    rate = instance.demand.per_minute[stages.row_at(instance.demand.starts, times)]
    shortest, rows = stages.on_scene * instance.scene_factors.min(), stages.everyone.rows
    if instance.service.travel_in_service:
        shortest = shortest + instance.travel_factors.min() * min(one.shortest_minutes for one in instance.geographies)
    fastest = (rows >= 0) / shortest[rows]
    shocks = np.array([stage.handover is not None for stage in stages.all])
    shocks[0] |= instance.one_off is not None  # a one-off run can start far from balance
    panels = Panels(*_cut(times, stages.length, rate, stages.starts, fastest, shocks, stiff))
    if not len(panels.rate):
        raise TooLargeError(
            f"Calls or services are so quick that the run needs more than the limit of {MAX_PANELS:,} time steps. "
            "Check that on_scene_minutes is in minutes and calls_per_hour is per hour."
        )
    return panels


@allocating_kernel
def _cut(
    times: Ints, length: int, rates: Floats, stage_starts: Ints, fastest: Floats, shocks: Bools, stiff: bool
) -> tuple[Floats, Floats, Ints, Bools, Ints]:
    """Divide the stretches between some times into panels, and return the fields of `Panels`.

    Panels are shorter just after a shock, which is a handover or a sharp change in demand. If there would be too many,
    the array of rates comes back empty.
    """
    first = np.empty(len(stage_starts) + 1, np.int64)
    edges, rate = np.empty(1), np.empty(0)
    stage_of, is_transient = np.empty(0, np.int64), np.empty(0, np.bool_)
    # Two passes: one counts the panels, and finds how long the last shock of the cycle lingers into the next.
    calm_from = 0.0
    for filling in range(2):
        count, stage = 0, -1
        for piece in range(len(times)):
            time, end = float(times[piece]), float(times[piece + 1] if piece + 1 < len(times) else length)
            shock = False
            if stage + 1 < len(stage_starts) and stage_starts[stage + 1] == time:
                stage += 1
                first[stage] = count
                shock = shocks[stage]
            one, every = 0.0, 0.0
            for value in fastest[stage]:
                one, every = max(one, value), every + value
            calls = rates[piece]
            if shock or abs(calls - rates[piece - 1]) > _SHARP_JUMP * (every + min(calls, rates[piece - 1])) / 2:
                calm_from = time + min(60.0, 1 / one) * (1.0 if stiff else 0.5)
            calm = min(_LONGEST_MINUTES, 0.6 / one, (6 if stiff else 6 + every / one) / (calls + 1e-30))
            stable = _STABLE_EVENTS / (calls + every) if stiff else calm
            while time < end:
                hurried = time < calm_from
                easing = calm / 1.5 if time < calm_from + calm else calm
                longest = min(stable, calm / 3 if hurried else easing)
                left = np.ceil((end - time) / longest - 1e-9)
                if filling:
                    edges[count], rate[count], stage_of[count], is_transient[count] = time, calls, stage, hurried
                time = end if left <= 1 else time + (end - time) / left
                count += 1
                if count > MAX_PANELS:
                    return edges, rate[:0], stage_of, is_transient, first
        if not filling:
            calm_from -= length
            room = 4 * count  # a lingering shock can cut a panel in three
            edges, rate = np.empty(room + 1), np.empty(room)
            stage_of, is_transient = np.empty(room, np.int64), np.empty(room, np.bool_)
    edges[count], first[-1] = length, count
    return edges[: count + 1], rate[:count], stage_of[:count], is_transient[:count], first
