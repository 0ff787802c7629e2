"""Find the vehicles that were substitutes for others: a unit under its new name, and a spare.

Two vehicles that are both on duty take calls in turn. So a long run of one's calls while the other is silent, in the
other's usual hours and in its area, shows that one crew had changed its vehicle.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.clock import DAY
from .activity import Activity, jobs_by_unit
from .duty_hours import DutyHours, Silences

_RUN_ODDS = 3.0  # log odds against a run by chance, after allowing for the number of places where it could be found
_LONG_SILENCE = 2.0  # no run is looked for in a silence under this many times the unit's median silence
_WITHIN_HOURS = 0.85  # the share of a run that must be in the silent unit's usual hours
_FURTHER = 1.3  # a run is in a unit's area if its base is at most so much further from the calls than the best base
# A spare has at least this share of its calls in such runs. With less, a vehicle is a unit in its own right.
_MOSTLY_STANDING_IN = 1 / 3
_ALIKE_RATES = 2.5  # the most by which a unit's calls a day may be multiplied or divided when its name changes
_TOGETHER = 0.6  # the share of the log that a unit's old and new names must span between them
_MIN_DAYS = 2  # a renamed unit must have worked this many days under each name


class Substitutes:
    """Works out each call's unit: its own vehicle, or the vehicle that its own was a substitute for."""

    def __init__(self, activity: Activity, vehicle: Ints, base: Ints | None, atom_distance: Floats) -> None:
        """Start with each call's own `vehicle` as its unit.

        `base` has each vehicle's base, or is None if the fleet roams. `atom_distance` is [base, atom].
        """
        self._activity, self._base, self._atom_distance = activity, base, atom_distance
        self._sent, self._jobs = activity.fleet.sent, jobs_by_unit(vehicle)
        self.unit = vehicle.copy()
        self.latest_name = {k: k for k in self._jobs}  # by unit: the vehicle whose name it has at the end of the log

    def join_renamed(self, hours: dict[int, DutyHours]) -> None:
        """Join each vehicle that begins when another stops for good, and that carries on with the same work."""
        jobs, sent = self._jobs, self._sent
        lasting = [k for k, own in jobs.items() if len(own) > 3 and np.ptp(sent[own]) >= _MIN_DAYS * DAY]
        firsts, lasts = (np.array([sent[jobs[k][end]] for k in lasting]) for end in (0, -1))
        follows = (firsts > lasts[:, None]) & (lasts - firsts[:, None] >= _TOGETHER * np.ptp(sent))  # [old, new]
        pairs = [(lasting[old], lasting[new]) for old, new in np.argwhere(follows)]
        dissimilarity = {pair: self._dissimilarity(*pair, hours, len(lasting)) for pair in pairs}
        successor: dict[int, int] = {}
        for old, new in sorted(pairs, key=dissimilarity.__getitem__):
            if dissimilarity[old, new] < math.inf and old not in successor and new not in successor.values():
                successor[old] = new
        for first in sorted(successor.keys() - successor.values()):
            names = [first]
            while names[-1] in successor:
                names.append(successor[names[-1]])
            commonest = max(names, key=lambda k: len(jobs[k]))
            jobs[commonest] = np.concatenate([jobs.pop(k) for k in names])
            self.unit[jobs[commonest]], self.latest_name[commonest] = commonest, names[-1]

    def _dissimilarity(self, old: int, new: int, hours: dict[int, DutyHours], vehicles: int) -> float:
        """Return how poorly a new name carries on an old one's work, or infinity if it cannot be the same unit."""
        before, after, sent = self._jobs[old], self._jobs[new], self._sent
        orders = math.lgamma(len(before) + len(after) + 1) - math.lgamma(len(before) + 1) - math.lgamma(len(after) + 1)
        rates = [len(own) / (own[-1] - own[0]) for own in (before, after)]  # as shares of the fleet's calls
        change = abs(math.log(rates[0] / rates[1]))
        gap = (after[0] - before[-1]) / (after[-1] - before[0])
        if orders < _RUN_ODDS + math.log(vehicles) or change > math.log(_ALIKE_RATES) or gap > 1 / 3:
            return math.inf
        within = min(hours[old].include(sent[after]).mean(), hours[new].include(sent[before]).mean())
        same_base = self._base is None or self._base[old] == self._base[new]
        if within < _WITHIN_HOURS / 1.2 or not (
            same_base or (self._is_near(after, old) and self._is_near(before, new))
        ):
            return math.inf
        return float(change + 5 * (gap + 1 - within) + (not same_base))

    def join_spares(self, hours: dict[int, DutyHours], regular: Collection[int]) -> None:
        """Give each `regular` unit the runs of calls that rarer vehicles took while it was silent."""
        jobs = self._jobs
        silences = {k: self._long_silences(k, hours[k]) for k in jobs if k in regular}
        for spare in sorted(jobs, key=lambda k: len(jobs[k])):  # the rarest first, so that it joins a commoner one
            silences.pop(spare, None)
            if not silences:
                return
            own = jobs[spare]
            worked_as = np.full(len(own), spare)
            for absent, run in self._runs(spare, np.concatenate(list(silences.values()), axis=1)):
                in_its_hours = hours[absent].include(self._sent[own[run]]).mean() >= _WITHIN_HOURS
                if (worked_as[run] == spare).all() and in_its_hours and self._is_near(own[run], absent):
                    worked_as[run] = absent
            if (worked_as != spare).mean() >= _MOSTLY_STANDING_IN:
                self.unit[own] = worked_as
                for absent in set(worked_as.tolist()) - {spare}:
                    jobs[absent] = np.union1d(jobs[absent], own[worked_as == absent])
                    silences[absent] = self._long_silences(absent, hours[absent])

    def _is_near(self, calls: Ints, unit: int) -> bool:
        """Return whether the unit's base is about as near to these calls as any base is."""
        if self._base is None:
            return True
        atoms = self._activity.atom[calls]
        distance = self._atom_distance[:, atoms[atoms >= 0][-200:]].sum(axis=1)
        return bool(distance[self._base[unit]] <= _FURTHER * distance.min())

    def _long_silences(self, unit: int, hours: DutyHours) -> Floats:
        """Return [start, end, the unit, its number of jobs] for each of its long silences."""
        silences = Silences(self._activity.fleet, self._jobs[unit])
        is_long = silences.calls >= _LONG_SILENCE * np.median(silences.calls)
        is_long &= silences.ends - silences.starts > _LONG_SILENCE * (DAY - hours.minutes)  # and not just a night off
        return np.array(np.broadcast_arrays(silences.starts, silences.ends, unit, len(self._jobs[unit])))[:, is_long]

    def _runs(self, spare: int, silences: Floats) -> Iterator[tuple[int, slice]]:
        """Yield a silent unit and the spare's jobs in that silence, if too many for chance. The longest is first."""
        starts, ends, unit, unit_jobs = silences
        sent = self._sent[self._jobs[spare]]
        first, last = sent.searchsorted(starts), sent.searchsorted(ends)
        odds = (last - first) * np.log1p(unit_jobs / len(sent)) - np.log(unit_jobs)
        found = np.flatnonzero((last - first > 2) & (odds > _RUN_ODDS))
        # Among runs of equal length, the shortest silence is first.
        for k in found[np.lexsort(((ends - starts)[found], (first - last)[found]))]:
            yield int(unit[k]), slice(first[k], last[k])
