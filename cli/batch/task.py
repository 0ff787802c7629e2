"""What passes between the driver and the workers. No disk is shared, so files travel as bytes."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Checkpoint:
    plan: str  # the text of plan.csv
    seconds: float  # of search so far


@dataclass(frozen=True)
class Task:
    name: str
    command: str
    files: dict[str, bytes]  # the instance's
    plan_file: tuple[str, bytes] | None
    changes: dict[str, Any]  # `prepare`'s settings, demand_scale and closed_sites
    options: dict[str, Any]
    record: dict[str, Any]  # goes into summary.json
    version: str
    timeout_seconds: float = 0.0
    memory_bytes: float | None = None
    checkpoint: Checkpoint | None = None
    topic: str = ""  # of the events that carry checkpoints

    @property
    def keeps_checkpoints(self) -> bool:
        """A run with an iteration limit starts afresh, so that it repeats exactly."""
        return self.options.get("seconds") is not None and self.options["iterations"] is None


@dataclass(frozen=True)
class Failure:
    reason: str
    detail: str = ""  # for the log


Answer = dict[str, bytes] | Failure  # the files of a result folder
