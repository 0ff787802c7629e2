"""What an instance remembers of its import, and of its check against a log."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from .settings import Count, Probability, Section

# Where the drives came from: a regression on distance, a scaling to the logged responses, a default, or the user.
Source = Literal["regressed", "scaled", "assumed", "given"]

MINUTES = np.concatenate([np.arange(0, 30, 0.25), np.arange(30, 60), np.arange(60, 241, 5)])
Shares = Annotated[list[Probability], Field(min_length=len(MINUTES), max_length=len(MINUTES))]


class Curve(Section):
    """The share of calls reached within each of `MINUTES`, so that the check serves any later standards."""

    priority: str  # blank for all calls
    calls: Annotated[int, Field(ge=1)]
    logged: Shares
    modelled: Shares


class LogSettings(Section):
    """How the log was read, so that another is read alike."""

    columns: dict[str, str] = Field(default_factory=dict)
    where: list[str] = Field(default_factory=list)
    count: Literal["dispatches", "incidents"] | None = None  # dispatches, but for rows that only repeat a call
    clock: Literal["dispatch", "call"] = "dispatch"
    timezone: str | None = None
    crs: str | None = None


class PlanRow(Section):
    """A row of today's plan, as much as is needed to notice an edit."""

    hours: str
    base: str


class Baseline(Section):
    """Where the hours and the bases of today's plan came from.

    Each is given by the planner, inferred from a log that shows it clearly, or guessed from one that does not.
    """

    hours: Literal["given", "inferred", "guessed"] = "given"
    bases: Literal["given", "inferred", "guessed"] = "given"
    why_guessed: str = ""  # of the hours: a clause that can follow "since"
    rows: list[PlanRow] = Field(default_factory=list)


class History(Section):
    """The record of an instance's import, and of how well the model matched the log."""

    format: Literal[1] = 1
    unchecked: str = ""  # why there are no curves
    days: Count = 0
    held_out: bool = False  # the days were left out of the fit
    counts_waits: bool = True  # otherwise the log could not show them, and they were left out on both sides
    demand_ratio: float | None = None  # the instance's calls over the log's, if they differ by more than chance
    travel: Source | None = None  # None if the instance was not imported
    plan_is_a_guess: bool = False  # at least as to its bases
    log: LogSettings = LogSettings()
    matched: list[str] = Field(default_factory=list)  # the standards, if they are those that today's plan just met
    bases: list[str] = Field(default_factory=list)  # of the plan that was checked
    marks: dict[str, list[float]] = Field(default_factory=dict)  # see `trust.marks`
    # These are left out of the file while they are empty, so that a release which lacks them can still read it.
    off_in_places: bool = False  # the backtest found faults, whatever its gap at the standards
    baseline: Baseline | None = None
    log_files: list[str] = Field(default_factory=list)  # the names of those that were imported
    options: dict[str, Any] = Field(default_factory=dict)  # that the import was given
    placeholders: dict[str, str] = Field(default_factory=dict)  # the settings that it made up, with their values
    curves: list[Curve] = Field(default_factory=list)
