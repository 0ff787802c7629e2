"""Fit a service's times and drives to some of its calls, given its atoms, its rates and today's plan."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.clock import DAY
from ....model.errors import UnstableError
from ....model.inputs.priorities import Priority
from ....model.inputs.routes import mean_from_nearest
from ..log import Calls, Responses, nearest, responses_of, slot_of, units_without_arrivals
from ..plan import drives_follow_distance
from ..request import Request
from .calibration import CalibrationTarget, calibrated, simulated
from .dayparts import held_out
from .draft import ASSUMED_SPREAD, Draft
from .regression import MIN_DRIVE, find_traffic, regress
from .road_comparison import RoadComparison, drive_lengths, road_comparison, routable, with_a_route
from .tiers import Tiers
from .timing import Timing, credibility, logged_drives, pooled_timing, priority_timing

MIN_DRIVES = 30
_SPEEDS_KMH = (4, 200)  # the believable speeds in a straight line, for the most urgent calls
_MIN_SPREAD = 0.1
# With the bases known, a regression has measured the drives. Matching the responses may move them only by this factor,
# so that a wrong plan shows in the backtest and is not hidden in the drives.
_MAX_FACTOR_AFTER_REGRESSION = 1.25
_MIN_SHARE_OF_MEASURED_SPREAD = 0.9


@dataclass(frozen=True)
class ServiceFit:
    """A draft whose times and drives have been fitted, and what the notes need to say about the fit."""

    draft: Draft
    timings: tuple[Timing, ...]  # by priority
    responses: Responses
    refusal: str = ""  # why travel was not fitted, where the log has arrival times and the user gave no figures
    regressed_drives: int = 0
    road_comparison: RoadComparison | None = None  # where there are roads


class _RefusedError(Exception):
    """The drives cannot be fitted. The message says why, and what to do."""


def fit_service(start: Draft, calls: Calls, tiers: Tiers, home_bases: dict[str, int], request: Request) -> ServiceFit:
    """Estimate each priority's times, and fit the drives unless the user gave them or the log has no arrivals.

    `home_bases` has the base of each unit that is known to keep to one.
    """
    shortest = mean_from_nearest(start.drives.travel(start.bases, start.atoms.places).at(0), start.atoms.shares)
    pooled, priority = pooled_timing(calls, shortest, request), tiers.priority_of(calls)
    timings = tuple(
        priority_timing(calls, priority == k, pooled) if name else pooled for k, name in enumerate(tiers.priorities)
    )
    usual_busy = pooled.on_scene.value + pooled.drive.value
    responses = responses_of(calls, request.log.clock, start.plan, start.cycle_minutes, usual_busy)
    handling = responses.usual_handling if request.log.clock == "call" else 0.0
    drives = logged_drives(calls, pooled.turnout.value)
    factors = drive_ratios(drives, priority, len(timings))
    handicaps = tiers.handicaps(calls, {unit.unit_type for unit in start.plan or ()})
    priorities = (
        _priority(name, timing, handling, factor, own)
        for name, timing, factor, own in zip(tiers.priorities, timings, factors.tolist(), handicaps, strict=True)
    )
    draft = replace(start, timing=pooled, handling_minutes=handling, priorities=tuple(priorities))
    if start.drives.source == "given" or not np.isfinite(calls.response).any():
        return ServiceFit(draft, timings, responses)
    try:
        fit = _TravelFit(draft, calls, tiers, responses, drives / factors[priority])
        return ServiceFit(fit.fitted(home_bases), timings, responses, "", fit.regressed_drives, fit.road_comparison)
    except _RefusedError as refusal:
        return ServiceFit(draft, timings, responses, str(refusal))


def drive_ratios(drives: Floats, priority: Ints, count: int) -> Floats:
    """Return each priority's median drive, divided by that of the first priority."""
    known = drives >= MIN_DRIVE
    if not known.any():
        return np.ones(count)
    logs, pooled = np.zeros(count), float(np.log(np.median(drives[known])))
    for k in range(count):
        if len(own := drives[known & (priority == k)]):
            logs[k] = credibility(len(own)) * (np.log(np.median(own)) - pooled)
    return np.asarray(np.exp(logs - logs[0]).round(3).clip(0.01, 100))


def _priority(name: str, timing: Timing, handling: float, travel_factor: float, handicaps: Floats) -> Priority:
    return Priority(
        name=name,
        handicaps=tuple(handicaps.tolist()) if name else (0.0,) * len(handicaps),
        on_scene_minutes=float(f"{timing.on_scene.value:.4g}"),
        on_scene_cv=round(timing.cv.value, 3),
        turnout_minutes=round(timing.turnout.value + handling, 2),
        travel_spread=ASSUMED_SPREAD,
        travel_factor=travel_factor,
    )


class _TravelFit:
    """Fits the drives: by regression if the units' bases are known, and otherwise by scaling the assumed rule."""

    def __init__(self, draft: Draft, calls: Calls, tiers: Tiers, responses: Responses, drives: Floats) -> None:
        """Prepare the fit. `drives` has each call's logged drive, on the first priority's scale."""
        self._draft, self._calls, self._tiers, self._responses, self._drives = draft, calls, tiers, responses, drives
        self._hour, self._is_held_out = slot_of(calls.sent / 60, 24), np.isin(calls.day, held_out(calls.coverage.days))
        self.regressed_drives = 0
        self.road_comparison: RoadComparison | None = None

    def fitted(self, home_bases: dict[str, int]) -> Draft:
        """Return the draft with fitted drives, or raise `_RefusedError`."""
        self._refuse_if_too_few_drives()
        try:
            draft = self._regressed(home_bases) or self._scaled()
        except UnstableError as error:
            raise _RefusedError(f"today's plan cannot be played. {error}") from None
        _refuse_if_absurd(draft.drives.minutes_per_km)
        return draft

    def _refuse_if_too_few_drives(self) -> None:
        """Raise `_RefusedError` if too few of the logged drives are long enough to believe."""
        logged, believed = int(np.isfinite(self._drives).sum()), int((self._drives >= MIN_DRIVE).sum())
        if believed < logged / 2:
            raise _RefusedError(
                f"most logged drives take under {60 * MIN_DRIVE:.0f} seconds, which is an absurd speed. Check that "
                "--enroute and --arrival are the right columns."
            )
        if believed < MIN_DRIVES:
            raise _RefusedError(
                f"too few drives are logged: {believed}, where a fit needs {MIN_DRIVES}. Use a longer log."
            )

    def _regressed(self, home_bases: dict[str, int]) -> Draft | None:
        """Fit the rule to drives from known bases. Return None unless they show how drives grow with distance."""
        draft, calls = self._draft, self._calls
        base = self._starting_bases(home_bases)
        rows: Ints = np.flatnonzero((base >= 0) & self._is_usable)
        if len(rows) < max(MIN_DRIVES, np.isfinite(self._drives).sum() / 2):
            return None
        rows = routable(rows, draft.drives.routes)
        lengths = drive_lengths(draft.drives.routes, draft.bases, base[rows], calls.place[:, rows])
        rows, lengths = with_a_route(rows, lengths)
        if len(rows) < MIN_DRIVES or not drives_follow_distance(
            lengths.get("roads", lengths["straight"]), self._drives[rows]
        ):
            return None
        line = regress(lengths, self._drives[rows])
        if draft.drives.routes:
            self.road_comparison = road_comparison(
                lengths, self._drives[rows], self._is_held_out[rows], from_own_bases=True
            )
        factors = find_traffic(line.errors, self._hour[rows], self._is_held_out[rows])
        drives = replace(
            draft.drives,
            source="regressed",
            fixed_minutes=line.fixed_minutes,
            slope=line.slope,
            distance="grid" if line.kind == "grid" else "straight",
            factors=factors,
        )
        _refuse_if_absurd(drives.minutes_per_km)
        self.regressed_drives = len(rows)
        with_waits = self._responses.counts_waits and not self._responses.shows_waits
        # Where the responses include waits, too many waits in the model must not be made up for by steadier drives.
        measured_spread = float(np.subtract(*np.quantile(line.errors, [0.84, 0.16]))) / 2
        least_spread = _MIN_SHARE_OF_MEASURED_SPREAD * measured_spread if with_waits else 0.0
        target = self._calibration_target(with_waits, _MAX_FACTOR_AFTER_REGRESSION, least_spread)
        return calibrated(replace(draft, drives=drives), target)

    @property
    def _is_usable(self) -> Bools:
        """Whether each call has a known place and a drive that can be believed."""
        return np.asarray((self._drives >= MIN_DRIVE) & np.isfinite(self._calls.place[0]))

    def _comparison_from_nearest_bases(self) -> RoadComparison | None:
        """Compare the roads with a straight line, taking each drive to start from the nearest base."""
        bases, routes = self._draft.bases, self._draft.drives.routes
        if routes is None or not len(rows := routable(np.flatnonzero(self._is_usable), routes)):
            return None
        places = self._calls.place[:, rows]
        lengths = {
            "straight": nearest(bases, places)[0],
            "roads": routes.roads.minutes(bases.points, places).min(axis=0),
        }
        rows, lengths = with_a_route(rows, lengths)
        return road_comparison(lengths, self._drives[rows], self._is_held_out[rows], from_own_bases=False)

    def _starting_bases(self, home_bases: dict[str, int]) -> Ints:
        """Return the base that each call's unit set off from, or -1 where that is not known."""
        return np.array([*home_bases.values(), -1])[self._calls.label("unit").among(list(home_bases))]

    def _scaled(self) -> Draft:
        """Scale the assumed rule until the model gives the logged responses, and then look for traffic."""
        self.road_comparison = self._comparison_from_nearest_bases()
        draft = replace(self._draft, drives=replace(self._draft.drives, source="scaled"))
        target = self._calibration_target(self._responses.counts_waits, math.inf)
        draft = calibrated(draft, target)
        while _is_too_steep(draft):
            draft = calibrated(_flattened(draft), target)
        arrivals, outcomes = simulated(draft)
        served = outcomes.unit >= 0
        hour = (arrivals.minute[served] % DAY // 60).astype(np.int64)
        log_drives_by_hour = np.bincount(hour, np.log(outcomes.mean_drive[served] + 1e-3), 24)
        modelled = log_drives_by_hour / np.maximum(np.bincount(hour, minlength=24), 1)
        rows = self._drives >= MIN_DRIVE
        factors = find_traffic(
            np.log(self._drives[rows]) - modelled[self._hour[rows]], self._hour[rows], self._is_held_out[rows]
        )
        return calibrated(replace(draft, drives=replace(draft.drives, factors=factors)), target) if factors else draft

    def _calibration_target(self, with_waits: bool, max_factor: float, least_spread: float = 0.0) -> CalibrationTarget:
        responses, priority = self._responses, self._tiers.priority_of(self._calls)
        minutes = responses.minutes if with_waits else responses.minutes - responses.wait
        by_priority = [minutes[(priority == k) & np.isfinite(minutes)] for k in range(len(self._tiers.priorities))]
        if not any(map(len, by_priority)):
            raise _RefusedError("no call that has a priority has an arrival time. Check --priority and --arrival.")
        return CalibrationTarget(
            by_priority, with_waits, self._tiers.answered(self._calls), max_factor, least_spread, self._share_timed()
        )

    def _share_timed(self) -> Floats:
        """Return, by atom, the share of its calls that were not taken by a unit without arrival times."""
        calls, atoms = self._calls, self._draft.atoms.places
        if not (untimed := units_without_arrivals(calls)):
            return np.ones(len(atoms))
        atom = calls.label("zone").among(atoms.names)
        if (by_place := (atom < 0) & np.isfinite(calls.place[0])).any():
            atom[by_place] = nearest(atoms, calls.place[:, by_place])[1]
        is_timed = (calls.label("unit").among(untimed) < 0)[atom >= 0]
        timed, every = (np.bincount(atom[atom >= 0], weights, len(atoms)) for weights in (is_timed, None))
        return np.where(every > 0, timed / np.maximum(every, 1), is_timed.mean())


def _is_too_steep(draft: Draft) -> bool:
    """Return whether distances alone would make the drives vary more than the log's do.

    That sets an upper bound on a slope which the log does not show.
    """
    commonest = draft.priorities[int(draft.shares.argmax())]
    return commonest.travel_spread < _MIN_SPREAD and 60 / draft.drives.minutes_per_km < _SPEEDS_KMH[1] / 3


def _flattened(draft: Draft) -> Draft:
    """Return the draft with half the slope, and the same mean drive."""
    drives, outcomes = draft.drives, simulated(draft)[1]
    by_distance = max(0.0, float(outcomes.mean_drive[outcomes.unit >= 0].mean()) - drives.fixed_minutes)
    flatter = replace(drives, fixed_minutes=drives.fixed_minutes + by_distance / 2, slope=drives.slope / 2)
    return replace(draft, drives=flatter)


def _refuse_if_absurd(minutes_per_km: float) -> None:
    speed = 60 / max(minutes_per_km, 1e-3)
    if not _SPEEDS_KMH[0] <= speed <= _SPEEDS_KMH[1]:
        raise _RefusedError(
            f"the fit gives an absurd speed, {speed:,.1f} km/h in a straight line. Check the arrival times, and the "
            "coordinates of the calls and the stations."
        )
