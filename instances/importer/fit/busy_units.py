"""Count the units that are busy in each hour: as the rates and times imply, and as the log shows."""

import numpy as np

from ....model.arrays import Floats
from ..log import Calls, hours_by_slot
from .timing import Timing


def modelled_busy(rates: Floats, timing: Timing) -> Floats:
    """Return the mean busy units in each hour if there were always enough, by the M(t)/G/∞ formula."""
    from scipy.special import gammaincc

    minutes, shape = np.arange(len(rates) * 60) + 0.5, timing.cv.value**-2
    still_busy = gammaincc(shape, np.maximum(minutes - timing.drive.value, 0) * shape / timing.on_scene.value)
    still_busy *= (timing.drive.value + timing.on_scene.value) / still_busy.sum()
    busy = np.fft.irfft(np.fft.rfft(rates.repeat(60) / 60) * np.fft.rfft(still_busy))
    return np.asarray(np.maximum(busy, 0).reshape(-1, 60).mean(axis=1))


def observed_busy(calls: Calls, slots: int) -> Floats:
    """Return the mean busy units in each hour of the cycle, as the log shows them.

    Rows with no usable end count as the others do on average. All hours are NaN if no row has one.
    """
    known = np.isfinite(calls.busy)
    if not known.any():
        return np.full(slots, np.nan)
    start, end = calls.sent[known] / 60, (calls.sent + calls.busy)[known] / 60
    return hours_by_slot(start, end, slots) / calls.coverage.by_slot(slots) / float(known.mean())
