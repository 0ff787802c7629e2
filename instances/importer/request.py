"""What the user asked of an import."""

from dataclasses import dataclass
from pathlib import Path

from ...model.clock import DAY, WEEK
from ..files import Problems
from ..folder import Folder
from .log import LogOptions


@dataclass(frozen=True)
class Request:
    """The options of an import. None means that it is worked out, or takes a default that the notes state."""

    log: LogOptions
    bases: Path
    base_name: str | None = None
    name: str | None = None
    plan: Path | None = None
    confirm_plan: bool = False  # the plan is the one that is run, even if it is just what an import guessed
    priority_order: tuple[str, ...] = ()
    match_today: bool = False
    cycle: str | None = None  # "day" by default, or "week"
    grid_km: float | None = None
    travel: Path | None = None
    roads: Path | None = None
    road_factor: float | None = None
    minutes_per_km: float | None = None
    fixed_minutes: float | None = None
    on_scene_minutes: float | None = None
    on_scene_cv: float | None = None
    turnout_minutes: float | None = None
    response_minutes: float | None = None
    service_level: float | None = None

    @property
    def cycle_minutes(self) -> int:
        return WEEK if self.cycle == "week" else DAY

    def folder_reader(self) -> Folder:
        """Return a `Folder` with no problems yet, for reading the user's own tables as an instance's are read."""
        return Folder(Path(), self.cycle_minutes, self.log.dialect, Problems())

    @property
    def wants_todays_standards(self) -> bool:
        """Whether the standards are to be those that today's plan just meets.

        That is also the default for a log with priorities. --match-today with --response-minutes alone asks for today's
        share within those minutes.
        """
        if self.service_level is not None:
            return False
        has_priorities = self.log.columns.get("priority", "none").casefold() != "none"
        return self.match_today or (has_priorities and self.response_minutes is None)
