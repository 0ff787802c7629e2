"""Find shifts that add up to a number of units in each hour, for a fleet whose own cannot be told apart."""

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import WEEK
from ....model.inputs.plan import Unit
from ..log import minute_of_cycle
from .duty_hours import FleetCalls

_ROUND_THE_CLOCK_HOURS = 20  # units whose stretches on duty are longer than this are taken never to hand over
_PEAK_QUANTILE, _MIN_WAITS = 0.99, 5
_MAX_UNSEEN_SHARE = 0.1  # unseen units may add at most this share of the hours
# The share of calls that wait may exceed the log's by this much, since a log shows only the waits that are beyond
# doubt.
_WAITING_ALLOWED = 0.02


def shifts_matching(on_duty: Floats, usual_hours: float) -> list[Unit]:
    """Return shifts, with no names or bases yet, that put about `on_duty` units in each hour of the cycle."""
    slots, always_on_duty = len(on_duty), 0
    if usual_hours > _ROUND_THE_CLOCK_HOURS:
        always_on_duty = max(0, round(float(on_duty.min())))
    lengths = dict.fromkeys([min(max(round(usual_hours), 4), 12), 12, 8])
    options = [(start, hours) for hours in lengths for start in range(slots)]
    covers = np.array(
        [np.isin(range(slots), np.arange(start, start + hours) % slots) for start, hours in options], float
    )
    counts = _closest_counts(np.maximum(on_duty - always_on_duty, 0), covers)
    timed = [Unit("", "", 60 * start, 60 * hours) for start, hours in np.repeat(options, counts, axis=0).tolist()]
    return [Unit("", "")] * always_on_duty + sorted(timed, key=lambda unit: unit.start or 0)


def _closest_counts(wanted: Floats, covers: Floats) -> Ints:
    """Return how many of each shift come closest to the `wanted` units by hour, by least squares.

    `covers` is [shift, hour]. Whole shifts are added, dropped or swapped, one at a time, for as long as that helps.
    """
    from scipy.optimize import nnls

    counts: Ints = np.floor(nnls(covers.T, wanted, maxiter=100 * len(covers))[0] + 1e-9).astype(np.int64)
    covers = np.vstack([covers, 0 * wanted])  # to add or to drop is to swap with this
    overlap = covers @ covers.T
    distance = overlap.diagonal()[:, None] + overlap.diagonal() - 2 * overlap
    while True:
        short = covers @ (wanted - counts @ covers[:-1])
        gain = 2 * (short - short[:, None]) - distance  # [dropped, added]
        gain[:-1][counts == 0] = 0
        if gain.max() < 1e-6:
            return counts
        dropped, added = np.unravel_index(gain.argmax(), gain.shape)
        counts = counts + (np.arange(len(counts)) == added) - (np.arange(len(counts)) == dropped)


def with_unseen_units(on_duty: Floats, busy: Floats, share_waiting: float) -> Floats:
    """Return the units on duty by hour, raised until calls would not wait far more than the log shows.

    The hours that calls reveal are a lower bound, since a unit that is never sent leaves no trace. `busy` has the mean
    busy units by hour.
    """
    on_duty, most, step = on_duty.copy(), (1 + _MAX_UNSEEN_SHARE) * on_duty.sum(), max(0.05, on_duty.mean() / 200)
    while on_duty.sum() < most:
        waiting = busy * _erlang_c(on_duty, busy)
        if waiting.sum() <= (share_waiting + _WAITING_ALLOWED) * busy.sum():
            break
        on_duty[waiting >= np.quantile(waiting, 0.9)] += step
    return on_duty


def _erlang_c(units: Floats, busy: Floats) -> Floats:
    """Return the chance of a wait in a steady state, for a number of units that need not be whole."""
    from scipy.special import gammaincc, gammaln, xlogy

    units = np.maximum(units, busy + 1e-3)
    blocked = np.exp(xlogy(units, busy) - busy - gammaln(units + 1)) / gammaincc(units + 1, busy)
    return np.asarray(blocked / (1 - busy / units * (1 - blocked)))


def units_needed(fleet: FleetCalls, waited: Bools, cycle_minutes: int) -> Floats:
    """Return, by hour of the cycle, the units that were out when calls `waited`, or else about the most ever out."""
    hour, out = minute_of_cycle(fleet.sent, cycle_minutes) // 60, fleet.units_busy + 1
    slots, needed = cycle_minutes // 60, []
    for slot in range(slots):
        if len(full := out[waited & (hour == slot)]) >= _MIN_WAITS:
            needed.append(np.quantile(full, 0.5, method="lower"))
        else:
            near = out[(hour - slot + 2) % slots <= 4]
            needed.append(np.quantile(near, _PEAK_QUANTILE, method="higher") if len(near) else 1)
    return np.array(needed, float)


def by_hour_of_cycle(weekly: Floats, cycle_minutes: int) -> Floats:
    """Turn totals for each hour of the week into totals for each hour of the cycle."""
    return np.asarray(weekly.reshape(WEEK // cycle_minutes, -1).sum(axis=0))
