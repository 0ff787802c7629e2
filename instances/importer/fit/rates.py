"""Estimate when calls come, and from where in each part of the day."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....model.arrays import Floats, Ints
from ...files import InputError
from ..log import Calls, slot_of
from .atoms import Atoms
from .dayparts import best_parts, confirmed, held_out, part_of_hour

_SMOOTHING_CALLS = 50  # an hour with this many calls is half its own rate and half its neighbours'
# The weights that are tried for the whole day's shares, toward which each part is pulled, in calls for each atom.
_PRIOR_CALLS_AN_ATOM = (1, 4, 16, 64)
_MAX_MOVING_ATOMS = 2000


@dataclass(frozen=True, eq=False)
class Rates:
    """The rate of calls in each hour, and the atoms' shares of them in each part of the day."""

    hourly: Floats  # calls an hour, by hour of the cycle
    part_starts: tuple[int, ...]  # hours of the day
    shares: Floats  # [part, atom]

    @property
    def by_atom(self) -> Floats:
        """The calls an hour, as [hour of the cycle, atom]."""
        return np.asarray(
            self.hourly[:, None] * self.shares[np.resize(part_of_hour(self.part_starts), len(self.hourly))]
        )


def find_rates(calls: Calls, atoms: Atoms, slots: int, log_name: str) -> Rates:
    """Estimate the rates for a cycle of `slots` hours. Raises `InputError` if the log does not cover every hour."""
    hourly = _rounded(_hourly_rates(calls, slots, log_name), 5)
    if len(atoms.places) <= _MAX_MOVING_ATOMS and (moving := _moving_shares(calls, atoms)):
        # Rounded so that a file holds each product exactly, and the engines see that a part's hours are alike.
        return Rates(hourly, moving[0], _rounded(moving[1], 4))
    return Rates(hourly, (0,), atoms.shares[None])


def _rounded(values: Floats, digits: int) -> Floats:
    """Round each value to so many significant digits."""
    return np.array([float(f"{value:.{digits}g}") for value in values.ravel()]).reshape(values.shape)


def _hourly_rates(calls: Calls, slots: int, log_name: str) -> Floats:
    """Return the calls in each hour of the cycle, divided by the time that the log covers in that hour.

    Hours with few calls are pulled toward a smooth pattern. The total is kept.
    """
    counts, seen = np.bincount(slot_of(calls.came / 60, slots), minlength=slots), calls.coverage.by_slot(slots)
    if seen.min() < 0.25:
        cycle, remedy = ("day", "Use a log of at least one whole day.")
        if slots > 24:
            cycle, remedy = "week", "Use --cycle day, or a longer log."
        raise InputError([f"{log_name}: the log does not cover every hour of the {cycle}. {remedy}"])
    daily = counts.reshape(-1, 24).sum(axis=0) / seen.reshape(-1, 24).sum(axis=0)
    daily = (np.roll(daily, 1) + 2 * daily + np.roll(daily, -1)) / 4
    weekday = (counts.reshape(-1, 24).sum(axis=1) + _SMOOTHING_CALLS) / (
        seen.reshape(-1, 24) @ daily + _SMOOTHING_CALLS
    )
    smooth = np.outer(weekday, daily).ravel()
    own = smooth * seen / (smooth * seen + _SMOOTHING_CALLS)
    rates = own * counts / seen + (1 - own) * smooth
    return np.asarray(rates * counts.sum() / (rates @ seen))


def _moving_shares(calls: Calls, atoms: Atoms) -> tuple[tuple[int, ...], Floats] | None:
    """Return the parts of the day and their shares, or None unless they beat one set of shares on held-out days."""
    placed, count = atoms.of_call >= 0, len(atoms.places)
    hour, atom = slot_of(calls.came[placed] / 60, 24), atoms.of_call[placed]
    is_held_out = np.isin(calls.day[placed], held_out(calls.coverage.days))

    def counted(rows: Ints | slice) -> Floats:
        return np.bincount(hour[rows] * count + atom[rows], minlength=24 * count).reshape(24, count).astype(float)

    fitted = counted(np.flatnonzero(~is_held_out))
    whole_day = (fitted.sum(axis=0) + 0.5) / (fitted.sum() + 0.5 * count)
    tried = {
        prior * count: best_parts(fitted, partial(_log_marginal_likelihood, prior * count * whole_day))
        for prior in _PRIOR_CALLS_AN_ATOM
    }
    prior = max(tried, key=lambda prior: tried[prior][1])

    def likelihoods(starts: tuple[int, ...]) -> Floats:
        part = part_of_hour(starts)
        shares = _shrunk(fitted, part, prior * whole_day) if len(starts) > 1 else whole_day[None]
        return np.asarray(np.log(shares)[part[hour[is_held_out]], atom[is_held_out]])

    starts = confirmed(tried[prior][0], likelihoods)
    if len(starts) == 1:
        return None
    return starts, _shrunk(counted(slice(None)), part_of_hour(starts), prior * atoms.shares)


def _log_marginal_likelihood(prior: Floats, counts: Floats) -> Floats:
    """Return the Dirichlet-multinomial log likelihood of some counts of calls, given as [..., atom]."""
    from scipy.special import gammaln

    each = (gammaln(counts + prior) - gammaln(prior)).sum(axis=-1)
    return np.asarray(each + gammaln(prior.sum()) - gammaln(counts.sum(axis=-1) + prior.sum()))


def _shrunk(by_hour: Floats, part: Ints, prior: Floats) -> Floats:
    """Return the shares [part, atom], after adding the `prior` calls by atom to each part's own."""
    counts = np.eye(part.max() + 1)[part].T @ by_hour + prior
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))
