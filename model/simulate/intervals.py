"""Estimates and 95% confidence intervals from independent replications, kept as running sums."""

import math

import numpy as np

from ..arrays import Floats
from ..measures.ratios import Totals, divide
from .tally import BIN_EDGES

REPLICATIONS = 64
STUDENT_T = 1.998341  # the 97.5% point with 63 degrees of freedom
PERCENTILES = (50, 90, 95, 99)
_BINS_A_BLOCK = 64


class Ratios:
    """Estimates ratios of totals from one replication after another, with intervals by the delta method."""

    def __init__(self, definitions: dict[str, tuple[str, str]]) -> None:
        self._definitions = definitions
        self._sums: dict[str, list[Floats]] = {}

    def add(self, totals: Totals) -> None:
        """Add the totals of one replication."""
        for name, (top, under) in self._definitions.items():
            x, y = totals[top], totals[under]
            terms = [x, y, x * x, x * y, y * y]
            self._sums[name] = (
                [a + b for a, b in zip(self._sums[name], terms, strict=True)] if name in self._sums else terms
            )

    def measures(self) -> dict[str, Floats]:
        """Return each measure, and under `<measure>_ci` the half-width of its interval."""
        found = {}
        for name, sums in self._sums.items():
            found[name], found[f"{name}_ci"] = _ratio_from_sums(*sums)
        return found


def ratio_of(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the ratio of two totals whose first axis is the replications, and the half-width of its interval."""
    return _ratio_from_sums(*(term.sum(axis=0) for term in (x, y, x * x, x * y, y * y)))


def _ratio_from_sums(x: Floats, y: Floats, xx: Floats, xy: Floats, yy: Floats) -> tuple[Floats, Floats]:
    ratio = divide(x, y)
    squares = np.maximum(xx - 2 * ratio * xy + ratio * ratio * yy, 0)
    return ratio, STUDENT_T * divide(np.sqrt(squares * REPLICATIONS / (REPLICATIONS - 1)), y)


class Percentiles:
    """Estimates percentiles of the response time. An interval is from the spread over replications, plus half a bin."""

    def __init__(self) -> None:
        self._counts: Floats = np.zeros((1, 1))
        self._each: list[Floats] = []

    def add(self, counts: Floats) -> None:
        """Add one replication's histogram of response times, which is [slot, bin]."""
        self._counts = self._counts + counts
        self._each.append(_percentiles(counts))

    def measures(self) -> dict[str, Floats]:
        """Return each percentile by slot, and under `<name>_ci` the half-width of its interval."""
        values, each = _percentiles(self._counts), np.ma.masked_invalid(self._each)
        error = np.ma.filled(each.std(axis=0, ddof=1) / np.ma.sqrt(each.count(axis=0)), np.nan)
        found = {}
        for k, percent in enumerate(PERCENTILES):
            found[f"response_p{percent}_minutes"] = values[k]
            found[f"response_p{percent}_minutes_ci"] = STUDENT_T * error[k] + np.maximum(
                values[k] / 256, BIN_EDGES[1] * (values[k] < BIN_EDGES[1])
            )
        return found


def _percentiles(counts: Floats) -> Floats:
    """Return the percentiles as [percentile, slot], from a histogram that is [slot, bin].

    A running total over all the bins would be slow, so this first finds the block of bins that holds each percentile.
    """
    blocks = counts.reshape(len(counts), -1, _BINS_A_BLOCK)
    in_block, slots = blocks.sum(axis=2), np.arange(len(counts))
    to_block = in_block.cumsum(axis=1)
    wanted = to_block[:, -1] * np.array(PERCENTILES)[:, None] / 100
    block = (to_block >= wanted[..., None]).argmax(axis=2)
    to_bin = (to_block - in_block)[slots, block, None] + blocks[slots, block].cumsum(axis=2)
    place = block * _BINS_A_BLOCK + (to_bin >= wanted[..., None]).argmax(axis=2)
    beyond = np.take_along_axis(to_bin, place[..., None] % _BINS_A_BLOCK, axis=2)[..., 0] - wanted
    part = 1 - divide(beyond, counts[slots, place])
    return np.asarray(BIN_EDGES[place] + part * (BIN_EDGES[place + 1] - BIN_EDGES[place]))


def minutes_to_reach(counts: Floats, share: float, calls: Floats) -> float:
    """Return the response time within which a share of each slot's `calls` are reached, beyond the noise.

    It is the upper edge of the bin that takes in that share and three standard errors more.
    """
    below, wanted = counts.cumsum(axis=1)[calls > 0], share * calls[calls > 0]
    if (below[:, -1] < wanted - 0.5).any():
        return math.inf
    wanted = np.minimum(wanted + 3 * np.sqrt(wanted * (1 - share)), below[:, -1])
    return float(BIN_EDGES[(below >= wanted[:, None]).argmax(axis=1).max(initial=0) + 1])
