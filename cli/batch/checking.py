"""Read every run's input and check it, before any run starts."""

import warnings
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from ...instances.files import InputError, InputNotice
from ...instances.folder import example_names, find_instance, input_files
from ...model import ShiftcubeError
from ...model.errors import TooLargeError
from ...optimize.api import location_problem, staffing_problem
from ..jobs import Job, prepare, with_scenario
from ..requests import LocateRequest, OptimizeRequest, Request
from .spec import Batch, BatchRun, digest, shown
from .task import InstanceChanges, Task

_MOST_PROBLEMS = 30


def make_tasks(batch: Batch) -> tuple[list[Task], list[Path]]:
    """Return a task for each run, which holds its input as it is now, and the files that the input came from."""
    checker, tasks, problems = _Checker(batch), [], dict[str, str]()
    with warnings.catch_warnings():
        warnings.simplefilter("once", InputNotice)
        for run in batch.runs:
            try:
                tasks.append(checker.task(run))
            except ShiftcubeError as error:
                which = ", ".join(f"{name} = {shown(value)}" for name, value in run.varied.items())
                for line in str(error).splitlines():
                    problems.setdefault(line, f"{batch.path}{f', the run with {which}' if which else ''}: {line}")
                if len(problems) >= _MOST_PROBLEMS:
                    break
    if problems:
        raise InputError(list(problems.values()))
    return tasks, list(checker.contents)


class _Checker:
    """Checks runs and makes their tasks. Input that several runs share is read and checked only once."""

    def __init__(self, batch: Batch) -> None:
        self._home, self._version = batch.path.parent, version("shiftcube")
        self.contents: dict[Path, bytes] = {}
        self._loaded: dict[str, tuple[Job, dict[str, bytes]]] = {}
        self._checked: set[str] = set()

    def task(self, run: BatchRun) -> Task:
        """Check one run, and return its task with the fingerprint by which a finished result is recognised."""
        choices, request = run.choices, run.choices.request
        plan = self._home / choices.plan if choices.plan else None
        key = digest(
            [
                choices.instance,
                choices.plan,
                choices.command,
                run.settings,
                choices.shortlist,
                choices.added_shift,
                choices.added_unit_type,
                choices.new_ground,
            ]
        )
        if key not in self._loaded:
            beside = self._home / choices.instance
            folder = find_instance(
                choices.instance if choices.instance in example_names() and not beside.exists() else beside
            )
            job = prepare(request, choices.instance, folder, [plan] if plan else [], run.settings)
            if len(self._loaded) > 64:
                self._loaded.clear()
            self._loaded[key] = job, {path.name: self._read(path) for path in input_files(folder)}
        job, files = self._loaded[key]
        if (variant := digest([key, choices.closed_sites, choices.budget, choices.max_changes])) not in self._checked:
            _check(with_scenario(job, 1.0, choices.closed_sites), request)
            self._checked.add(variant)
        changes = InstanceChanges(run.settings, choices.demand_scale, choices.closed_sites)
        record = job.record | {"options": request.recorded, "changes": asdict(changes)}
        record["fingerprint"] = digest(
            {name: value for name, value in record.items() if name not in ("instance", "plans")}
        )
        plan_file = (job.inputs[-1].suffix, self._read(job.inputs[-1])) if plan else None
        roads = job.instance.landscape.roads
        roads_file = (roads.path.name, self._read(roads.path)) if roads else None
        return Task(run.name, request, files, plan_file, roads_file, changes, record, self._version)

    def _read(self, path: Path) -> bytes:
        if path not in self.contents:
            self.contents[path] = path.read_bytes()
        return self.contents[path]


def _check(job: Job, request: Request) -> None:
    """Build a search's problem, only to raise any error that its settings would cause."""
    with suppress(TooLargeError):  # that is the run's own failure, and no fault of the file
        if isinstance(request, OptimizeRequest):
            staffing_problem(job.instance, job.today, request.budget, request.max_changes)
        elif isinstance(request, LocateRequest):
            location_problem(job.instance, job.today, request.objective)
