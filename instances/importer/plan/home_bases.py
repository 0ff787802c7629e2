"""Find the base that each unit sets off from, if it has one. A unit's name plays no part.

Two things give a base away: a unit is sent mostly to the calls for which its base is among the nearest, and its drives
grow with the distance from there.
"""

from dataclasses import dataclass

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from .drive_model import MIN_DRIVES, SHORTEST_DRIVE, fit_drive_model

_RANK_DECAY = 1.5  # a unit's chance of being sent falls as this power of its base's place among the nearest
# The shares that are tried, of a fleet's dispatches that follow that rule. The rest go anywhere.
_LOCAL_SHARES = (1.0, 0.5, 0.1)
# The least rank correlation of drives with distances. Fire engines have about 0.5, and roaming ambulances about 0.1.
_MIN_CORRELATION = 0.3
_LOCAL_EVIDENCE = 0.1  # a fleet keeps to its bases if they beat units that go anywhere by these log odds a call
_SURE_ODDS = 3.0  # log odds of a unit's base over its next best


@dataclass(frozen=True)
class HomeBases:
    """The likeliest base of each unit in one fleet, and whether that base is `sure`."""

    base: Ints
    sure: Bools
    fixed: bool  # otherwise the units roam, and `base` means nothing


def find_home_bases(unit: Ints, units: int, distance: Floats, drive: Floats) -> HomeBases:
    """Return the base of each of the `units`, given each call's `unit`.

    `distance` is [base, call]. `drive` is on one scale for all priorities, and is NaN where it is not known.
    """
    scorer = _BaseScorer(unit, units, distance, drive)
    score = scorer.scores(np.ones(len(unit), bool))
    ranked = np.sort(score, axis=0)
    sure = ranked[-1] - ranked[-2] > _SURE_ODDS if len(score) > 1 else np.ones(units, bool)
    return HomeBases(score.argmax(axis=0), sure, len(score) == 1 or scorer.keeps_to_bases())


def drives_follow_distance(distance: Floats, drive: Floats) -> bool:
    """Return whether the drives grow with these distances, clearly enough to show by how much."""
    from scipy.stats import rankdata

    known = (drive >= SHORTEST_DRIVE) & np.isfinite(distance)
    if known.sum() < MIN_DRIVES or not np.ptp(distance[known]) or np.ptp(drive[known]) < 1e-6:
        return False
    correlation = np.corrcoef(rankdata(distance[known]), rankdata(drive[known].round(6)))[0, 1]
    return bool(correlation > max(_MIN_CORRELATION, 3 / np.sqrt(known.sum())))


class _BaseScorer:
    """Scores each base as the home of each unit, by where the unit was sent and how long it drove."""

    def __init__(self, unit: Ints, units: int, distance: Floats, drive: Floats) -> None:
        self._unit, self._units, self._distance, self._drive = unit, units, distance, drive
        self._calls = np.arange(len(unit))
        affinity = (1.0 + distance.argsort(axis=0, kind="stable").argsort(axis=0)) ** -_RANK_DECAY
        self._affinity = (affinity / affinity.mean(axis=1, keepdims=True)).astype(np.float32)

    def keeps_to_bases(self) -> bool:
        """Return whether bases that are found from half of the calls say something about the other half."""
        even = self._calls % 2 == 0
        base = np.where(even, *(self.scores(half).argmax(axis=0)[self._unit] for half in (~even, even)))
        local = np.log(self._affinity[base, self._calls]).mean() > _LOCAL_EVIDENCE
        return bool(local) or drives_follow_distance(self._distance[base, self._calls], self._drive)

    def scores(self, among: Bools) -> Floats:
        """Return the log likelihoods [base, unit], from the calls that `among` picks out."""
        by_place = self._by_unit(np.log(self._affinity), among)
        timed = among & (self._drive >= SHORTEST_DRIVE)
        if timed.sum() < MIN_DRIVES:
            return by_place
        # Where all units share one base, where they go says nothing of it. So that is tried as a start too.
        shared = np.full(self._units, self._best_shared_base(timed))
        found = [self._refined(start, among, timed) for start in (by_place.argmax(axis=0), shared)]
        return max(found, key=lambda score: float(score.max(axis=0).sum()))

    def _refined(self, base: Ints, among: Bools, timed: Bools) -> Floats:
        """Return the scores after improving a first guess at the bases twice."""
        for _ in range(2):
            own = self._affinity[base[self._unit], self._calls][among]
            local = max(_LOCAL_SHARES, key=lambda share: np.log(1 - share + share * own).sum())
            score = self._by_unit(np.log(1 - local + local * self._affinity), among) + self._by_drives(base, timed)
            base = score.argmax(axis=0)
        return score

    def _by_drives(self, base: Ints, timed: Bools) -> Floats:
        """Return the log likelihoods [base, unit] of the drives, under the model that best suits these bases."""
        log_drive = np.log(np.where(timed, self._drive, 1)).astype(np.float32)
        own = self._distance[base[self._unit], self._calls][timed]
        return self._by_unit(fit_drive_model(own, log_drive[timed]).log_likelihood(self._distance, log_drive), timed)

    def _best_shared_base(self, timed: Bools) -> int:
        """Return the one base whose distances correlate best with all the drives."""
        drive, distance = np.log(self._drive[timed]), np.sqrt(self._distance[:, timed])
        distance = distance - distance.mean(axis=1, keepdims=True)
        return int((distance @ (drive - drive.mean()) / (np.linalg.norm(distance, axis=1) + 1e-9)).argmax())

    def _by_unit(self, values: Floats, among: Bools) -> Floats:
        """Sum values [base, call] over each unit's calls `among` some, to give [base, unit]."""
        return np.array([np.bincount(self._unit, row * among, self._units) for row in values])
