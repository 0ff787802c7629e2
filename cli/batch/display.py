"""A batch's progress: a live bar on a terminal, and plain lines elsewhere."""

import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType

from rich import progress
from rich.console import Console

from ...model import ShiftcubeError
from ...results.reports.batch import FAILED, PENDING
from ..exit_status import DONE, RUN_FAILED
from .store import Store
from .timing import duration


def counts_phrase(counts: Mapping[str, int]) -> str:
    """Give the number of runs with each status, such as `14 done, 2 failed`."""
    return ", ".join(f"{number:,} {status}" for status, number in sorted(counts.items()) if number)


class Display:
    """The progress bar of a batch, and the lines that are printed as runs end."""

    def __init__(self, total: int) -> None:
        columns = (
            progress.BarColumn(20),
            progress.MofNCompleteColumn(),
            progress.TextColumn("{task.description}", markup=False),
        )
        self._bar = progress.Progress(
            *columns, console=Console(), transient=True, auto_refresh=False, disable=not sys.stdout.isatty()
        )
        self._task, self._total, self._left = self._bar.add_task("", total=total), total, ""
        self._finished = 0

    def __enter__(self) -> "Display":
        self._bar.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self, counts: Mapping[str, int], running: int, seconds_left: float | None) -> None:
        self._finished = self._total - counts.get(PENDING, 0)
        self._left = "" if seconds_left is None else f", about {duration(seconds_left)} left"
        text = f"{running} running, {counts.get(FAILED, 0)} failed{self._left}"
        self._bar.update(self._task, completed=self._finished, description=text, refresh=True)

    def say(self, line: str) -> None:
        """Print a line, after the count of finished runs and the time left."""
        try:
            print(f"[{self._finished}/{self._total}{self._left}] {line}", flush=True)
        except OSError:  # nobody is watching any more, which is no reason to stop
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115


def print_status(folder: Path) -> int:
    """Print how the batch in a folder is getting on, and return the exit status of `shiftcube status`."""
    store = Store(folder)
    if (status := store.status()) is None:
        raise ShiftcubeError(f"{folder} is not the folder of a batch. Name the one that was given to --out.")
    alive = status["state"] == "running" and store.in_use()
    state = "died before it finished" if status["state"] == "running" and not alive else status["state"]
    print(f"{status['file']}: {state}, as of {time.strftime('%a %H:%M:%S', time.localtime(status['updated']))}.")
    print(f"Runs: {counts_phrase(status['counts'])}.")
    if (table := status.get("table", "runs.csv")) != "runs.csv":
        print(f"runs.csv is out of date, since another program had it open. The table is {table}.")
    if alive:
        left = "" if status["seconds_left"] is None else f" About {duration(status['seconds_left'])} left."
        print(f"Running now: {', '.join(status['running']) or 'none'}.{left}")
    elif status["counts"].get(PENDING) or status["counts"].get(FAILED):
        print("The same batch command takes up the rest.")
    for name, reason in status["failures"]:
        print(f"Failed: {name}: {reason}")
    return RUN_FAILED if status["failures"] else DONE
