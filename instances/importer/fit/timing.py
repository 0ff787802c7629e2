"""Estimate the turnout and the time on scene, for all calls and for each priority."""

from dataclasses import dataclass

import numpy as np

from ....model.arrays import Bools, Floats
from ...files import InputError
from ..log import Calls
from ..request import Request

# With this many calls, a priority's own figure stands alone. With fewer, it is pulled toward the pooled one.
ENOUGH_CALLS = 50
DEFAULT_ON_SCENE, _DEFAULT_TURNOUT = 45.0, 1.0
_LONGEST_DRIVE = 180
_NO_STAMPS = "a default, since the log has no timestamps for it"


@dataclass(frozen=True)
class SourcedValue:
    """A figure, and the words that tell the user where it came from."""

    value: float
    source: str
    rows: int | None = None  # the number of rows that it was measured on, or None if it was not measured


@dataclass(frozen=True)
class Timing:
    """The mean times of a call, in minutes. `cv` is the coefficient of variation of the time on scene."""

    turnout: SourcedValue
    on_scene: SourcedValue  # all of a unit's busy time but the drive to the call
    cv: SourcedValue
    drive: SourcedValue  # its mean, as the log has it, or else as the travel times do


def logged_turnouts(calls: Calls) -> Floats:
    """Return each call's turnout, or NaN if the crew marked it on arriving, or long after all others would have."""
    if not np.isfinite(calls.turnout).any():
        return calls.turnout
    longest = 4 * np.nanquantile(calls.turnout, 0.75) + 2
    if np.isnan(calls.handling).all():  # they are timed from the call, so a long one is a wait for a unit
        longest = 2 * np.nanquantile(calls.turnout, 0.25) + 1
    return np.where((calls.turnout > longest) | (calls.turnout > calls.response - 0.05), np.nan, calls.turnout)


def logged_drives(calls: Calls, usual_turnout: float) -> Floats:
    """Return each call's drive: its response less its turnout, or less the usual one if that is not known."""
    turnout = np.where(calls.turnout <= calls.response - 0.05, calls.turnout, usual_turnout)
    drives = np.maximum(calls.response - turnout, 0)
    return np.where(drives <= _LONGEST_DRIVE, drives, np.nan)


def pooled_timing(calls: Calls, usual_drive: float, request: Request) -> Timing:
    """Return the times of all calls together. A figure that the user gave takes the place of the log's.

    `usual_drive` is used if the log shows no drives.
    """
    default = _DEFAULT_TURNOUT
    if np.isfinite(calls.response).any():
        default = min(default, float(np.nanmedian(calls.response)) / 3)
    start = "the call" if np.isnan(calls.handling).all() else "dispatch"
    turnout = _mean(logged_turnouts(calls), f"the time from {start} to setting off", default)
    if request.turnout_minutes is not None:
        turnout = SourcedValue(request.turnout_minutes, "from --turnout-minutes")
    drives = logged_drives(calls, turnout.value)
    drive = _mean(drives, "the time from setting off to arriving", usual_drive)
    rest = _busy_minutes(calls, turnout.value) - np.nan_to_num(drives, nan=drive.value)
    on_scene, cv = _mean(rest, f"the time from {start} to available, less the drive", DEFAULT_ON_SCENE), _cv(rest)
    if request.on_scene_minutes is not None:
        on_scene = SourcedValue(request.on_scene_minutes, "from --on-scene-minutes")
    if on_scene.value <= 0:
        remedy = "Check --available, or give --on-scene-minutes."
        raise InputError([f"{request.log.name}: units are busy for less time than their drive. {remedy}"])
    if request.on_scene_cv is not None:
        cv = SourcedValue(request.on_scene_cv, "from --on-scene-cv")
    return Timing(turnout, on_scene, cv, drive)


def priority_timing(calls: Calls, own: Bools, pooled: Timing) -> Timing:
    """Return the times of one priority's calls, which `own` picks out. A figure that the user gave holds for all."""
    turnout = _shrunk(_mean(logged_turnouts(calls)[own], "", 0), pooled.turnout)
    drives = logged_drives(calls, turnout.value)[own]
    drive = _shrunk(_mean(drives, "", 0), pooled.drive)
    rest = _busy_minutes(calls, turnout.value)[own] - np.nan_to_num(drives, nan=drive.value)
    on_scene = _shrunk(_mean(rest, "", 0), pooled.on_scene)
    return Timing(turnout, on_scene if on_scene.value > 0 else pooled.on_scene, _shrunk(_cv(rest), pooled.cv), drive)


def _busy_minutes(calls: Calls, usual_turnout: float) -> Floats:
    """Return how long each call kept its unit busy.

    In a log with no dispatch times, a call's wait for its unit is taken off, since it is not that unit's work.
    """
    if not np.isnan(calls.handling).all():
        return calls.busy
    includes_a_wait = np.isnan(logged_turnouts(calls)) & (calls.turnout <= calls.response - 0.05)
    return np.asarray(calls.busy - np.where(includes_a_wait, calls.turnout - usual_turnout, 0))


def credibility(rows: int) -> float:
    """Return the weight, from 0 to 1, that a figure from so many rows gets against the pooled figure."""
    return min(1.0, rows / ENOUGH_CALLS)


def _shrunk(own: SourcedValue, pooled: SourcedValue) -> SourcedValue:
    """Pull a priority's own figure toward the pooled one, if it rests on few rows."""
    if pooled.rows is None:
        return pooled
    weight = credibility(own.rows or 0)
    return SourcedValue(weight * own.value + (1 - weight) * pooled.value, own.source, own.rows or 0)


def _mean(minutes: Floats, what: str, otherwise: float) -> SourcedValue:
    known = minutes[np.isfinite(minutes)]
    if not known.any():
        return SourcedValue(otherwise, _NO_STAMPS)
    return SourcedValue(float(known.mean()), f"the mean over {len(known):,} rows of {what}", len(known))


def _cv(minutes: Floats) -> SourcedValue:
    known = minutes[np.isfinite(minutes)]
    if len(known) < 2 or known.mean() <= 0:
        return SourcedValue(1.0, "a default: exponential")
    return SourcedValue(
        float(np.clip(np.maximum(known, 0).std() / known.mean(), 0.05, 5)), "of those same times", len(known)
    )
