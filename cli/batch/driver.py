"""Keep the workers busy, and write each run's result as it comes."""

import math
import queue
import secrets
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ...results.reports.batch import FAILED
from ...results.text.wording import amount, percent
from .cluster import ClusterCapacity
from .display import Display
from .ledger import Ledger
from .store import Store
from .supervisor import supervise
from .task import Checkpoint, Failure, RunResult, Task
from .timing import TimeAllowance, duration

_STATUS_SECONDS, _TABLE_SECONDS = 2, 20
_SCHEDULER_LOST = "The connection to the scheduler was lost."


@dataclass(frozen=True)
class _ActiveRun:
    """A run that has been handed to Dask and has not ended."""

    task: Task
    future: Any
    began: float


class Driver:
    """Hands runs to the cluster as it has room for them, and records their checkpoints and results."""

    def __init__(
        self,
        client: Any,
        capacity: ClusterCapacity,
        store: Store,
        ledger: Ledger,
        allowance: TimeAllowance,
        display: Display,
    ) -> None:
        self._client, self._capacity, self._store, self._ledger = client, capacity, store, ledger
        self._allowance, self._display = allowance, display
        self._topic = f"shiftcube-{secrets.token_hex(8)}"
        self._events: queue.Queue[tuple[str, Checkpoint | None]] = queue.Queue()  # None means that the run has ended
        self._waiting: deque[Task] = deque()
        self._active: dict[str, _ActiveRun] = {}
        self._concurrency, self._ended, self._busy_seconds = 1, 0, 0.0

    def run(self, tasks: list[Task], stopped: Callable[[], bool]) -> None:
        """Do the tasks, until all have ended, the deadline passes, the scheduler is lost or `stopped` returns true."""
        self._waiting.extend(tasks)
        self._client.subscribe_topic(
            self._topic, lambda event: self._events.put((event[1][0], Checkpoint(*event[1][1:])))
        )
        status_at, table_at = -math.inf, time.monotonic()
        try:
            while (self._waiting or self._active) and not stopped():
                if self._allowance.seconds_left <= 0:
                    self._give_up("The deadline passed before it finished.")
                    return
                if status_due := time.monotonic() > status_at + _STATUS_SECONDS:
                    self._count_capacity()
                while self._waiting and len(self._active) < self._concurrency:
                    self._launch()
                if status_due:
                    status_at = time.monotonic()
                    self._ledger.write_status("running", list(self._active), self._seconds_left())
                if time.monotonic() > table_at + _TABLE_SECONDS:
                    table_at = time.monotonic()
                    self._ledger.write_table()
                self._show()
                with suppress(queue.Empty):
                    self._handle(*self._events.get(timeout=0.25))
        except ConnectionError:
            self._give_up(_SCHEDULER_LOST)
        finally:
            self._finish_or_cancel()

    def _count_capacity(self) -> None:
        """Update how many runs can go at once. Raise `ConnectionError` if the scheduler has gone."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            concurrency = self._capacity.count()
        except (OSError, AttributeError, RuntimeError) as error:  # what a closing client raises depends on the moment
            raise ConnectionError from error
        if self._concurrency and not concurrency:
            self._announce("Waiting for a worker to join the scheduler.")
        self._concurrency = concurrency

    def _launch(self) -> None:
        """Hand the next waiting task to Dask, with its time limits and any saved plan."""
        task = self._allowance.with_limits(self._waiting[0], len(self._waiting) + len(self._active), self._concurrency)
        task = replace(task, checkpoint=self._store.checkpoint(task), topic=self._topic)
        try:
            future = self._client.submit(supervise, task, key=f"shiftcube-{secrets.token_hex(16)}", pure=False)
        except Exception as error:
            if self._client.status == "running":
                raise
            raise ConnectionError from error
        self._active[task.name] = _ActiveRun(task, future, time.monotonic())
        self._waiting.popleft()
        future.add_done_callback(lambda _, name=task.name: self._events.put((name, None)))
        self._store.log(f"started {task.name} from its saved plan" if task.checkpoint else f"started {task.name}")

    def _handle(self, name: str, checkpoint: Checkpoint | None) -> None:
        """Save a run's checkpoint or, if there is none, record how the run ended."""
        if name not in self._active:
            return
        active = self._active[name]
        if checkpoint:
            self._store.save_checkpoint(active.task, checkpoint)
            return
        result, seconds = _result_of(active.future), time.monotonic() - active.began
        if result is None:  # its worker died before handing over the result, and Dask is doing the run again
            active.future.add_done_callback(lambda _: self._events.put((name, None)))
            return
        if isinstance(result, Failure):
            self._ledger.fail(name, result.reason)
            line = f"{FAILED} {name}: {result.reason}"
            if result.detail:
                self._store.log(result.detail)
        else:
            summary = self._store.save_result(active.task, result)
            figures = f"cost {amount(summary['cost'])}, service level {percent(summary['service_level'])}"
            line = f"{self._ledger.succeed(name, summary)} {name}: {figures}, in {duration(seconds)}"
            self._allowance.record_duration(active.task, seconds)
        del self._active[name]
        active.future.release()
        self._ended, self._busy_seconds = self._ended + 1, self._busy_seconds + seconds
        self._announce(line)

    def _give_up(self, reason: str) -> None:
        """Record every unfinished run as failed, for one reason."""
        names = [*self._active, *(task.name for task in self._waiting)]
        for name in names:
            self._ledger.fail(name, reason)
        self._announce(f"{FAILED} {len(names):,} runs: {reason}")

    def _finish_or_cancel(self) -> None:
        """Keep the results and checkpoints that have arrived, and cancel the runs that are still going."""
        try:
            while not self._events.empty() and self._client.status == "running":
                self._handle(*self._events.get())
        finally:
            if self._active and self._client.status == "running":
                self._client.cancel([active.future for active in self._active.values()])

    def _seconds_left(self) -> float | None:
        """Estimate how long the rest of the batch will take, or return None if there is nothing to go by."""
        known = next((active.task.search_seconds for active in self._active.values()), None)
        each = self._busy_seconds / self._ended if self._ended else known
        if not each or not self._concurrency:
            return None
        active_seconds = sum(max(0.0, each - (time.monotonic() - active.began)) for active in self._active.values())
        return min(self._allowance.seconds_left, (each * len(self._waiting) + active_seconds) / self._concurrency)

    def _show(self) -> None:
        self._display.update(self._ledger.counts, len(self._active), self._seconds_left())

    def _announce(self, line: str) -> None:
        self._store.log(line)
        self._show()
        self._display.say(line)


def _result_of(future: Any) -> RunResult | None:
    """Return a finished future's files or its failure, or None if the result cannot be fetched in time."""
    from distributed import KilledWorker

    try:
        result: RunResult = future.result(timeout=30)
    except TimeoutError:
        return None
    except KilledWorker:
        return Failure("Each worker that took it died. The workers' logs have the reason.")
    except ImportError as error:
        return Failure(
            f"The worker cannot import it ({error}). Install shiftcube on the scheduler and on every worker."
        )
    except Exception as error:
        return Failure(f"Dask could not run it: {type(error).__name__}: {error}")
    return result
