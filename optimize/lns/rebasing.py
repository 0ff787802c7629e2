"""Give a recut's shifts their bases, so that in each hour the units stand as nearly as can be where they stood."""

import numpy as np

from ...model.arrays import Floats, Ints
from ..parameters import RECUTS
from ..problem import Problem

_UNPOSTED = -1


class Rebaser:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        instance, self._problem, self._rng = problem.instance, problem, rng
        reach = np.exp(-RECUTS.alike_part * instance.geographies[0].minutes / instance.lead.response_minutes)
        reach = (reach - reach.mean(axis=0)) * np.sqrt(instance.demand.atom_calls)
        reach /= np.maximum(np.linalg.norm(reach, axis=1, keepdims=True), 1e-300)
        types = RECUTS.other_type + (1 - RECUTS.other_type) * np.eye(len(instance.unit_types))
        # [unit type, base, unit type, base]: how far a unit of the one stands in for a unit of the other.
        self._alike: Floats = np.einsum("tu,ab->taub", types, reach @ reach.T)

    def rebased(self, roster: Ints, counts: Ints) -> Ints:
        """The roster with so many of each duty; or as it is, if they cannot all be given room."""
        found = [self._try(roster, counts) for _ in range(RECUTS.tries)]
        allowed = [(mismatch, new) for mismatch, new in found if len(new) and not self._problem.broken_rule(new)]
        return min(allowed, key=lambda pair: pair[0], default=(0.0, roster))[1]

    def _try(self, roster: Ints, counts: Ints) -> tuple[float, Ints]:
        """Drop any of those that are too many, then move each row in turn to where a unit is most missed."""
        duties, rules = self._problem.duties, self._problem.rules
        shuffled = self._rng.permutation(roster)
        had = [shuffled[shuffled // duties.bases == duty] % duties.bases for duty in range(len(duties))]
        duty_of = np.repeat(np.arange(len(duties)), counts)
        base_of = np.concatenate([[*own, *[_UNPOSTED] * count][:count] for own, count in zip(had, counts, strict=True)])
        base_of = base_of.astype(np.int64)
        gone = np.zeros((len(self._alike), duties.bases, len(duties.minutes)))  # [unit type, base, cell]
        held = np.zeros(gone.shape[1:], np.int64)
        np.add.at(
            gone,
            (duties.unit_type[roster // duties.bases], roster % duties.bases),
            duties.on_duty[roster // duties.bases],
        )
        missed = np.tensordot(self._alike, gone, 2)
        free_to_open = (rules.base_cost == 0) & (rules.open_bases >= duties.bases)
        usable = gone.any(axis=(0, 2)) | free_to_open

        def put(duty: int, base: int, sign: int) -> None:
            unit_type, hours = duties.unit_type[duty], sign * duties.on_duty[duty]
            gone[unit_type, base] -= hours
            held[base] += hours
            missed[...] -= self._alike[unit_type, base, ..., None] * hours

        for duty, base in zip(duty_of[base_of >= 0], base_of[base_of >= 0], strict=True):
            put(duty, base, 1)
        for _ in range(RECUTS.sweeps):
            before = base_of.copy()
            for row in self._rng.permutation(np.flatnonzero(duties.chosen[duty_of])).tolist():
                duty, hours = duty_of[row], duties.on_duty[duty_of[row]]
                if base_of[row] != _UNPOSTED:
                    put(duty, base_of[row], -1)
                worth = (missed[duties.unit_type[duty]] + 10 * (held < rules.min_units[:, None])) @ (
                    hours * duties.minutes
                )
                has_room = usable & ((held + hours).max(axis=1) <= rules.capacity)
                base_of[row] = np.where(has_room, worth, -np.inf).argmax()
                put(duty, base_of[row], 1)
            if np.array_equal(before, base_of):
                break
        return float((gone * missed).sum(axis=(0, 1)) @ duties.minutes), np.sort(duty_of * duties.bases + base_of)
