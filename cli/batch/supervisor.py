"""The function that Dask runs for each task.

It supervises a runner process, so that a run which hangs, crashes or uses too much memory takes nothing else with it.
"""

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import psutil

from . import runner
from .task import Checkpoint, Failure, RunResult, Task

_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL_SECONDS = 0.2
_STARTING_SECONDS = 900.0  # for importing and compiling, which do not count against a run
_LONGEST_GAP_SECONDS = 5.0
_NEW_PROCESS_GROUP = 0x200  # `subprocess` has a name for it only on Windows
_ENDED = "ended"


def new_process_group() -> dict[str, Any]:
    """Return the options that make `Popen` start a process in a group of its own."""
    return {"creationflags": _NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}


def process_tree(pid: int) -> list[psutil.Process]:
    """Return a process and all its descendants, or an empty list if it has gone.

    On Windows a virtual environment's Python is only a launcher, and its child does the work.
    """
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    return []


class Stopwatch:
    """Times a run, leaving out pauses of the whole batch.

    It is read several times a second, so a long gap between readings must be a pause.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._last, self._seconds = clock, clock(), 0.0

    def read(self) -> float:
        now = self._clock()
        self._seconds, self._last = self._seconds + min(now - self._last, _LONGEST_GAP_SECONDS), now
        return self._seconds


class Runner:
    """A process that does runs one after another, and the pipes to it."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="shiftcube-")
        command = [sys.executable, "-P", "-m", runner.__name__, self._scratch]
        # It is kept out of the terminal's process group, so Ctrl-C reaches only the driver, which stops all in order.
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _ONE_THREAD, **new_process_group()
        )
        self._messages: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout, suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                self._messages.put(pickle.load(self.process.stdout))
        self.process.wait()
        self._messages.put(_ENDED)

    def stop(self) -> None:
        if self.process.poll() is None:
            for child in process_tree(self.process.pid)[1:]:
                with suppress(psutil.Error):
                    child.kill()
        self.process.kill()
        self.process.wait()
        if self.process.stdin:
            with suppress(OSError):
                self.process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def run(
        self, task: Task, cancelled: Callable[[], bool], on_checkpoint: Callable[[Checkpoint], None]
    ) -> RunResult | None:
        """Have the process do a task, and return its result.

        The result is None if the process had ended before it took the task. The process is stopped if it runs out of
        time or memory, or if the task is cancelled.
        """
        assert self.process.stdin is not None
        with suppress(OSError):
            pickle.dump(task, self.process.stdin)
            self.process.stdin.flush()
        watch, limit, taken, most_bytes = Stopwatch(), _STARTING_SECONDS, False, None
        while True:
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                message = None
            if isinstance(message, dict | Failure):
                return message
            if isinstance(message, Checkpoint):
                on_checkpoint(message)
            taken = taken or message == runner.READY
            if message == runner.STARTED:
                limit, most_bytes = watch.read() + task.timeout_seconds, task.memory_bytes
            if reason := self._failure_reason(task, message == _ENDED, watch.read() > limit, most_bytes, cancelled()):
                self.stop()
                return None if message == _ENDED and not taken else Failure(reason)

    def _failure_reason(self, task: Task, ended: bool, late: bool, most_bytes: float | None, cancelled: bool) -> str:
        """Return the reason why the run must be ended as a failure, or an empty string if it may go on."""
        if ended:
            hint = " The system may have run out of memory." if self.process.returncode == -9 else ""
            return f"Its process ended with status {self.process.returncode}.{hint}"
        if late:
            return (
                f"It was stopped after {task.timeout_seconds:,.0f} seconds. If it needs longer, raise timeout_seconds."
            )
        with suppress(psutil.Error):
            if most_bytes and sum(one.memory_info().rss for one in process_tree(self.process.pid)) > most_bytes:
                return (
                    f"It used more than its {most_bytes / 1e9:.3g} GB of memory. Raise memory_gb, or use fewer workers."
                )
        return "It was cancelled." if cancelled else ""


_idle: queue.LifoQueue[Runner] = queue.LifoQueue()  # runners take seconds to start, so they are reused


def supervise(task: Task) -> RunResult:
    """Do a task in an idle runner or a new one, and publish its checkpoints to the driver."""
    from distributed import get_client, get_worker

    if task.version != version("shiftcube"):
        return Failure(
            f"The worker has shiftcube {version('shiftcube')}, and the batch has {task.version}. Install the same one."
        )
    worker: Any = get_worker()
    key = worker.get_current_task()
    if task.memory_bytes is None and worker.memory_manager.memory_limit:
        task = replace(task, memory_bytes=worker.memory_manager.memory_limit / worker.state.nthreads)
    if task.keeps_checkpoints:  # Dask may be repeating the task because a worker died
        for _, (name, plan, seconds) in get_client().get_events(task.topic):
            if name == task.name:
                task = replace(task, checkpoint=Checkpoint(plan, seconds))

    def cancelled() -> bool:
        state = getattr(worker.state.tasks.get(key), "state", "cancelled")
        worker_is_closing: bool = worker.status.name.startswith("clos")
        return state == "cancelled" or worker_is_closing

    def publish(checkpoint: Checkpoint) -> None:
        worker.log_event(task.topic, [task.name, checkpoint.plan, checkpoint.seconds])

    while True:
        try:
            chosen, is_new = _idle.get_nowait(), False
        except queue.Empty:
            chosen, is_new = Runner(), True
        result = chosen.run(task, cancelled, publish)
        if chosen.process.poll() is None:
            _idle.put(chosen)
        if result is not None or is_new:
            return result or Failure("Its process could not start. The worker's log has the reason.")


def stop_idle_runners() -> None:
    with suppress(queue.Empty):
        while True:
            _idle.get_nowait().stop()
