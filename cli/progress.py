"""Progress on standard error, when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..model.native import on_first_compile
from ..optimize import Progress

_COMPILING = (
    "Compiling code for its first use. Each part is compiled once after an install or an upgrade, and all of them "
    "take about a minute."
)


@contextmanager
def announcing_compiles() -> Iterator[None]:
    with on_first_compile(lambda: print(_COMPILING, file=sys.stderr, flush=True)):
        yield


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show a spinner with a label while the block runs."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(label):
        yield


@contextmanager
def search_progress(label: str) -> Iterator[Callable[[Progress], None]]:
    """Show a progress bar while the block runs, and yield the function that updates it."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
    )
    # Pyomo captures the terminal while it solves, so the bar is drawn only when the search reports.
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(label, total=1)

        def show(now: Progress) -> None:
            if now.best:
                cost, worst = now.best.summary["cost"], now.best.summary["worst_period_service_level"]
                bar.update(
                    task,
                    description=f"best: cost {cost:,.1f}, worst period {worst:.1%}",
                )
            bar.update(task, completed=now.done, refresh=True)

        yield show
