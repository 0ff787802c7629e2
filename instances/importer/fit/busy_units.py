"""How many units are busy in each hour: as the rates and times imply, and as the log shows."""

import numpy as np

from ....model.arrays import Floats
from ..log import Calls, hours_by_slot
from .timing import Timing


def modelled_busy(rates: Floats, timing: Timing) -> Floats:
    """Busy units by hour if there were always enough of them: the M(t)/G/∞ formula."""
    from scipy.special import gammaincc

    minutes, shape = np.arange(len(rates) * 60) + 0.5, timing.cv.value**-2
    still_busy = gammaincc(shape, np.maximum(minutes - timing.drive.value, 0) * shape / timing.on_scene.value)
    still_busy *= (timing.drive.value + timing.on_scene.value) / still_busy.sum()
    busy = np.fft.irfft(np.fft.rfft(rates.repeat(60) / 60) * np.fft.rfft(still_busy))
    return np.asarray(np.maximum(busy, 0).reshape(-1, 60).mean(axis=1))


def observed_busy(calls: Calls, slots: int) -> Floats:
    """Rows with no usable end count as the others do on average. NaN if none has one."""
    known = np.isfinite(calls.busy)
    if not known.any():
        return np.full(slots, np.nan)
    start, end = calls.sent[known] / 60, (calls.sent + calls.busy)[known] / 60
    return hours_by_slot(start, end, slots) / calls.coverage.by_slot(slots) / float(known.mean())
