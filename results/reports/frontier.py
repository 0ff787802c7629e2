"""The result folder of `optimize --frontier`: that of the instance's own target, with the other levels' plans."""

import pandas as pd

from ...studies import Frontier
from ..charts.geometry import Series, as_percent, number_axis, plot
from ..files.tables import plan_table
from ..text.people import people_columns
from ..text.wording import frontier_rows, frontier_stopped_sentence
from .contents import Contents, result_contents

_COLUMNS = (
    "cost",
    "meets_target",
    "service_level",
    "worst_period_service_level",
    "unit_hours",
    "max_on_duty",
    "engine",
)


def frontier_table(frontier: Frontier) -> pd.DataFrame:
    """Return the table for frontier.csv, with a row for each service level."""
    rows = [
        {
            "target": level,
            **{name: found.evaluation.summary[name] for name in _COLUMNS},
            **people_columns(found.evaluation),
            "plan": f"plan-{level!r}.csv",
        }
        for level, found in frontier.proposals.items()
    ]
    return pd.DataFrame(rows).assign(interrupted=frontier.interrupted)


def frontier_contents(frontier: Frontier, detail: bool) -> Contents:
    table = frontier_table(frontier)
    met = table[table["meets_target"]]
    series = [Series("", met["target"], met["cost"]), Series("", met["target"], met["cost"], "dots", "c0 large")]
    costs = plot("Cost", number_axis([table["target"]], as_percent, "Target"), number_axis([table["cost"]]), series)
    summary, files = result_contents(
        frontier.main,
        detail,
        page="frontier.html",
        costs=costs,
        frontier=frontier_rows(frontier),
        stopped=frontier_stopped_sentence(frontier),
    )
    summary["levels_not_searched"] = list(frontier.not_searched)
    for name, found in zip(table["plan"], frontier.proposals.values(), strict=True):
        files[name] = plan_table(found.evaluation.instance, found.plan)
    return summary, (files | {"frontier.csv": table})
