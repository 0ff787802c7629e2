"""What passes between the driver and the workers. No disk is shared, so files travel as bytes."""

from dataclasses import dataclass
from typing import Any

from ..requests import OptimizeRequest, Request, SearchRequest


@dataclass(frozen=True)
class Checkpoint:
    """A search's best plan so far, from which an interrupted run can restart."""

    plan: str  # the text of plan.csv
    seconds: float  # how long the run has searched so far


@dataclass(frozen=True)
class InstanceChanges:
    """How a run's instance differs from its files."""

    settings: dict[str, Any]  # changes to instance.toml, by dotted name
    demand_scale: float
    closed_sites: list[str]


@dataclass(frozen=True)
class Task:
    """All that a worker needs to do one run."""

    name: str
    request: Request
    files: dict[str, bytes]  # the instance's files, by name
    plan_file: tuple[str, bytes] | None  # its suffix, and its content
    roads_file: tuple[str, bytes] | None  # its name, and its content
    changes: InstanceChanges
    record: dict[str, Any]  # goes into summary.json
    version: str
    timeout_seconds: float = 0.0
    memory_bytes: float | None = None
    checkpoint: Checkpoint | None = None
    topic: str = ""  # the Dask topic on which checkpoints are published

    @property
    def search_seconds(self) -> float | None:
        return self.request.seconds if isinstance(self.request, SearchRequest) else None

    @property
    def keeps_checkpoints(self) -> bool:
        """Whether the run saves its best plan, and restarts from it after an interruption.

        A run with an iteration limit starts afresh, so that it repeats exactly. So does one that counts changes from
        today's plan.
        """
        request = self.request
        if isinstance(request, OptimizeRequest) and request.max_changes is not None:
            return False
        return isinstance(request, SearchRequest) and request.seconds is not None and request.iterations is None


@dataclass(frozen=True)
class Failure:
    """Why a run gave no result."""

    reason: str
    detail: str = ""  # for the log


RunResult = dict[str, bytes] | Failure  # the files of a result folder
