"""What each command was asked for. A result's summary records these fields, and a batch's fingerprint includes them."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal

_UNLESS_GIVEN = ("detail", "max_changes", "unit_type", "new_ground", "people")


@dataclass(frozen=True, kw_only=True)
class _Request:
    """The fields that every request has. Each subclass adds the options of one command."""

    command: ClassVar[str]
    seed: int

    @property
    def recorded(self) -> dict[str, Any]:
        """The options as a result records them.

        An option that a released version lacked is left out unless it is given, so that its batches still resume.
        """
        return {name: value for name, value in asdict(self).items() if value is not None or name not in _UNLESS_GIVEN}


@dataclass(frozen=True, kw_only=True)
class EvaluateRequest(_Request):
    """A request for `evaluate`."""

    command = "evaluate"
    engine: str
    precision: float
    detail: bool | None = None  # None in a batch, which has no such option


@dataclass(frozen=True, kw_only=True)
class CompareRequest(_Request):
    """A request for `compare`. The plans are given apart from it."""

    command = "compare"
    engine: str
    precision: float


@dataclass(frozen=True, kw_only=True)
class ValidateRequest(_Request):
    """A request for `validate`."""

    command = "validate"
    engine: str
    precision: float


@dataclass(frozen=True, kw_only=True)
class SitesRequest(_Request):
    """A request for `sites`. `new_ground` is None where it is off, so that it is left out of the record."""

    command = "sites"
    shortlist: list[str]
    shift: str | None
    unit_type: str | None = None
    replace_others: bool
    new_ground: Literal[True] | None = None
    engine: str


@dataclass(frozen=True, kw_only=True)
class WhatIfRequest(_Request):
    """A request for `whatif`. Its fields are the keyword arguments of `studies.what_if`."""

    command = "whatif"
    close: list[str]
    move: dict[str, str]
    add: list[str]
    shift: str | None
    unit_type: str | None
    demand: float
    settings: dict[str, Any]
    engine: str
    precision: float


@dataclass(frozen=True, kw_only=True)
class StaffRequest(_Request):
    """A request for `staff`, which uses no random numbers."""

    command = "staff"
    seconds: float | None
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class SearchRequest(_Request):
    """A request for a search, which is limited by time or by its number of moves."""

    seconds: float | None
    iterations: int | None


@dataclass(frozen=True, kw_only=True)
class OptimizeRequest(SearchRequest):
    """A request for `optimize` that gives one plan."""

    command = "optimize"
    budget: float | None
    people: int | None = None
    max_changes: int | None = None
    verify: bool


@dataclass(frozen=True, kw_only=True)
class FrontierRequest(SearchRequest):
    """A request for `optimize --frontier`."""

    command = "frontier"
    levels: list[float] | None
    max_changes: int | None = None
    verify: bool


@dataclass(frozen=True, kw_only=True)
class BestChangesRequest(SearchRequest):
    """A request for `optimize` with a list of numbers for --max-changes."""

    command = "optimize"
    budget: float | None
    max_changes: list[int]
    verify: bool


@dataclass(frozen=True, kw_only=True)
class LocateRequest(SearchRequest):
    """A request for `locate`."""

    command = "locate"
    objective: Literal["service-level", "travel"]


Request = (
    EvaluateRequest
    | CompareRequest
    | ValidateRequest
    | SitesRequest
    | StaffRequest
    | WhatIfRequest
    | OptimizeRequest
    | BestChangesRequest
    | FrontierRequest
    | LocateRequest
)
