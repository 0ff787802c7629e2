"""The work of `shiftcube batch`."""

import math
import signal
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...optimize.warmup import compile_all
from ...results.files.atomic import WriteError
from ...results.reports.batch import FAILED, PENDING, history_checks
from ..exit_status import DONE, INTERRUPTED, RUN_FAILED
from ..interrupts import stop_on_signals
from ..progress import announcing_compiles, working
from ..summary import print_paragraphs, print_table
from .checking import make_tasks
from .cluster import ClusterCapacity, connect, local_workers, memory_each
from .display import Display, counts_phrase
from .driver import Driver
from .ledger import Ledger
from .spec import Batch, read_batch, shown
from .store import Store
from .task import Task
from .timing import TimeAllowance, duration, parse_deadline


def run_batch(
    file: Path, out: Path, workers: int | None, scheduler: str | None, deadline: str | None, dry_run: bool
) -> int:
    """Do every run of a batch file that is not yet finished in `out`, and return the exit status."""
    batch, store = read_batch(file), Store(out)
    batch_settings, deadline = batch.batch_settings, deadline or batch.batch_settings.deadline
    allowance = TimeAllowance(parse_deadline(deadline) if deadline else None, batch_settings.timeout_seconds)
    with working("Checking every run"):
        tasks, inputs = make_tasks(batch)
    store.check(inputs)
    concurrency = workers if scheduler else local_workers(workers, batch_settings.memory_gb)
    if workers and concurrency != workers:
        print(f"Note: this machine has the cores and memory for {concurrency} at once, not {workers}.", file=sys.stderr)
    if dry_run:
        _list_runs(batch, tasks, store, allowance, concurrency or 1)
        return DONE
    memory = None  # on a cluster, each worker's own limit applies
    if batch_settings.memory_gb:
        memory = batch_settings.memory_gb * 1e9
    elif not scheduler:
        memory = memory_each(concurrency or 1)
    with store.locked(), stop_on_signals(signal.SIGINT, signal.SIGTERM) as stopped:
        ledger, todo = Ledger(batch, store), []
        for task in tasks:
            if summary := store.finished(task):
                ledger.succeed(task.name, summary)
            else:
                todo.append(replace(task, memory_bytes=memory))
        store.log(f"batch {file}: {len(tasks):,} runs, of which {len(tasks) - len(todo):,} are finished already")
        print(f"{len(todo):,} of {len(tasks):,} runs to do.", flush=True)
        ledger.write_status("running", [], None)
        try:
            if todo:
                if not scheduler and any(task.request.command != "evaluate" for task in todo):
                    with announcing_compiles():
                        compile_all()
                with connect(scheduler, min(concurrency or 1, len(todo))) as client, Display(len(tasks)) as display:
                    Driver(client, ClusterCapacity(client, concurrency), store, ledger, allowance, display).run(
                        todo, stopped
                    )
        except BaseException:
            with suppress(WriteError):
                _close(ledger, store)
            raise
        _close(ledger, store)
    for line in history_checks(out, (run.name for run in batch.runs)):
        print_paragraphs([line.text])
    runs, report = counts_phrase(ledger.counts), out / "report.html"
    print(f"\nRuns: {runs}. The table is {ledger.table_file}, and the report is {report}.")
    if ledger.table_file.name != "runs.csv":
        print("runs.csv is out of date, since another program has it open. Close it, and run this again to renew it.")
    if ledger.counts[PENDING]:
        print("Stopped early. The same command takes up the rest.")
        return INTERRUPTED
    return RUN_FAILED if ledger.counts[FAILED] else DONE


def _close(ledger: Ledger, store: Store) -> None:
    """Write the final table, report and status of a batch that has finished or been stopped."""
    state = "stopped" if ledger.counts[PENDING] else "finished"
    ledger.write_table(with_report=True)
    ledger.write_status(state, [], None)
    store.log(f"batch {state}: {counts_phrase(ledger.counts)}")


def _list_runs(batch: Batch, tasks: list[Task], store: Store, allowance: TimeAllowance, concurrency: int) -> None:
    """Print the runs and how long they may take, for --dry-run."""
    todo = [task for task in tasks if not store.finished(task)]
    granted = {task.name: allowance.with_limits(task, len(todo), concurrency) for task in todo}
    names = list(dict.fromkeys(name for run in batch.runs for name in run.varied))
    rows = []
    for run in batch.runs:
        task = granted.get(run.name)
        limit = "finished" if task is None else duration(task.search_seconds or task.timeout_seconds)
        rows.append([run.name, *(shown(run.varied.get(name, "")) for name in names), limit])
    print_table(["run", *names, "at most"], rows)

    def in_all(seconds: list[float]) -> str:
        """Return the longest that runs of these lengths could take together, within any deadline."""
        even = len(set(seconds)) <= 1
        longest = max(seconds, default=0)
        total = (
            math.ceil(len(seconds) / concurrency) * longest
            if even
            else (sum(seconds) - longest) / concurrency + longest
        )
        return duration(max(0.0, min(total, allowance.seconds_left)))

    planned = in_all([task.search_seconds or task.timeout_seconds for task in granted.values()])
    print(f"\n{len(todo):,} of {len(tasks):,} runs to do, {concurrency} at once. Every run's settings are in order.")
    print(
        f"They take up to {planned}. If every run hung until it was stopped, it would be "
        f"{in_all([task.timeout_seconds for task in granted.values()])}."
    )
