"""Where a backtest shows the model to be off, in plain words, and what to try."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ...model.inputs.dispatch import unreached_note
from ...studies import Backtest
from ...studies.backtest_table import SLOPE
from .wording import calls_of, joined, joined_with_more, percent

_MOST_NAMED = 4
_FEWEST_EXPECTED_CALLS, _LEAST_LOGGED_SHARE = 10, 0.03  # below these, a unit that one side lacks is not reported
_RESPONSE_MEASURES = ("service_level", "mean_response_minutes")


class BacktestFinding(NamedTuple):
    """One way in which the model differs from the log, and what to try."""

    what: str
    remedy: str


def findings(backtest: Backtest) -> list[BacktestFinding]:
    """List where the model is off, with causes before their effects: demand, busy times and waits, then responses."""
    off = backtest.table[backtest.table["off"]]
    unreached = unreached_note(backtest.instance, backtest.plan)
    found = [
        *([BacktestFinding(unreached, "Check the plan's bases, and the drives from them.")] if unreached else []),
        *_missing_unit_findings(backtest),
        *_workload_findings(off),
        *_response_findings(backtest, off),
        *_hour_district_and_unit_findings(backtest, off),
        *_busy_unit_findings(off),
    ]
    if found and backtest.surges:
        what = (
            f"Calls surged on {joined(backtest.surges[:_MOST_NAMED])}, when the service may have run more units than "
            "the plan has."
        )
        return [BacktestFinding(what, "That can cause what follows: try again without those days."), *found]
    return found


def _worst_rows(off: pd.DataFrame, by: tuple[str, ...], *measures: str) -> list[Any]:
    """Return each group's row for the first of the measures that is off. Those furthest beyond chance come first."""
    rows = pd.concat([off[off["by"].isin(by) & (off["measure"] == measure)] for measure in measures])
    rows = rows.drop_duplicates(["by", "group"])
    errors = (rows["modelled"] - rows["logged"]).abs() / rows["error"]
    return list(rows.loc[errors.sort_values(ascending=False, kind="stable").index].itertuples())


def _calls(row: Any) -> str:
    return calls_of(row.group if row.by == "priority" else "")


def _modelled_against_logged(row: Any) -> str:
    """Give a row's two figures in words, such as `71% in time against 60% logged`."""
    if row.measure == "service_level":
        return f"{percent(row.modelled, 0)} in time against {percent(row.logged, 0)} logged"
    if row.measure == "share_of_calls":
        return f"{percent(row.modelled, 1)} of calls against {percent(row.logged, 1)} logged"
    if row.measure == "calls_per_hour":
        return f"{row.modelled:.3g} calls an hour against {row.logged:.3g} logged"
    return f"a mean of {row.modelled:.1f} minutes against {row.logged:.1f} logged"


def _groups_phrase(rows: list[Any]) -> str:
    """Name the first few of the rows' groups, each with its two figures."""
    return joined_with_more([f"{row.group} ({_modelled_against_logged(row)})" for row in rows], _MOST_NAMED)


def _missing_unit_findings(backtest: Backtest) -> Iterator[BacktestFinding]:
    """Report units that only the plan or only the log has, provided that the plan uses the log's names for units."""
    table = backtest.table
    units = table[(table["by"] == "unit") & (table["measure"] == "share_of_calls")].set_index("group")
    share_named_alike = units.dropna(subset=["logged", "modelled"])["modelled"].sum()
    has_made_up_names = units.index.str.fullmatch(r"Shift \d+").any()
    if share_named_alike < 0.5 or has_made_up_names:
        return
    calls = units["calls"].sum()
    if idle := list(units.index[units["logged"].isna() & (units["modelled"] * calls >= _FEWEST_EXPECTED_CALLS)]):
        yield BacktestFinding(
            f"The plan has {joined(idle[:_MOST_NAMED])}, which took no calls in the log.",
            "If it was not running, take it out of plan.csv.",
        )
    if unplanned := list(units.index[units["modelled"].isna() & (units["logged"] >= _LEAST_LOGGED_SHARE)]):
        yield BacktestFinding(
            f"The log has {joined(unplanned[:_MOST_NAMED])}, which the plan lacks.",
            "If it has a crew of its own, and is not a spare or a neighbour's, add it to plan.csv.",
        )


def _workload_findings(off: pd.DataFrame) -> Iterator[BacktestFinding]:
    """Report gaps in demand, busy time, turnout and the share of calls that wait."""
    demand = "Every other command uses the instance's demand. If this log is the better guide, import it"
    if rows := _worst_rows(off, ("all",), "calls_per_hour"):
        yield BacktestFinding(f"The instance has {_modelled_against_logged(rows[0])}.", f"Check --where. {demand}.")
    elif rows := _worst_rows(off, ("priority", "hour", "district"), "calls_per_hour"):
        yield BacktestFinding(f"The instance's demand differs from the log's in {_groups_phrase(rows)}.", f"{demand}.")
    for row in _worst_rows(off, ("all", "priority"), "mean_busy_minutes")[:1]:
        yield BacktestFinding(
            f"In the model, {_calls(row)} keep a unit busy for {row.modelled:.0f} minutes, "
            f"and in the log for {row.logged:.0f}.",
            "Change on_scene_minutes by the difference.",
        )
    for row in _worst_rows(off, ("all", "priority"), "mean_turnout_minutes")[:1]:
        yield BacktestFinding(
            f"In the model, {_calls(row)} have {row.modelled:.1f} minutes of turnout, and in the log {row.logged:.1f}.",
            "Change turnout_minutes, and check again before you go by what follows.",
        )
    for row in _worst_rows(off, ("all", "priority"), "p_wait")[:1]:
        remedy = "The plan may lack units that were on duty: add them to plan.csv"
        if row.modelled < row.logged:
            remedy = "The plan may have units that were off the road: check its hours and breaks, and any reserve"
        yield BacktestFinding(
            f"In the model, {percent(row.modelled, 1)} of {_calls(row)} wait for a unit, "
            f"and in the log {percent(row.logged, 1)}.",
            f"{remedy}. Then import again with --plan.",
        )


def _response_findings(backtest: Backtest, off: pd.DataFrame) -> Iterator[BacktestFinding]:
    """Report one gap in each group's distribution of response times: the widest, at a standard's minutes if any."""
    shares = off[off["measure"].str.startswith("within_")]
    shares = shares[shares["by"] == "priority"] if (shares["by"] == "priority").any() else shares
    at_a_standard = shares["measure"].isin(
        [f"within_{one.response_minutes:g}_minutes" for one in backtest.instance.standards]
    )
    gap = (shares["modelled"] - shares["logged"]).abs()
    preference = gap + at_a_standard  # no gap is above 1, so one at a standard's minutes always wins
    widest = preference.groupby(shares["group"], sort=False).idxmax()
    for row in list(shares.loc[widest].itertuples())[:_MOST_NAMED]:
        yield BacktestFinding(_distribution_sentence(row), _travel_remedy(backtest, row))


def _distribution_sentence(row: Any) -> str:
    return (
        f"The model is too {'hopeful' if row.modelled > row.logged else 'gloomy'} at "
        f"{row.measure.split('_')[1]} minutes: it reaches {percent(row.modelled, 1)} of {_calls(row)} by then, "
        f"and the log {percent(row.logged, 1)}."
    )


def _travel_remedy(backtest: Backtest, row: Any) -> str:
    """Suggest a remedy for response times that are off, which depends on where the travel times came from."""
    history, table = backtest.history, backtest.table
    if history.travel == "assumed":
        return "Travel is assumed, and import-notes.txt says why. Fit it to a better log, or set it under [travel]."
    if history.travel not in ("regressed", "scaled"):
        return (
            "Fit the drives: import a log with arrival times, and without --minutes-per-km, "
            "--fixed-minutes or --travel."
        )
    own = table[(table["by"] == row.by) & (table["group"] == row.group)].set_index("measure")
    if not own.loc["response_p50_minutes", "off"]:
        return "Only the shape of the distribution differs. Trust the model less for a standard at about these minutes."
    if history.held_out:
        return "Check today's plan, and import again with --plan. If these days were unusual, use a longer log."
    return "Check that this is the plan that was run. If so, drives have changed since the fit: import this log."


def _hour_district_and_unit_findings(backtest: Backtest, off: pd.DataFrame) -> Iterator[BacktestFinding]:
    if rows := _worst_rows(off, ("hour",), *_RESPONSE_MEASURES):
        yield BacktestFinding(
            f"By hour, the model is off at {_groups_phrase(rows)}.",
            "Check who is on duty then in plan.csv. For traffic, set factors under [travel].",
        )
    if rows := _worst_rows(off, ("district",), *_RESPONSE_MEASURES):
        remedy = "Check the bases in plan.csv. Where roads are unlike a straight line, import with --roads."
        if backtest.history.plan_is_a_guess:
            remedy = (
                "Today's bases are a guess: put in plan.csv where units really stand, and import again with --plan."
            )
        yield BacktestFinding(f"By district, the model is off in {_groups_phrase(rows)}.", remedy)
    # Units at one base share its calls equally in the model. Where real ones do not, that does no harm.
    at_base = Counter(base for _, base in {(unit.name, unit.base) for unit in backtest.plan})
    sharing = {unit.name for unit in backtest.plan if at_base[unit.base] > 1}
    off = off[~((off["by"] == "unit") & (off["measure"] == "share_of_calls") & off["group"].isin(sharing))]
    if not backtest.history.plan_is_a_guess and (
        rows := _worst_rows(off, ("unit",), "share_of_calls", *_RESPONSE_MEASURES)
    ):
        yield BacktestFinding(
            f"By unit, the model is off for {_groups_phrase(rows)}.", "Check their bases and hours in plan.csv."
        )


def _busy_unit_findings(off: pd.DataFrame) -> Iterator[BacktestFinding]:
    """Report where the model misjudges how the service changes as more units are busy."""
    for row in _worst_rows(off, ("all",), SLOPE):
        way = "overstate" if row.modelled < row.logged else "understate"
        yield BacktestFinding(
            f"Each further busy unit changes the share reached in time by {100 * row.modelled:+.1f} points in the "
            f"model, and by {100 * row.logged:+.1f} in the log.",
            f"So the model may {way} what adding or cutting units does. Check the number on duty, "
            "and prefer small changes.",
        )
        return
    if rows := _worst_rows(off, ("units_busy",), *_RESPONSE_MEASURES):
        yield BacktestFinding(
            f"By the number of units busy, the model is off at {_groups_phrase(rows)}.",
            "Check the number on duty in plan.csv, and prefer small changes to it.",
        )
