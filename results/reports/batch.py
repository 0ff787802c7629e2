"""The report of a batch."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...instances.files import unguarded
from ...instances.variants import NAMED_SECTIONS
from ..charts.geometry import Series, as_percent, number_axis, plot
from ..files.result_folder import SUMMARY
from ..text.history import HistoryLine
from ..text.wording import amount, count, percent, points
from .pages import render

DONE, MISSED, FAILED, PENDING = "done", "target-missed", "failed", "pending"
_MOST_ROWS, _MOST_COLOURS, _MOST_SITES, _MOST_CHECKS = 200, 6, 40, 6
_OBJECTIVES = {"cost": ("cost", 1), "service-level": ("service_level", -1), "travel": ("mean_travel_minutes", 1)}


@dataclass(frozen=True)
class _Scenario:
    """A group of runs that differ only in their seed."""

    label: str
    runs: pd.DataFrame
    best: Any  # the best run's row in the table
    bases: Counter[str]  # the number of the best run's shifts at each base


def batch_report(
    title: str, table: pd.DataFrame, varied: list[str], objectives: Mapping[str, str], folder: Path
) -> str:
    """Return the HTML of a batch's report.

    Args:
        title: The batch's name.
        table: The table of runs.csv.
        varied: The names of the settings that tell the runs apart.
        objectives: What each run sought, by its name: "cost", "service-level" or "travel".
        folder: The batch's folder, which holds each run's result.
    """
    keys = [name for name in varied if name != "seed"]
    labels = [
        ", ".join(_setting_label(name, row[name]) for name in keys if pd.notna(row[name])) or title
        for row in table.to_dict("records")
    ]
    table = table.assign(label=labels)
    answered = table[table["status"].isin([DONE, MISSED])]
    scenarios = [
        _scenario(str(label), runs, objectives, folder) for label, runs in answered.groupby("label", sort=False)
    ]
    counts, searched = Counter(table["status"]), "interrupted" in table
    troubles = [
        f"{counts[status]:,} {words}"
        for status, words in ((FAILED, "failed"), (PENDING, "did not finish"))
        if counts[status]
    ]
    return render(
        "batch.html",
        title=title,
        good=not troubles,
        headline=f"{len(answered):,} of {count(len(table), 'run')} gave an answer"
        + "".join(f", and {words}" for words in troubles),
        searched=searched,
        people=_people_cell if "staffing_people" in table else None,
        summary=_summary(scenarios, counts[MISSED], searched),
        studies=[
            _best_options_row(scenario)
            for scenario in scenarios[:_MOST_ROWS]
            if _has_best_option(scenario.best, "add", "close", "move")
        ],
        checks=history_checks(folder, answered["run"]),
        costs=_cost_chart(answered, keys) if len(answered) else None,
        scenarios=scenarios[:_MOST_ROWS],
        hidden=max(0, len(scenarios) - _MOST_ROWS),
        spread=[_seed_spread_row(scenario) for scenario in scenarios[:_MOST_ROWS] if len(scenario.runs) > 1],
        sites=[
            (site, times, times / len(scenarios))
            for site, times in Counter(site for s in scenarios for site in s.bases).most_common(_MOST_SITES)
        ],
        failures=table.loc[table["status"] == FAILED, ["label", "run", "reason"]].head(_MOST_ROWS).to_numpy().tolist(),
        misses=table.loc[table["status"] == MISSED, ["label", "reason"]]
        .drop_duplicates("label")
        .head(_MOST_ROWS)
        .to_numpy()
        .tolist(),
    )


def history_checks(folder: Path, runs: Iterable[str]) -> list[HistoryLine]:
    """Return the distinct checks against history that the runs' results carry, with warnings first."""
    found = set()
    for run in runs:
        with suppress(OSError, ValueError, KeyError):
            check = json.loads((folder / run / SUMMARY).read_text("utf-8"))["history"]
            found.add(HistoryLine(check["text"], check["warning"]))
    return sorted(found, key=lambda line: (not line.warns, line.text))[:_MOST_CHECKS]


def _setting_label(name: str, value: object) -> str:
    """Label one setting and its value. A setting of a priority, a standard or a unit type keeps that one's name."""
    if name in ("scenario", "instance"):
        return str(value)
    kind, *owner, setting = name.split(".") if "." in name else ("", name)
    return " ".join([*(owner if kind in NAMED_SECTIONS else ()), setting.replace("_", " "), str(value)])


def _scenario(label: str, runs: pd.DataFrame, objectives: Mapping[str, str], folder: Path) -> _Scenario:
    """Gather a scenario's runs, and find the best: one that meets the target if any does, or else the nearest."""
    measure, sign = _OBJECTIVES[objectives[runs["run"].iloc[0]]]
    order = runs.assign(missed=runs["status"] == MISSED, value=sign * runs[measure].astype(float))
    order["short"] = -order["worst_period_service_level"] * order["missed"]
    best = order.sort_values(["missed", "short", "value"], kind="stable").iloc[0]
    bases = pd.read_csv(folder / best["run"] / "plan.csv", usecols=["base"], dtype=str, keep_default_na=False)["base"]
    return _Scenario(label, runs, best, Counter(map(unguarded, bases)))


def _summary(scenarios: list[_Scenario], missed: int, searched: bool) -> str:
    """Return the sentence that gives the range of the scenarios' costs."""
    if not scenarios:
        return ""
    costs = [scenario.best["cost"] for scenario in scenarios]
    span = amount(costs[0]) if min(costs) == max(costs) else f"from {amount(min(costs))} to {amount(max(costs))}"
    misses = f" {count(missed, 'run')} found no plan that meets the target." if missed else ""
    return f"Over {count(len(scenarios), 'scenario')}, the {'best ' if searched else ''}plan costs {span}.{misses}"


def _people_cell(row: Any) -> str:
    """Format the people that a run's plan needs, with a warning if it states a saving that rostering undoes."""
    if pd.isna(row["staffing_people"]):
        return "no rota" if isinstance(row.get("staffing_reason"), str) else ""
    survives = row.get("staffing_saving_survives")
    return f"{row['staffing_people']:,.0f}{', no fewer than today' if pd.notna(survives) and not survives else ''}"


def _has_best_option(row: Any, *actions: str) -> bool:
    return any(isinstance(row.get(f"best_{action}"), str) for action in actions)


def _best_options_row(scenario: _Scenario) -> list[str]:
    """Return a table row with a site study's best option for each action."""
    row, cells = scenario.best, [scenario.label]
    for action in ("add", "new", "close", "move"):
        to = f" \u2192 {row.get('best_move_to')}" if action == "move" else ""
        found = _has_best_option(row, action)
        cells.append(f"{row[f'best_{action}']}{to} ({points(row[f'best_{action}_change'])})" if found else "")
    return cells


def _cost_chart(answered: pd.DataFrame, keys: list[str]) -> dict[str, Any]:
    """Chart each run's cost against its service level.

    The dots are coloured by the first varied setting that has few values, preferring one that does not set the level
    itself.
    """
    candidates = [name for name in keys if not name.endswith(".service_level") and name != "budget"] + keys
    by = next((name for name in candidates if 1 < answered[name].nunique() <= _MOST_COLOURS), None)
    groups = answered.groupby(by, sort=False, dropna=False) if by else [("", answered)]
    series = [
        Series(
            _setting_label(by, value) if by else "",
            runs["service_level"],
            runs["cost"],
            "dots",
            f"c{k % _MOST_COLOURS} large",
        )
        for k, (value, runs) in enumerate(groups)
    ]
    x = number_axis([answered["service_level"]], as_percent, "Calls reached in time, over the whole cycle")
    return plot("Cost of each run's plan", x, number_axis([answered["cost"]]), series)


def _seed_spread_row(scenario: _Scenario) -> list[str]:
    """Return a table row that shows how a scenario's cost and service level vary with the seed."""
    cost, level = scenario.runs["cost"], scenario.runs["service_level"]
    costs = [amount(value) for value in (cost.min(), cost.median(), cost.max())]
    return [scenario.label, str(len(cost)), *costs, f"{percent(level.min())} to {percent(level.max())}"]
