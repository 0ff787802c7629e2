"""The result folder of `shiftcube backtest`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...instances.folder import HISTORY_FILE
from ...instances.readers.history import history_text
from ...model.clock import DAY
from ...model.inputs.groups import groups_of
from ...model.inputs.history import MINUTES, Curve, History
from ...model.trust import gaps
from ...studies import Backtest
from ...studies.backtest_table import SLOPE
from ..charts.geometry import Axis, Series, as_percent, number_axis, plot
from ..files.tables import plan_table
from ..text.backtest_findings import findings
from ..text.history import checked_line
from ..text.standards import Table
from ..text.wording import calls_of, count, joined, percent, points, upper_first
from .contents import Contents
from .pages import render

_FEWEST_PLOTTED, _MOST_ROWS, _MOST_CURVES = 10, 80, 8
_LOG, _MODEL = "c1", "c0"


def backtest_contents(backtest: Backtest) -> Contents:
    """Return the summary and the files of a backtest's result folder."""
    report = BacktestReport(backtest)
    summary = {
        "history": report.line.facts,
        "days": backtest.history.days,
        "gaps": [gap._asdict() for gap in gaps(backtest.instance, backtest.history)],
        "findings": [finding._asdict() for finding in report.findings],
    }
    return summary, {
        "backtest.csv": backtest.table,
        "plan.csv": plan_table(backtest.instance, backtest.plan),
        HISTORY_FILE: history_text(report.history),
        "report.html": render("backtest.html", report=report),
    }


def checked_history(backtest: Backtest) -> History:
    """Return what an instance is to store of a backtest, so that its answers give the backtest's own verdict."""
    return backtest.history.model_copy(update={"off_in_places": bool(findings(backtest))})


class BacktestReport:
    """The text, tables and charts of a backtest, for its page and for the terminal."""

    def __init__(self, backtest: Backtest) -> None:
        self.instance, self.history, self._table = backtest.instance, checked_history(backtest), backtest.table
        self.line, self.findings = checked_line(self.instance, self.history, backtest.plan), findings(backtest)

    @property
    def headline(self) -> str:
        return self.line.headline

    @property
    def method(self) -> str:
        """The paragraph that says which calls were compared, and how."""
        settings, calls = self.history.log, self.history.curves[0].calls
        clock = "the call" if settings.clock == "call" else "dispatch, but a wait for a free unit counts on both sides"
        clock = clock if self.history.counts_waits else "dispatch, and waits are left out on both sides"
        kept = f" Only rows with {joined(settings.where)} are used." if settings.where else ""
        zone = f" Times are converted to {settings.timezone}." if settings.timezone else ""
        return (
            f"The log's own {settings.count or 'dispatches'} were played against the plan, at their times and places. "
            f"Responses are compared for the {count(calls, 'call')} with an arrival time. The clock starts at "
            f"{clock}.{kept}{zone}"
        )

    @property
    def in_time(self) -> str:
        """What the tables and charts mean by "in time", such as `within 8 minutes`."""
        instance, deadlines = self.instance, [own[0] for own in groups_of(self.instance).deadlines]
        if len(set(deadlines)) == 1 or not self._has("priority"):
            return f"within {instance.lead.response_minutes:g} minutes"
        pairs = zip(instance.priorities, deadlines, strict=True)
        return "within " + joined([f"{minutes:g} minutes for {calls_of(one.name)}" for one, minutes in pairs])

    @property
    def overview(self) -> list[Table]:
        """A table for each priority and one for all calls.

        Each has the shares reached within the standards' minutes, the median and the 90th percentile.
        """
        tables = []
        for by in ("priority", "all"):
            for group, own in self._table[self._table["by"] == by].groupby("group", sort=False):
                name = upper_first(calls_of(str(group))) if by == "priority" else "All calls"
                measures = own.set_index("measure")
                shown = self._overview_measures(by, str(group)).items()
                rows = [
                    [label, *_cells(measures.loc[measure], measure)]
                    for measure, label in shown
                    if measure in measures.index
                ]
                tables.append(([name, "Logged", "Model", "Gap", "Beyond chance"], rows))
        return tables

    def _overview_measures(self, by: str, group: str) -> dict[str, str]:
        """Return the measures of one overview table, each with its label."""
        names = [one.name for one in self.instance.priorities]
        own = (
            groups_of(self.instance).deadlines[names.index(group)]
            if by == "priority"
            else [self.instance.lead.response_minutes]
        )
        measures = {f"within_{minutes:g}_minutes": f"Reached within {minutes:g} minutes" for minutes in own}
        measures |= {"response_p50_minutes": "Median response, minutes", "response_p90_minutes": "90% within, minutes"}
        if by == "all":
            measures |= {
                "p_wait": "Waited for a unit",
                "mean_busy_minutes": "Minutes busy a call",
                "calls_per_hour": "Calls an hour",
            }
        return measures

    @property
    def distributions(self) -> list[dict[str, Any]]:
        """The charts of response times: one for each priority if there are several, and otherwise one for all calls."""
        curves = self.history.curves
        shown = curves[1:] if len(curves) > 2 else curves[:1]  # the first curve is that of all calls
        return [_distribution(curve) for curve in shown[:_MOST_CURVES]]

    @property
    def by_hour(self) -> list[dict[str, Any]]:
        x = Axis(0, 24, [(100 * minute / DAY, f"{minute // 60 % 24:02d}:00") for minute in range(0, DAY + 1, 360)])
        shown = [
            ("service_level", "Reached in time", as_percent),
            ("mean_response_minutes", "Mean response, in minutes", None),
            ("units_busy", "Units busy as a call comes", None),
            ("calls_per_hour", "Calls an hour", None),
        ]
        return self._charts("hour", shown, lambda rows: (x, rows["group"].str[:2].astype(int) + 0.5))

    @property
    def by_units_busy(self) -> list[dict[str, Any]]:
        def across(rows: pd.DataFrame) -> tuple[Axis, Any]:
            busy = rows["group"].astype(int)
            return number_axis([busy, [0, 3]], title="Units already busy as the call came"), busy

        shown = [
            ("service_level", "Reached in time", as_percent),
            ("mean_response_minutes", "Mean response, in minutes", None),
        ]
        return self._charts("units_busy", shown, across)

    @cached_property
    def slope(self) -> str:
        """The sentence on how each further busy unit changes the service level, or an empty string."""
        rows = self._table[self._table["measure"] == SLOPE].dropna()
        if rows.empty:
            return ""
        row = rows.iloc[0]
        return (
            "At the same time of day, each further busy unit changes the share reached in time by "
            f"{points(row['logged'], 1)} ± {100 * row['error']:.1f} points in the log, and by "
            f"{points(row['modelled'], 1)} in the model."
        )

    def groups(self, by: str, heading: str) -> Table | None:
        """Return the table of one grouping, with the groups that both the log and the model have, or None."""
        rows = self._table[self._table["by"] == by]
        measures = {name: own.set_index("group") for name, own in rows.groupby("measure")}
        if "service_level" not in measures:
            return None
        levels = measures["service_level"].dropna(subset=["logged", "modelled"])
        shown = ["service_level", "mean_response_minutes", *(["share_of_calls"] if by == "unit" else [])]
        table = []
        for group in levels.nlargest(_MOST_ROWS, "calls").sort_index().index:
            found = [measures[measure].loc[group] for measure in shown]
            cells = [cell for measure, row in zip(shown, found, strict=True) for cell in _cells(row, measure)[:2]]
            table.append(
                [
                    str(group),
                    f"{levels.loc[group, 'calls']:,}",
                    *cells,
                    "yes" if any(row["off"] for row in found) else "no",
                ]
            )
        labels = ["In time", "Mean response", "Share of calls"][: len(shown)]
        header = [
            heading,
            "Calls",
            *(name for label in labels for name in (f"{label}, logged", "modelled")),
            "Beyond chance",
        ]
        return (header, table) if table else None

    def _has(self, by: str) -> bool:
        return bool((self._table["by"] == by).any())

    def _charts(
        self,
        by: str,
        shown: Sequence[tuple[str, str, Callable[[float], str] | None]],
        across: Callable[[pd.DataFrame], tuple[Axis, Any]],
    ) -> list[dict[str, Any]]:
        """Chart the log against the model over one grouping.

        `shown` has each chart's measure, title and formatter for shares. `across` gives the x axis and the rows' places
        on it.
        """
        charts = []
        for measure, title, show in shown:
            rows = self._table[(self._table["by"] == by) & (self._table["measure"] == measure)]
            has_enough_calls = rows["calls"] >= _FEWEST_PLOTTED
            if has_enough_calls.sum() > len(rows) / 3:
                rows = rows[has_enough_calls]
            if len(rows) > 1:
                x, at = across(rows)
                low, high = (rows["logged"] - rows["error"]).clip(lower=0), rows["logged"] + rows["error"]
                y = number_axis([low, high, rows["modelled"]], show or "{:,g}".format, most=1 if show else np.inf)
                series = [
                    Series("logged, with its 95% interval", at, rows["logged"], "dots", _LOG, rows["error"]),
                    Series("modelled", at, rows["modelled"], "line", _MODEL),
                ]
                charts.append(plot(title, x, y, series))
        return charts


def _distribution(curve: Curve) -> dict[str, Any]:
    """Chart the logged and the modelled share of calls reached within each number of minutes."""
    reach = min(len(MINUTES) - 1, int(np.minimum(curve.logged, curve.modelled).searchsorted(0.98)))
    x = number_axis([[0, max(1, MINUTES[reach])]], title="Minutes")
    shown = x.high >= MINUTES
    logged, modelled = np.array(curve.logged)[shown], np.array(curve.modelled)[shown]
    series = [
        Series(
            "logged, with its 95% interval",
            MINUTES[shown],
            logged,
            "line",
            _LOG,
            1.96 * np.sqrt(logged * (1 - logged) / curve.calls),
        ),
        Series("modelled", MINUTES[shown], modelled, "line", _MODEL),
    ]
    return plot(
        f"{upper_first(calls_of(curve.priority))} reached within so many minutes",
        x,
        number_axis([[0, 1]], as_percent),
        series,
    )


def _cells(row: Any, measure: str) -> list[str]:
    """Format a row's logged figure, its modelled figure, their gap, and whether that is beyond chance."""
    gap, off = row["modelled"] - row["logged"], "yes" if row["off"] else "no"
    if measure.startswith("within_") or measure in ("service_level", "p_wait", "share_of_calls"):
        return [
            f"{percent(row['logged'], 1)} ± {100 * row['error']:.1f}",
            percent(row["modelled"], 1),
            points(gap, 1),
            off,
        ]
    digits = 2 if measure == "calls_per_hour" and row["logged"] < 10 else 1
    cells = [
        f"{row['logged']:.{digits}f} ± {row['error']:.{digits}f}",
        f"{row['modelled']:.{digits}f}",
        f"{round(gap, digits) + 0.0:+.{digits}f}",
    ]
    return [*(cell.replace(" ± nan", "") if "nan" not in cell[:4] else "" for cell in cells), off]
