"""The result folder of `shiftcube validate`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...studies import Validation
from ..charts.geometry import Axis, Series, number_axis, plot, time_axis
from ..files.tables import plan_table
from .contents import Contents, Files, measure_tables
from .pages import render

_TITLES = {
    "service_level": "Service level",
    "p_wait": "Chance that all units are busy",
    "mean_wait_minutes": "Mean wait, in minutes",
    "mean_queue_length": "Mean queue length",
    "mean_travel_minutes": "Mean drive, in minutes",
    "service_rate": "Service rate, in calls an hour",
    "workload": "Workload",
}
_MOST_BASES = 6


def validation_contents(validation: Validation, detail: bool) -> Contents:
    model = validation.model
    sections = [_section(validation, measure, "base") for measure in _TITLES]
    if "priority" in validation.curves:
        sections += [_section(validation, measure, "priority") for measure in _TITLES]
    page = render(
        "validation.html", validation=validation, rows=residual_rows(validation), sections=list(filter(None, sections))
    )
    files: Files = {
        "plan.csv": plan_table(model.instance, model.plan),
        "residuals.csv": validation.residuals,
        "curves.csv": validation.curves,
        "report.html": page,
    }
    if detail:
        files |= measure_tables(model, detail)
    return model.summary | {"simulated": validation.simulated.summary}, files


def residual_rows(validation: Validation) -> list[list[str]]:
    """Return rows of a name, the model's figure, the simulated one, the residual, and whether it is beyond noise.

    The rows are the system's measures, each priority's, and each standard where the model is furthest off.
    """
    table = validation.residuals.reindex(columns=[*dict.fromkeys([*validation.residuals, "priority", "standard"])])
    table = table[table["unit"].isna() & ~table["measure"].isin(["calls", "units_on_duty"])]
    minutes = dict(validation.model.priorities[["priority", "response_minutes"]].to_numpy().tolist())
    furthest = table["residual"].abs().groupby(table["standard"]).idxmax()
    table = table[table["standard"].isna() | table.index.isin(furthest)]
    table = table.assign(measure=[_label(row, minutes) for row in table.to_dict("records")])
    return [
        [
            name,
            f"{model:.4f}",
            f"{found:.4f} ± {ci:.4f}",
            f"{found - model:+.4f}",
            "yes" if abs(found - model) > ci + 5e-5 else "no",
        ]
        for name, model, found, ci in table[["measure", "model", "simulated", "ci"]].to_numpy()
    ]


def _label(row: Mapping[Any, Any], minutes: Mapping[str, float]) -> str:
    if isinstance(row["standard"], str):
        return f"{row['standard']}, furthest off ({', '.join(filter(None, [row['district'], row['start']]))})"
    if not isinstance(row["priority"], str):
        return str(row["measure"])
    within = f" in {minutes[row['priority']]:g} min" if row["measure"] == "service_level" else ""
    return f"{row['priority']}: {row['measure']}{within}"


def _section(validation: Validation, measure: str, by: str) -> dict[str, Any] | None:
    """Return the charts of one measure, or None if it has no figures.

    They have a curve for each base or each priority, as `by` says, or else one curve for the system.
    """
    table = validation.curves[validation.curves["measure"] == measure.replace("service_rate", "mean_service_minutes")]
    if "priority" in table:
        table = table[table["priority"].notna() == (by == "priority")]
    if measure == "service_rate":
        table = table.assign(
            model=60 / table["model"], simulated=60 / table["simulated"], ci=60 * table["ci"] / table["simulated"] ** 2
        )
    if table.empty:
        return None
    x, slot = time_axis(validation.model.instance), validation.slot_minutes / 60
    hours = np.arange(0, x.high, slot)
    groups = list(table.groupby(table[by].fillna(""), sort=False))
    curves, residuals = [], []
    for k, (base, rows) in enumerate(groups[:_MOST_BASES]):
        mean = rows.groupby("hour")[["model", "simulated", "ci"]].mean().reindex(hours)
        curves.append(Series(str(base) or validation.model.engine, hours + slot / 2, mean["model"], "line", f"c{k}"))
        curves.append(
            Series("" if base else "simulated", hours + slot / 2, mean["simulated"], "dots", f"c{k if base else 1}")
        )
        residuals.append(Series("", hours + slot / 2, mean["simulated"] - mean["model"], "line", f"c{k}", mean["ci"]))
    differences = np.concatenate([series.y.dropna() for series in residuals])
    counts, edges = np.histogram(differences, 21)
    zero = Series("", [x.low, x.high], [0, 0], "line", "rule")
    title = _TITLES[measure]
    if by == "priority":
        title = f"{title.replace('all units are busy', 'a call waits')}, by priority"
    return {
        "measure": measure if by == "base" else f"{measure}_by_priority",
        "title": title,
        "bases": len(groups) if groups[0][0] and by == "base" else 0,
        "by_priority": by == "priority",
        "curve": plot("Over time", x, _spanning(curves), curves),
        "residual": plot(
            "Simulated less model, with its 95% interval", x, _spanning([zero, *residuals]), [zero, *residuals]
        ),
        "histogram": plot(
            "How often each residual occurs",
            number_axis([edges]),
            number_axis([counts, [0, 5]]),
            [Series("", edges, counts, "area")],
        ),
    }


def _spanning(series: list[Series]) -> Axis:
    return number_axis([one.y for one in series])
