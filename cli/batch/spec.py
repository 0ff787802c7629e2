"""The batch file, and the runs that it stands for."""

import hashlib
import itertools
import json
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ...instances.files import Problems, check_settings, quoted, read_toml
from ...instances.variants import NAMED_SECTIONS
from ...model.inputs.settings import Section
from ..options import PRECISION
from ..requests import EvaluateRequest, LocateRequest, OptimizeRequest, Request, SitesRequest

FORMAT = 1
MAX_RUNS = 100_000
Positive = Annotated[float, Field(gt=0, le=1e9)]

# What each command takes from a run's choices.
OPTIONS = {
    "evaluate": ("engine", "seed", "precision"),
    "optimize": ("budget", "people", "max_changes", "verify", "seconds", "iterations", "seed"),
    "locate": ("objective", "seconds", "iterations", "seed"),
    "sites": ("shortlist", "added_shift", "added_unit_type", "replace_others", "new_ground", "engine", "seed"),
}


class RunOptions(Section):
    """The options of one run. They may be given at the top of the file, in a scenario or in the sweep."""

    instance: str
    command: Literal["evaluate", "optimize", "locate", "sites"]
    plan: str | None = None
    demand_scale: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    closed_sites: list[str] = Field(default_factory=list)
    seed: Annotated[int, Field(ge=0)] = 0
    seconds: Positive | None = None
    iterations: Annotated[int, Field(ge=1)] | None = None
    budget: Annotated[float, Field(ge=0)] | None = None
    people: Annotated[int, Field(ge=1)] | None = None
    max_changes: Annotated[int, Field(ge=0)] | None = None
    verify: bool = True
    objective: Literal["service-level", "travel"] = "service-level"
    engine: Literal["auto", "exact", "approx", "simulate"] = "auto"
    precision: Annotated[float, Field(gt=0, lt=1)] = PRECISION
    shortlist: list[str] = Field(default_factory=list)
    added_shift: str | None = None
    added_unit_type: str | None = None
    replace_others: bool = False
    new_ground: bool = False

    @property
    def request(self) -> Request:
        seconds, iterations, seed = self.seconds, self.iterations, self.seed
        match self.command:
            case "evaluate":
                return EvaluateRequest(engine=self.engine, precision=self.precision, seed=seed)
            case "optimize":
                return OptimizeRequest(
                    budget=self.budget,
                    people=self.people,
                    max_changes=self.max_changes,
                    verify=self.verify,
                    seconds=seconds,
                    iterations=iterations,
                    seed=seed,
                )
            case "locate":
                return LocateRequest(objective=self.objective, seconds=seconds, iterations=iterations, seed=seed)
            case "sites":
                return SitesRequest(
                    shortlist=self.shortlist,
                    shift=self.added_shift,
                    unit_type=self.added_unit_type,
                    replace_others=self.replace_others,
                    new_ground=self.new_ground or None,
                    engine=self.engine,
                    seed=seed,
                )

    @property
    def objective_name(self) -> str:
        """What the run seeks: "cost", "service-level" or "travel"."""
        if self.command == "optimize" and self.budget is None and self.people is None:
            return "cost"
        return self.objective if self.command == "locate" else "service-level"


class BatchSettings(Section):
    """The settings that belong to the batch as a whole."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    deadline: str | None = None
    timeout_seconds: Positive | None = None
    memory_gb: Positive | None = None
    instances: Annotated[list[str], Field(min_length=1)] | None = None
    seeds: Annotated[list[int], Field(min_length=1)] | None = None
    sweep: dict[str, Any] = Field(default_factory=dict)
    scenario: list[dict[str, Any]] = Field(default_factory=list)


@dataclass(frozen=True)
class BatchRun:
    """One combination of a scenario and the swept values."""

    name: str
    varied: dict[str, Any]  # what sets it apart from the other runs
    choices: RunOptions
    settings: dict[str, Any]  # changes to instance.toml, by dotted name


@dataclass(frozen=True)
class Batch:
    """A batch file that has been read and checked."""

    path: Path
    batch_settings: BatchSettings
    runs: list[BatchRun]
    axes: list[str]  # what tells the runs apart


def read_batch(path: Path) -> Batch:
    """Read a batch file, and list a run for each combination of its scenarios and swept values."""
    problems = Problems()
    raw = read_toml(path, problems) or {}
    if isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
        problems.add(path, f"format {raw['format']} is newer than this release reads ({FORMAT}). Upgrade shiftcube.")
    problems.raise_if_any()
    if isinstance(raw.get("instance"), list) and "instances" not in raw:
        raw["instances"] = raw.pop("instance")
    batch_settings = check_settings(
        BatchSettings, {name: raw.pop(name) for name in BatchSettings.model_fields if name in raw}, path, problems
    )
    problems.raise_if_any()
    assert batch_settings is not None
    common, axes, scenarios = (
        _flatten(raw),
        _axes(batch_settings, path, problems),
        _scenarios(batch_settings, path, problems),
    )
    if (count := len(scenarios) * math.prod(map(len, axes.values()))) > MAX_RUNS:
        problems.add(path, f"it makes {count:,} runs, and the limit is {MAX_RUNS:,}. Sweep fewer values.")
    for name in {name for _, changes in scenarios for name in changes} & axes.keys():
        problems.add(path, f"{name}: it is both swept and set by a scenario. Keep one.")
    problems.raise_if_any()

    runs = []
    for (label, changes), values in itertools.product(scenarios, itertools.product(*axes.values())):
        swept = dict(zip(axes, values, strict=True))
        given = common | changes | swept
        settings = {
            name: given.pop(name)
            for name in list(given)
            if "." in name or name in ("overtime_cost", "cycle", *NAMED_SECTIONS)
        }
        given = {name: None if value == "none" else value for name, value in given.items()}
        if choices := check_settings(RunOptions, given, path, problems):
            scenario = {"scenario": label} if label else {}
            runs.append(BatchRun(_run_name(scenario | swept), scenario | changes | swept, choices, settings))
    _refuse_unused(runs, path, problems)
    problems.raise_if_any()
    return Batch(path, batch_settings, runs, ["scenario", *axes] if batch_settings.scenario else list(axes))


def _flatten(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested tables into dotted names, so that `target.service_level` means the same with and without quotes."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict) and name != "factors":  # travel factors are one setting, whose value is a table
            flat |= _flatten(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def _axes(batch_settings: BatchSettings, path: Path, problems: Problems) -> dict[str, list[Any]]:
    """Return the values of each swept setting, with the instances first and the seeds last."""
    sweep = _flatten(batch_settings.sweep)
    axes: dict[str, list[Any]] = {"instance": batch_settings.instances} if batch_settings.instances else {}
    for name, values in [*sweep.items(), *([("seed", batch_settings.seeds)] if batch_settings.seeds else [])]:
        if name in axes:
            problems.add(path, f"sweep.{name}: it is also given as {name}s. Keep one.")
        axes[name] = values
    for name, values in axes.items():
        if not isinstance(values, list) or not values:
            problems.add(path, f"sweep.{name}: it needs a list of values, such as [1.0, 1.2].")
            axes[name] = []
        elif len({_canonical(value) for value in values}) < len(values):
            problems.add(path, f"{name}: a value is listed twice. Remove one.")
    if "closed_sites" in axes:
        axes["closed_sites"] = [[sites] if isinstance(sites, str) else sites for sites in axes["closed_sites"]]
    return axes


def _scenarios(batch_settings: BatchSettings, path: Path, problems: Problems) -> list[tuple[str, dict[str, Any]]]:
    """Return each scenario's name and changes. A file with no scenarios has one, which is nameless."""
    scenarios = []
    for number, section in enumerate(batch_settings.scenario, 1):
        changes = _flatten(section)
        if not isinstance(label := changes.pop("name", None), str) or not label.strip():
            problems.add(path, f"scenario {number}: it needs a name.")
        scenarios.append((str(label), changes))
    for label, times in Counter(label for label, _ in scenarios).items():
        if times > 1:
            problems.add(path, f"scenario {quoted(label)}: the name is used twice. Give each its own.")
    return scenarios or [("", {})]


def _refuse_unused(runs: list[BatchRun], path: Path, problems: Problems) -> None:
    """Report each option that is given although none of the batch's commands uses it."""
    commands = sorted({run.choices.command for run in runs})
    known = {name for options in OPTIONS.values() for name in options}
    used = {name for command in commands for name in OPTIONS[command]} | {"seconds", "iterations"}
    given = {name for run in runs for name in run.choices.model_fields_set}
    for name in sorted((given & known) - used):
        problems.add(path, f"{name}: {' and '.join(commands)} has no use for it. Remove it.")


def _canonical(value: Any) -> str:
    return json.dumps(_int_if_whole(value), sort_keys=True, default=str)


def _int_if_whole(value: Any) -> Any:
    """Turn a whole float into an integer, since 1.0 and 1 are the same setting."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def digest(value: Any) -> str:
    """Return a hash of a value that does not depend on the order of its keys."""
    return hashlib.sha256(_canonical(value).encode()).hexdigest()


def shown(value: Any) -> str:
    """Format a setting's value for a table or a message."""
    if isinstance(value, list):
        return "; ".join(map(str, value)) or "none"
    return str(value)


def _run_name(varied: dict[str, Any]) -> str:
    """Name a run. The name is readable, safe for a folder, and the same whatever other runs the file has."""
    parts = [
        f"seed{value}" if name == "seed" else shown(_int_if_whole(value))
        for name, value in sorted(varied.items(), key=lambda item: item[0] == "seed")
    ]
    readable = re.sub(r"[^A-Za-z0-9.]+", "-", "-".join(parts)).strip("-.")[:60]
    unique = digest({name: _canonical(value) for name, value in varied.items()})[:10]
    return "-".join(filter(None, ["run", readable, unique]))
