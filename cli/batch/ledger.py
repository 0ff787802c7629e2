"""The state of every run, and the files that show it: runs.csv, batch.json and the report."""

import json
import os
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import pandas as pd

from ...results.files.atomic import WriteError, replace_file
from ...results.files.tables import csv_text
from ...results.reports.batch import DONE, FAILED, MISSED, PENDING, batch_report
from .spec import FORMAT, Batch, shown
from .store import STATUS, Store

_KEYS_NOT_IN_TABLE = (
    "format",
    "shiftcube",
    "run",
    "files",
    "reasons",
    "simulated",
    "standards",
    "saving",
    "baseline",
    "for_todays_cost",
    "staffing",
)
_TABLE, _SPARE_TABLE = "runs.csv", "runs-newer-{}.csv"
_MOST_SPARES = 20


class Ledger:
    """Holds each run's status and figures, and writes the files that show them."""

    def __init__(self, batch: Batch, store: Store) -> None:
        self._batch, self._store = batch, store
        self._varied = list(dict.fromkeys(name for run in batch.runs for name in run.varied))
        self._outcomes: dict[str, tuple[str, str]] = {run.name: (PENDING, "") for run in batch.runs}
        self._figures: dict[str, str] = {}  # as JSON, which takes a tenth of the memory of a dict
        self._began = time.time()
        self.table_file = store.folder / _TABLE  # where the table was last written

    @property
    def counts(self) -> Counter[str]:
        return Counter(status for status, _ in self._outcomes.values())

    def succeed(self, name: str, summary: dict[str, Any]) -> str:
        """Record a finished run's figures from its summary, and return its status."""
        reasons, check = summary.get("reasons", ()), summary.get("simulated") or {}
        self._outcomes[name] = MISSED if reasons else DONE, " ".join(reasons)
        figures = {key: value for key, value in summary.items() if key not in _KEYS_NOT_IN_TABLE}
        figures |= {
            f"simulated_{key}": check[key] for key in ("service_level", "worst_period_service_level") if key in check
        }
        if saving := summary.get("saving"):
            figures |= {"saving": saving["per_cycle"], "saving_share": saving["share"]}
        figures |= {f"staffing_{key}": value for key, value in summary.get("staffing", {}).items()}
        if "history" in summary:
            figures["history_gap"] = figures.pop("history").get("gap")
        if len(standards := summary.get("standards", ())) > 1:
            figures |= {f"standard: {row['standard']}": row["value"] for row in standards}
        self._figures[name] = json.dumps(figures, separators=(",", ":"))
        return self._outcomes[name][0]

    def fail(self, name: str, reason: str) -> None:
        self._outcomes[name] = FAILED, reason

    def table(self) -> pd.DataFrame:
        """Return the table of runs.csv, with a row for each run."""
        rows = []
        for run in self._batch.runs:
            status, reason = self._outcomes[run.name]
            varied = {
                name: shown(value) if isinstance(value, list | dict) else value for name, value in run.varied.items()
            }
            figures = json.loads(self._figures.get(run.name, "{}"))
            rows.append(
                {"run": run.name, "status": status}
                | dict.fromkeys(self._varied)
                | figures
                | varied
                | {"reason": reason}
            )
        table = pd.DataFrame(rows)
        return table[[*(name for name in table.columns if name != "reason"), "reason"]]

    def write_status(self, state: str, running: list[str], seconds_left: float | None) -> None:
        """Write batch.json, which `shiftcube status` reads."""
        failures = [[name, reason] for name, (status, reason) in self._outcomes.items() if status == FAILED]
        status = {
            "format": FORMAT,
            "state": state,
            "file": str(self._batch.path),
            "pid": os.getpid(),
            "began": self._began,
            "updated": time.time(),
            "counts": self.counts,
            "table": self.table_file.name,
            "running": running,
            "seconds_left": seconds_left,
            "failures": failures[:20],
        }
        try:
            replace_file(self._store.folder / STATUS, json.dumps(status, indent=1))
        except WriteError as error:
            if state != "running" or not _is_open_elsewhere(error):  # otherwise it is written again in a moment
                raise

    def write_table(self, with_report: bool = False) -> None:
        table, folder = self.table(), self._store.folder
        self._place_table(csv_text(table))
        if with_report:
            objectives = {run.name: run.choices.objective_name for run in self._batch.runs}
            replace_file(
                folder / "report.html", batch_report(self._batch.path.stem, table, self._batch.axes, objectives, folder)
            )

    def _place_table(self, text: str) -> None:
        """Write the table under the first name that no spreadsheet has open, and remove older spare copies."""
        paths = [self._store.folder / name for name in (_TABLE, *map(_SPARE_TABLE.format, range(1, _MOST_SPARES)))]
        for path in paths:
            try:
                replace_file(path, text)
                self.table_file = path
                break
            except WriteError as error:
                if path == paths[-1] or not _is_open_elsewhere(error):
                    raise
        for path in set(paths[1:]) - {self.table_file}:
            with suppress(OSError):
                path.unlink()


def _is_open_elsewhere(error: WriteError) -> bool:
    """Whether a write may have failed because another program has the file open, which Windows does not allow."""
    return isinstance(error.args[1], PermissionError)
