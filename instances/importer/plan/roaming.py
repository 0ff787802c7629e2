"""Decide which units were on duty, in a fleet that roams.

Roaming units share the work. So while a vehicle is on duty it is sent about as often as any other, and one that is
seldom sent is seldom on duty.
"""

from collections.abc import Sequence

import numpy as np

from ....model.arrays import Ints
from ....model.clock import DAY
from .activity import Activity, weighted_median
from .drive_model import MIN_DRIVES, log_of_drives, model_with_fixed_part
from .duty_hours import DutyHours, FleetCalls, Silences, call_rate
from .findings import Bias, DoubtfulHours, DoubtReason, ExclusionReason, Findings, OnDuty

_REGULAR = 0.8  # the share of its usual hours that a vehicle must work. With less, it is one that any shift may take
_MIN_WORK = 0.4  # a unit on duty has at least this share of the usual calls
_MIN_RATE = 0.75  # every unit on duty is taken to have this share of the fleet's usual rate of calls
# A vehicle whose drives are this many times the fleet's comes from elsewhere. A unit that is kept for calls without
# sirens stays under this.
_MUCH_LONGER = 1.6
# A vehicle works no shifts if another job soon follows its last less often than this multiple of the usual share.
_SELDOM_SOON_AGAIN = 0.25
# The longer a unit on duty waits for a call, the more easily its time off passes for such a wait.
_SHORT_IDLE_MINUTES, _DOUBT_A_MINUTE = 60, 0.002
_DAYS_OFF_UNSEEN = 4 * DAY  # if a unit waits about this many minutes for a call, its days off cannot be seen
_LONGEST_IDLE_MINUTES = 240  # if a unit on duty usually waits longer for a call, its calls do not show its shifts


def least_call_rate(fleet: FleetCalls, jobs: dict[int, Ints]) -> float:
    """Return the `call_rate` that every unit has while on duty, or 0 if calls are too few to show shifts."""
    if _idle_minutes(fleet, jobs) > _LONGEST_IDLE_MINUTES:
        return 0.0
    return _MIN_RATE * weighted_median([call_rate(fleet, own) for own in jobs.values()], jobs.values())


def _idle_minutes(fleet: FleetCalls, jobs: dict[int, Ints]) -> float:
    """Return how long a unit on duty usually waits for its next call."""
    silences = [Silences(fleet, own) for own in jobs.values()]
    mean_idle = [float(np.median(own.ends - own.starts)) / np.log(2) for own in silences]
    return weighted_median(mean_idle, jobs.values())


def roaming_units(
    activity: Activity, jobs: dict[int, Ints], hours: dict[int, DutyHours], names: Sequence[str]
) -> Findings:
    """Sort the units into those with regular hours, those that any shift may take, and those that add no hours."""
    found = Findings(excluded=_outsiders(activity, jobs))
    idle = _idle_minutes(activity.fleet, jobs)
    shows_shifts = idle <= _LONGEST_IDLE_MINUTES
    usual_calls = weighted_median([len(own) / hours[k].hours_a_day for k, own in jobs.items()], jobs.values())
    for k in [k for k in jobs if k not in found.excluded]:
        own = hours[k]
        worked = len(jobs[k]) / usual_calls  # hours a day, by its calls
        doubts = {}  # hours a day, each times the rough chance that they are wrong
        is_regular = own.attendance >= _REGULAR if shows_shifts else worked > _MIN_WORK * own.hours_a_day
        if is_regular:
            found.regular.append(OnDuty(k, None, own, jobs[k]))
            if not shows_shifts:  # days off cannot be seen either, if it has hardly a call a day
                doubts[DoubtReason.FEW_CALLS] = own.hours_a_day * min(0.5, (idle / _DAYS_OFF_UNSEEN) ** 2)
            if worked < _MIN_RATE * own.hours_a_day:
                doubts[DoubtReason.PART_TIME] = own.hours_a_day - worked
        elif shows_shifts:
            found.pooled[k] = own
            on_duty = 24 * float(own.on_duty.sum()) / activity.fleet.coverage.hours
            if worked < _MIN_WORK * on_duty:  # it may be a spare that takes a call here and there
                doubts[DoubtReason.TOO_FEW_FOR_ITS_ROW] = on_duty - worked
            if idle > _SHORT_IDLE_MINUTES:
                doubts[DoubtReason.UNSEEN_SHIFTS] = worked * (idle - _SHORT_IDLE_MINUTES) * _DOUBT_A_MINUTE
        else:
            found.excluded[k] = ExclusionReason.OCCASIONAL
            doubts[DoubtReason.UNSEEN_SHIFTS] = worked
        for why, amount in doubts.items():
            if k in found.excluded:
                bias = Bias.TOO_FEW
            elif k in found.pooled:
                bias = Bias.EITHER
            else:
                bias = Bias.TOO_MANY
            found.doubts.append(DoubtfulHours(why, names[k], amount, bias))
    return found


def _outsiders(activity: Activity, jobs: dict[int, Ints]) -> dict[int, ExclusionReason]:
    """Return the vehicles that did not work as the rest of the fleet does, and the reason for each."""
    silences = {k: Silences(activity.fleet, own).calls[1:] for k, own in jobs.items()}
    usual_silence = float(np.median(np.concatenate(list(silences.values()))))
    soon_again = {k: float((own <= usual_silence).mean()) for k, own in silences.items()}
    usually_soon_again = weighted_median(list(soon_again.values()), jobs.values())

    log_drive = log_of_drives(activity.drive)
    known = log_drive[np.isfinite(log_drive)]
    model = model_with_fixed_part(1.0, 0 * known, known) if len(known) >= MIN_DRIVES else None
    usual_calls = weighted_median([len(own) for own in jobs.values()], jobs.values())

    found = {}
    for k, own in jobs.items():
        if soon_again[k] < _SELDOM_SOON_AGAIN * usually_soon_again:
            found[k] = ExclusionReason.OCCASIONAL
        elif (
            model
            and len(own) < _MIN_RATE * usual_calls
            and model.are_too_long(np.zeros(len(own)), log_drive[own], _MUCH_LONGER)
        ):
            found[k] = ExclusionReason.FROM_ELSEWHERE
    return found
