"""The process that does the runs, one after another. It reads tasks from standard input, and ends when that closes.

So it cannot outlive the worker that started it, however the worker ends.
"""

import gc
import os
import pickle
import queue
import shutil
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from ..requests import EvaluateRequest
from .task import Checkpoint, Failure, RunResult, Task

READY, STARTED = "ready", "started"
_IDLE_SECONDS = 60
_CHECKPOINT_SECONDS = 5

Send = Callable[[object], None]


def main(scratch: Path) -> None:
    """Do each task that arrives, until the input closes or no task has come for a minute."""
    gc.set_threshold(100_000)  # as in the command itself
    tasks: queue.Queue[Task] = queue.Queue()
    task_pipe, result_pipe = take_over_stdio()

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                tasks.put(pickle.load(task_pipe))
        leave()

    def send(message: object) -> None:
        pickle.dump(message, result_pipe)
        result_pipe.flush()

    threading.Thread(target=listen, daemon=True).start()
    warnings.simplefilter("ignore")  # the driver has shown the input's notices
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            task = tasks.get(timeout=_IDLE_SECONDS)
            send(READY)
            send(_result_of(task, scratch, send))
    leave()


def take_over_stdio() -> tuple[BinaryIO, BinaryIO]:
    """Return private copies of standard input and output, and put the originals out of every library's reach.

    What a library prints must not mix with the results. And on Windows, NumPy and SciPy look at standard input as they
    load, which hangs while another thread is reading it.
    """
    task_pipe, result_pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return task_pipe, result_pipe


def _result_of(task: Task, scratch: Path, send: Send) -> RunResult:
    """Do a task in a temporary folder, and turn any error into a `Failure`."""
    from ...model import ShiftcubeError

    try:
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            return _run(task, Path(folder), send)
    except ShiftcubeError as error:
        return Failure(" ".join(str(error).splitlines()))
    except MemoryError:
        return Failure("It ran out of memory.")
    except OSError as error:
        return Failure(f"The worker could not use its temporary folder ({error.strerror}).", traceback.format_exc())
    except Exception as error:
        return Failure(f"A fault in shiftcube: {type(error).__name__}: {error}", traceback.format_exc())


def _run(task: Task, folder: Path, send: Send) -> RunResult:
    """Do a task, restarting from its checkpoint if it has one, and return the files of its result."""
    from ...instances import load_plan
    from ...model.trust import matches_today
    from ...model.warmup import compile_engines
    from ...optimize import Proposal
    from ...optimize.api import evaluate_today
    from ...optimize.warmup import compile_all
    from ..jobs import JobMonitor, compute, prepare, with_scenario, write

    if isinstance(task.request, EvaluateRequest):
        compile_engines(*(["exact", "approx", "simulate"] if task.request.engine == "auto" else [task.request.engine]))
    else:
        compile_all()
    send(STARTED)
    source, changes, (plans, settings) = task.record["instance"], task.changes, _unpack(task, folder)
    job = prepare(task.request, source, folder / "instance", plans, settings, source)
    job = replace(with_scenario(job, changes.demand_scale, changes.closed_sites), record=task.record)
    if job.instance.change_cost or matches_today(job.instance):  # the search must begin from today's own plan
        task = replace(task, checkpoint=None)
    today, spent = job.today, task.checkpoint.seconds if task.checkpoint else 0.0
    if task.search_seconds and task.keeps_checkpoints:
        seconds = max(task.search_seconds - spent, task.search_seconds / 4)
        job = job.with_seconds(seconds)
        job = replace(job, record=task.record | {"seconds_given": seconds, "seconds_before_restart": spent})
        if task.checkpoint:
            (folder / "best.csv").write_text(task.checkpoint.plan, "utf-8")
            job = replace(job, plans=[load_plan(folder / "best.csv", job.instance)])
    outcome = compute(job, JobMonitor(_checkpointer(spent, send)) if task.keeps_checkpoints else None)
    if task.checkpoint and isinstance(outcome, Proposal):
        outcome = replace(outcome, today=evaluate_today(job.instance, today, outcome.evaluation.engine))
    write(job, outcome, folder / "result")
    return {path.name: path.read_bytes() for path in (folder / "result").iterdir()}


def _unpack(task: Task, folder: Path) -> tuple[list[Path], dict[str, Any]]:
    """Write a task's files into the folder.

    Return the paths of its plans, and its changes to the settings, which now include where the road map is.
    """
    for part in ("instance", "roads"):
        (folder / part).mkdir()
    for name, content in task.files.items():
        (folder / "instance" / name).write_bytes(content)
    plans, settings = [], dict(task.changes.settings)
    if task.plan_file:
        plans.append(folder / f"plan{task.plan_file[0]}")
        plans[0].write_bytes(task.plan_file[1])
    if task.roads_file:
        (folder / "roads" / task.roads_file[0]).write_bytes(task.roads_file[1])
        settings["travel.roads"] = f"../roads/{task.roads_file[0]}"
    return plans, settings


def _checkpointer(spent: float, send: Send) -> Callable[[Any], None]:
    """Return a progress callback that sends the best plan whenever it changes, and also every few seconds."""
    from ...model.native import working_seconds
    from ...results.files.tables import csv_text, plan_table

    began, saved, saved_at = working_seconds(), None, 0.0

    def save(progress: Any) -> None:
        nonlocal saved, saved_at
        now = working_seconds() - began
        if progress.best and (progress.best is not saved or now > saved_at + _CHECKPOINT_SECONDS):
            saved, saved_at = progress.best, now
            send(Checkpoint(csv_text(plan_table(saved.instance, saved.plan)), spent + now))

    return save


if __name__ == "__main__":
    main(Path(sys.argv[1]))
