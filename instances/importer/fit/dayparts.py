"""Cut the day into parts that differ from each other, where held-out days confirm the difference."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from ....model.arrays import Floats, Ints

_MAX_PARTS, _MIN_HOURS = 4, 3
_PART_PENALTY = 3.0  # log odds against each further cut, since there are some twenty hours at which to put it
_CONFIRMING_ERRORS = 2.0
_HELD_OUT_EVERY = 3  # days. It shares no factor with 7, so each day of the week takes its turn


def held_out(days: Ints) -> Ints:
    """Return every third of these days, to be left out of a fit and used to test it. The days must be in order."""
    return days[1::_HELD_OUT_EVERY] if len(days) >= _HELD_OUT_EVERY else days[:0]


def best_parts(by_hour: Floats, log_likelihood: Callable[[Floats], Floats]) -> tuple[tuple[int, ...], float]:
    """Return the hours at which the best parts start, and the log odds for them against one whole day.

    `by_hour` has some totals for each hour, as [hour, total]. `log_likelihood` gives that of a part from its totals,
    for an array [..., total].
    """
    so_far = np.cumsum(np.vstack([0 * by_hour[:1], by_hour, by_hour]), axis=0)
    # The log likelihood of every possible part, as [start, length].
    table = np.array([log_likelihood(so_far[start : start + 25] - so_far[start]) for start in range(24)])
    best_starts: tuple[int, ...] = (0,)
    best_odds = 0.0
    for parts in range(2, _MAX_PARTS + 1):
        starts, lengths = _ways_to_cut(parts)
        odds = table[starts, lengths].sum(axis=1) - table[0, 24] - parts * _PART_PENALTY
        best = int(np.where(np.isnan(odds), -np.inf, odds).argmax())
        if odds[best] > best_odds:
            best_starts, best_odds = tuple(starts[best].tolist()), float(odds[best])
    return best_starts, best_odds


@cache
def _ways_to_cut(parts: int) -> tuple[Ints, Ints]:
    """Return the starts and the lengths in hours, as [way, part], of every way to cut the day with no short part."""
    starts = np.array(list(itertools.combinations(range(24), parts)))
    lengths = np.diff(starts, append=starts[:, :1] + 24)
    allowed = (lengths >= _MIN_HOURS).all(axis=1)
    return starts[allowed], lengths[allowed]


def part_of_hour(starts: tuple[int, ...]) -> Ints:
    """Return the part that each hour of the day is in. The last part runs on past midnight."""
    return np.asarray((np.searchsorted(starts, np.arange(24), "right") - 1) % len(starts))


def confirmed(starts: tuple[int, ...], likelihoods: Callable[[tuple[int, ...]], Floats]) -> tuple[int, ...]:
    """Return those of the `starts` that the held-out days bear out, or (0,) if they bear out none.

    `likelihoods` takes some starts, and says how well those parts predict each held-out call.
    """

    def errors_better(fewer: tuple[int, ...]) -> float:
        """Return by how many standard errors the current parts predict better than `fewer` parts do."""
        gains = likelihoods(starts) - likelihoods(fewer)
        return float(gains.mean() / (gains.std() + 1e-12) * np.sqrt(len(gains))) if len(gains) > 1 else 0.0

    while len(starts) > 2:
        nearly_as_good = min(itertools.combinations(starts, len(starts) - 1), key=errors_better)
        if errors_better(nearly_as_good) > _CONFIRMING_ERRORS / 2:
            break
        starts = nearly_as_good
    return starts if errors_better((0,)) > _CONFIRMING_ERRORS else (0,)
