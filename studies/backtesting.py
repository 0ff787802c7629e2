"""Replay a log's own calls against a plan, and set the model's figures beside the log's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..instances.importer import (
    ROLES,
    BacktestCalls,
    Calls,
    LogOptions,
    Responses,
    dates_of,
    logged_turnouts,
    minute_of_cycle,
    read_backtest_calls,
    responses_of,
    surge_days,
)
from ..model import Instance, Plan, ShiftcubeError
from ..model.arrays import Bools, Floats, Ints
from ..model.clock import DAY
from ..model.engines import check_engine, checked_plan
from ..model.inputs.history import MINUTES, Curve, History
from ..model.simulate import Arrivals, Replayer
from ..model.trust import PLAN, edited_parts, stamped
from .backtest_table import backtest_table
from .call_records import CallRecords, concatenate_records

_FEWEST_CALLS = 20  # a unit that the plan lacks is listed only if it took this many calls
_MODELLED_CALLS, _MOST_REPLAYS = 300_000, 300  # the log is replayed many times, to make the model's noise small
_CHOICES = {"count": ("dispatches", "incidents"), "clock": ("dispatch", "call"), "dates": ("month-first", "day-first")}


@dataclass(frozen=True)
class Backtest:
    """The model's figures set beside those of a call log, as `backtest` returns them.

    Attributes:
        instance: The service that was checked.
        plan: The plan against which the log's calls were replayed.
        table: A row for each measure in each group of calls. `by` names the grouping, such as "hour", and `group` names
            the group. The other columns are `measure`, `calls`, `logged`, `modelled`, `error` and `off`. `error` is
            half the width of the logged figure's 95% interval. `off` is true where the two figures differ by more than
            chance, and by enough to matter.
        history: The record of this check, in the form that an instance stores.
        surges: The dates, among those compared, on which there were unusually many calls.
    """

    instance: Instance
    plan: Plan
    table: pd.DataFrame
    history: History
    surges: list[str]


def backtest(
    instance: Instance,
    calls: str | Path | Sequence[str | Path],
    plan: Plan | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    where: Sequence[str] = (),
    count: str | None = None,
    clock: str | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    seed: int = 0,
) -> Backtest:
    """Check an instance and a plan against a call log.

    The log's own calls are replayed in the simulator, at their times and places. The options for reading the log are
    those of `shiftcube import`. Any that is left out, except `dates`, is as it was when the instance was imported.

    Args:
        instance: The service, as `load_instance` returns it.
        calls: The log's file, or several files.
        plan: The plan that was run during the log. By default it is the instance's own.
        columns: The log's headings by their role, such as {"priority": "Final Priority"}.
        where: Filters on the log's rows, such as "Unit Type=MEDIC".
        count: What counts as a call where the log has a row for each unit sent: "dispatches" or "incidents".
        clock: When a response's clock starts: at the "dispatch" or at the "call".
        dates: How to read a date such as 03/04/2020: "month-first" or "day-first".
        timezone: The zone to which UTC stamps are converted, such as "Europe/Paris".
        seed: The seed of the simulation's random numbers.

    Returns:
        The logged and the modelled figures, overall and by priority, hour, district, unit and number of units busy.

    Raises:
        ShiftcubeError: An argument is not valid, the log cannot be read or has no arrival times, there is no plan, or
            the plan cannot keep up with the calls.
    """
    for name, value in (("count", count), ("clock", clock), ("dates", dates)):
        if value not in (None, *_CHOICES[name]):
            raise ShiftcubeError(f"{name} is {value!r}. Choose from {', '.join(_CHOICES[name])}.")
    if unknown := sorted(set(columns or ()) - set(ROLES)):
        raise ShiftcubeError(f"A column cannot be {unknown[0]!r}. Choose from {', '.join(ROLES)}.")
    files = (Path(calls),) if isinstance(calls, str | Path) else tuple(map(Path, calls))
    if not files:
        raise ShiftcubeError("There is no log to check against. Give at least one file.")
    where = (where,) if isinstance(where, str) else tuple(where)
    options = LogOptions(files, dict(columns or {}), where, count, clock, dates=dates, timezone=timezone)
    return backtest_log(instance, plan, options, seed)


def backtest_log(instance: Instance, plan: Plan | None, options: LogOptions, seed: int) -> Backtest:
    """Backtest against the log that the options describe, keeping what the instance recorded of its import."""
    plan = checked_plan(instance, plan)
    check_engine("simulate", seed)
    found = replay_log(instance, plan, read_backtest_calls(instance, options), seed=seed)
    if (earlier := instance.history) is None:
        return found
    edited = edited_parts(replace(instance, plan=plan), earlier)
    kept = {
        "travel": "given" if "the travel times" in edited else earlier.travel,
        "plan_is_a_guess": earlier.plan_is_a_guess and PLAN not in edited,
        "matched": [] if edited else earlier.matched,
        "baseline": earlier.baseline,
        "log_files": earlier.log_files,
        "options": earlier.options,
        "placeholders": earlier.placeholders,
    }
    return replace(found, history=found.history.model_copy(update=kept))


def replay_log(
    instance: Instance, plan: Plan, logged: BacktestCalls, days: Ints | None = None, seed: int = 0
) -> Backtest:
    """Replay all of a log's calls against a plan. If `days` are given, only their calls are compared."""
    calls, plan = logged.calls, checked_plan(instance, plan)
    reserve = np.array([*(one.reserve for one in instance.priorities), 0])[logged.priority]
    clock, usual_busy = logged.settings.clock, instance.service.on_scene_minutes
    responses = responses_of(calls, clock, plan, instance.cycle_minutes, usual_busy, reserve)
    planned = list(dict.fromkeys(unit.name for unit in plan))
    names = list(dict.fromkeys([*planned, *_regular_unit_names(calls, planned)]))
    log = CallRecords(
        day=calls.day,
        hour=minute_of_cycle(responses.ready, DAY) // 60,
        atom=logged.atom,
        priority=logged.priority,
        unit=calls.label("unit").among(names),
        units_busy=responses.units_busy,
        response=responses.minutes,
        turnout=logged_turnouts(calls) + (responses.usual_handling if clock == "call" else 0),
        waited=responses.waited,
        busy_minutes=calls.busy,
    )
    coverage = calls.coverage if days is None else calls.coverage.on_days(days)
    compared = np.isin(calls.day, coverage.days)
    rng, replays = np.random.default_rng(seed), min(_MOST_REPLAYS, math.ceil(_MODELLED_CALLS / len(calls)))
    rows = np.array([names.index(unit.name) for unit in plan] + [-1])
    replayer = Replayer(instance, plan)
    model = concatenate_records(
        [_replay_once(instance, replayer, log, responses, rows, rng).take(compared) for _ in range(replays)]
    )
    log = log.take(compared)
    history = History(days=len(coverage.days), log=logged.settings, curves=_response_curves(instance, log, model))
    table = backtest_table(
        instance, names, log, model, coverage.by_slot(instance.cycle_minutes // 60), len({unit.name for unit in plan})
    )
    surges = dates_of(np.intersect1d(surge_days(calls), coverage.days))
    rate = table[(table["by"] == "all") & (table["measure"] == "calls_per_hour")].iloc[0]
    facts = {
        "demand_ratio": float(rate["modelled"] / rate["logged"]) if rate["off"] else None,
        "counts_waits": responses.counts_waits,
    }
    return Backtest(instance, plan, table, stamped(history.model_copy(update=facts), instance, plan), surges)


def _regular_unit_names(calls: Calls, planned: list[str]) -> list[str]:
    """Return the log's units, spelt as in the plan. A rare name is left out: it may be a remark or an address."""
    unit = calls.label("unit").spelt_as(planned)
    counts = np.bincount(unit.code[unit.code >= 0], minlength=len(unit.names))
    return sorted(name for name, count in zip(unit.names, counts.tolist(), strict=True) if count >= _FEWEST_CALLS)


def _replay_once(
    instance: Instance,
    replayer: Replayer,
    log: CallRecords,
    responses: Responses,
    units: Ints,
    rng: np.random.Generator,
) -> CallRecords:
    """Simulate the log's calls once, and return what the model did with each.

    A call whose place or priority the log lacks gets one at random, in proportion to the instance's demand. `units`
    gives the unit's number for each row of the plan, and ends with -1 for a call that got no unit.
    """
    demand, ready = instance.demand, responses.ready
    order = np.argsort(ready, kind="stable")
    atom = _fill_unknown(log.atom, demand.atom_calls, rng)
    priority = _fill_unknown(log.priority, demand.priority_calls.sum(axis=1), rng)
    first = ready[order[:1]]
    minute = ready - np.floor(first) + minute_of_cycle(first, instance.cycle_minutes)
    played = replayer.play(Arrivals(minute[order], atom[order], priority[order]), rng)
    back = order.argsort()
    unit, wait, drive, busy = played.unit[back], played.wait[back], played.drive[back], played.busy[back]
    sent = (minute + wait)[unit >= 0]
    cleared = sent + busy[unit >= 0]
    turnout = np.array([one.turnout_minutes for one in instance.priorities])[priority]
    counted_wait = wait if responses.counts_waits else np.where(unit < 0, np.inf, 0)
    return replace(
        log,
        unit=units[unit],
        units_busy=np.sort(sent).searchsorted(minute) - np.sort(cleared).searchsorted(minute),
        response=np.where(np.isnan(log.response), np.nan, turnout + counted_wait + drive),
        turnout=np.where(np.isfinite(log.turnout), turnout, np.nan),
        waited=np.where(np.isfinite(log.waited), wait > 0, np.nan),
        busy_minutes=np.where(np.isnan(log.busy_minutes) | (unit < 0), np.nan, busy),
    )


def _fill_unknown(known: Ints, weights: Floats, rng: np.random.Generator) -> Ints:
    """Replace each -1 with an index that is drawn in proportion to the weights."""
    filled = known.copy()
    filled[known < 0] = rng.choice(len(weights), int((known < 0).sum()), p=weights / weights.sum())
    return filled


def _response_curves(instance: Instance, log: CallRecords, model: CallRecords) -> list[Curve]:
    """Return the logged and modelled distributions of response times, for all calls and then for each priority."""

    def shares(records: CallRecords, priority: int | None) -> list[float]:
        minutes = np.sort(records.response[_has_response(records, priority)])
        return list((minutes.searchsorted(MINUTES + 1e-6, "right") / len(minutes)).round(6).tolist())

    groups: dict[str, int | None] = {"": None} | {one.name: k for k, one in enumerate(instance.listed_priorities)}
    return [
        Curve(priority=name, calls=calls, logged=shares(log, k), modelled=shares(model, k))
        for name, k in groups.items()
        if (calls := int(_has_response(log, k).sum()))
    ]


def _has_response(records: CallRecords, priority: int | None) -> Bools:
    """Mark the calls that have a response time, within one priority if it is given."""
    return np.asarray(~np.isnan(records.response) & (priority is None or records.priority == priority))
