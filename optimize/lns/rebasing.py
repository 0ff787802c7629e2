"""Give rescheduled shifts their bases, so that in each hour the units stand as nearly as can be where they stood."""

import numpy as np

from ...model.arrays import Floats, Ints
from ..problem import Problem

_NO_BASE = -1
_OTHER_TYPE = 0.5  # how far a unit of another type stands in for one that has gone
_MOST_SWEEPS = 5


def rebased(problem: Problem, roster: Ints, counts: Ints, rng: np.random.Generator) -> Ints:
    """Return a roster with so many of each duty, or the same roster if they cannot all be given room.

    It drops shifts at random where there are too many, and then moves each in turn to where a unit is most missed.
    """
    duties, rules = problem.duties, problem.rules
    if np.array_equal(counts, problem.counts(roster)):
        return roster
    old_duty, old_base = duties.duty_of(shuffled := rng.permutation(roster)), duties.base_of(shuffled)
    duty_of = np.repeat(np.arange(len(duties)), counts)
    kept = [[*old_base[old_duty == duty], *[_NO_BASE] * count][:count] for duty, count in enumerate(counts)]
    base_of = np.concatenate(kept).astype(np.int64)

    types = _OTHER_TYPE + (1 - _OTHER_TYPE) * np.eye(len(problem.instance.unit_types))
    missed: Floats = np.zeros((len(types), duties.bases, len(duties.minutes)))  # how much a unit there is missed
    held = np.zeros(missed.shape[1:], np.int64)

    def stands_in(duty: int, base: int) -> Floats:
        alike = np.outer(types[duties.unit_type[duty]], duties.base_likeness[base])
        return np.asarray(alike[..., None] * duties.on_duty[duty])

    def put(duty: int, base: int, sign: int) -> None:
        held[base] += sign * duties.on_duty[duty]
        missed[...] -= sign * stands_in(duty, base)

    for duty, base in zip(old_duty, old_base, strict=True):
        missed += stands_in(duty, base)
    for duty, base in zip(duty_of[base_of != _NO_BASE], base_of[base_of != _NO_BASE], strict=True):
        put(duty, base, 1)
    is_free_to_open = (rules.base_cost == 0) & (rules.open_bases >= duties.bases)
    usable = np.isin(np.arange(duties.bases), old_base) | is_free_to_open
    for _ in range(_MOST_SWEEPS):
        before = base_of.copy()
        for row in rng.permutation(np.flatnonzero(duties.chosen[duty_of])).tolist():
            duty, hours = duty_of[row], duties.on_duty[duty_of[row]]
            if base_of[row] != _NO_BASE:
                put(duty, base_of[row], -1)
            understaffed = 10 * (held < rules.min_units[:, None])  # a base's min_units come first
            worth = (missed[duties.unit_type[duty]] + understaffed) @ (hours * duties.minutes)
            has_room = usable & ((held + hours).max(axis=1) <= rules.capacity)
            base_of[row] = np.where(has_room, worth, -np.inf).argmax()
            put(duty, base_of[row], 1)
        if np.array_equal(before, base_of):
            break
    new = np.sort(duty_of * duties.bases + base_of)
    return new if len(new) and not problem.broken_rule(new) else roster
