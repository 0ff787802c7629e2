"""What the kernels work on in one stage: its units, scratch space, and the service rates that suit a state."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, aligned_zeros
from ...native import routine
from ..trajectory import calibrate
from .space import Space
from .sweeps import add_flows, lanes_needed
from .threads import Worker, sum_over_workers

_PAGE_BYTES, _STAGGER_BYTES = 4096, 1344


class UnitGroups(NamedTuple):
    """The units that are available in a stage, in groups that are interchangeable."""

    sizes: Floats
    on_scene: Floats
    queued_extra: Floats  # the minutes that a call from the queue adds to that
    group_of: Ints  # by column
    travel_in_service: bool
    calibrates: bool  # service times depend on which calls a unit gets
    loses_calls: bool  # the queue's room is its real limit, and not a truncation


class Work(NamedTuple):
    """The kernels' working memory.

    All workers share the three vectors, which have a tile of zeros on either side. The rest is each worker's own.
    """

    state: Floats
    one: Floats
    other: Floats
    lanes: Floats  # see `spread_rates`
    by_digit: Floats  # [row, digit], zero at spare digits


SENT_ROW, DRIVE_ROW, LONGER_ROW, EXTRA_ROW, QUEUED_ROW, BUSY_ROW, TOTAL_ROW, RATE_ROW, FIRST_ROW, SLOPE_ROW = range(10)


def make_work(
    space: Space, units: UnitGroups, values: int, threads: int = 1, dtype: type[np.floating[Any]] = np.float64
) -> list[Work]:
    """Return the working memory of each thread, for a state with so many values."""
    # The vectors are staggered within a page, or loads from one would seem to collide with stores to another.
    size = np.dtype(dtype).itemsize
    margin = _STAGGER_BYTES // size
    pitch = values + -values % (_PAGE_BYTES // size) + margin
    vectors = aligned_zeros(margin + 3 * pitch, dtype)
    state, one, other = (vectors[at : at + values] for at in range(margin, len(vectors), pitch))
    by_digit = np.zeros((threads, SLOPE_ROW + 1, len(space.size)))
    by_digit[:, RATE_ROW, : len(units.sizes)] = 1 / units.on_scene
    lanes = aligned_zeros(threads * lanes_needed(space), dtype).reshape(threads, -1)
    return [Work(state, one, other, lanes[thread], by_digit[thread]) for thread in range(threads)]


@routine
def update_rates(space: Space, units: UnitGroups, work: Work, worker: Worker, state: Floats) -> None:
    """Find what each group is sent to in one of the work's vectors, and the service rates that follow."""
    found, groups = work.by_digit, len(units.sizes)
    queue, queued = state[space.stride[-1] - 1 : len(state) - units.loses_calls], 0.0
    for q in range(len(queue)):
        queued += queue[q]
    for row, table in enumerate((space.arrivals, space.drives, space.longer)):
        if len(table):
            flows = found[SENT_ROW + row][:groups]
            for group in range(groups):
                flows[group] = 0.0
            add_flows(space, table, state, flows, worker.first, worker.last)
            sum_over_workers(worker, flows)
            for group in range(groups):
                flows[group] /= units.sizes[group]
    if units.calibrates:
        for group, on_scene in enumerate(units.on_scene):
            driving = units.travel_in_service * found[DRIVE_ROW, group]
            found[EXTRA_ROW, group], found[QUEUED_ROW, group] = driving + on_scene * found[LONGER_ROW, group], queued
        sent, extra, rate = found[SENT_ROW], found[EXTRA_ROW], found[RATE_ROW]
        calibrate(sent, extra, found[QUEUED_ROW], units.on_scene, units.queued_extra, units.sizes, rate)
