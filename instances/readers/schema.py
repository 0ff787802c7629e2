"""The schema of instance.toml."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...model.inputs.settings import Count, Limits, Minutes, Probability, Section, Service, Target
from ...model.inputs.staffing import CrewSize, StaffingRules
from ..files import known_encoding, quoted, suggestion
from ..roads import SPEEDS_KMH

_LONGEST_CURRENCY = 12

Cost = Annotated[float, Field(ge=0, le=1e12)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Positive = Annotated[float, Field(gt=0, le=100_000)]


class BreakSettings(Section):
    """One of a shift type's `breaks`: its length, and how many hours into the shift it may begin."""

    minutes: Annotated[int, Field(ge=1)]
    earliest_hours: Annotated[float, Field(gt=0, le=168)]
    latest_hours: Annotated[float, Field(gt=0, le=168)] | None = None


class RunSettings(Section):
    """The [run] section, which asks for a one-off run in place of a repeating cycle."""

    start: str
    hours: Annotated[float, Field(gt=0, le=1000)]


class ShiftSettings(Section):
    """A [[shift]] section."""

    name: Name
    hours: Annotated[float, Field(gt=0, le=168)]
    starts: Annotated[list[str], Field(min_length=1)]
    cost: Cost | None = None
    limit: Count | None = None
    breaks: Annotated[list[BreakSettings], Field(max_length=8)] = Field(default_factory=list)
    unit_type: str | None = None


class UnitTypeSettings(Section):
    """A [[unit_type]] section."""

    name: Name
    fleet: Count | None = None
    crew: CrewSize | None = None


class PrioritySettings(Section):
    """A [[priority]] section."""

    name: Name
    share: Annotated[float, Field(ge=0, le=1e12)] | None = None
    units: dict[str, Minutes] | None = None
    reserve: Count = 0
    travel_factor: Annotated[float, Field(gt=0, le=100)] = 1.0
    on_scene_minutes: Positive | None = None
    on_scene_cv: Annotated[float, Field(ge=0.001, le=5)] | None = None
    turnout_minutes: Minutes | None = None
    travel_spread: Annotated[float, Field(ge=0, le=3)] | None = None

    @field_validator("units", mode="before")
    @classmethod
    def _with_handicaps(cls, units: Any) -> Any:
        if units is not None and not (isinstance(units, dict) and units):
            raise ValueError("give each type that may be sent a handicap in minutes, such as { ALS = 0, BLS = 5 }")
        return units


class StandardSettings(Section):
    """A [[standard]] section."""

    name: Name
    priority: str | None = None
    by_district: bool = False
    district: str | None = None
    response_minutes: Positive | None = None
    service_level: Probability | dict[str, Probability] | None = None
    mean_response_minutes: Positive | None = None
    period_minutes: int | Literal["cycle"] = 60

    @field_validator("period_minutes", mode="before")
    @classmethod
    def _minutes_or_cycle(cls, period: Any) -> Any:
        if period != "cycle" and (type(period) is not int or period < 1):
            raise ValueError('it should be a whole number of minutes, or "cycle"')
        return period

    @field_validator("service_level", mode="before")
    @classmethod
    def _share_or_table(cls, level: Any) -> Any:
        """Check the level here, so that one fault is not reported once for each form that it can take."""
        if level == {}:
            raise ValueError("it names no district. Give each a level, such as { North = 0.9, South = 0.85 }")
        by_district = level if isinstance(level, dict) else {None: level}
        for district, share in by_district.items():
            if level is not None and (type(share) not in (int, float) or not 0 <= share <= 1):
                whose = "it" if district is None else f"the level of {quoted(district)}"
                raise ValueError(f"{whose} should be a number from 0 to 1, such as 0.9")
        return level

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        given = [value is not None for value in (self.response_minutes, self.service_level, self.mean_response_minutes)]
        if given not in ([True, True, False], [False, False, True]):
            raise ValueError("give both response_minutes and service_level, or else mean_response_minutes alone")
        if self.by_district and self.district is not None:
            raise ValueError("give either by_district, for each district, or district, for one")
        if isinstance(self.service_level, dict) and not self.by_district:
            raise ValueError("a service_level for each district needs by_district = true")
        return self


class TravelRule(Section):
    """The [travel] section."""

    minutes_per_km: Annotated[float, Field(gt=0, le=1000)] | None = None
    fixed_minutes: Minutes = 0.0
    distance: Literal["straight", "grid"] = "straight"
    factors: dict[str, Annotated[float, Field(gt=0, le=100)]] = Field(default_factory=dict)
    roads: Annotated[str, Field(min_length=1)] | None = None
    road_factor: Annotated[float, Field(gt=0, le=100)] = 1.0
    speeds_kmh: dict[str, Annotated[float, Field(ge=1, le=200)]] = Field(default_factory=dict)

    @field_validator("speeds_kmh")
    @classmethod
    def _known_classes(cls, speeds: dict[str, float]) -> dict[str, float]:
        for name in speeds.keys() - SPEEDS_KMH.keys():
            hint = suggestion(name, SPEEDS_KMH) or f" The classes are {', '.join(SPEEDS_KMH)}."
            raise ValueError(f"there is no class of road {quoted(name)}.{hint}".removesuffix("."))
        return speeds


class FileSettings(Section):
    """The [files] section, which says how the instance's tables were saved."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        return None if name is None else known_encoding(name)


class Settings(Section):
    """The whole of instance.toml."""

    format: Annotated[int, Field(ge=1)]
    name: str | None = None
    cycle: Literal["day", "week"] = "day"
    currency: str | None = None
    overtime_cost: Cost = 0.0
    change_cost: Cost = 0.0
    service: Service
    target: Target | None = None
    unit_type: Annotated[list[UnitTypeSettings], Field(max_length=20)] = Field(default_factory=list)
    priority: Annotated[list[PrioritySettings], Field(max_length=20)] = Field(default_factory=list)
    standard: Annotated[list[StandardSettings], Field(max_length=200)] = Field(default_factory=list)
    shift: list[ShiftSettings] = Field(default_factory=list)
    limits: Limits = Limits()
    travel: TravelRule = TravelRule()
    staffing: StaffingRules | None = None
    run: RunSettings | None = None
    files: FileSettings = FileSettings()

    @field_validator("currency")
    @classmethod
    def _short_name(cls, currency: str | None) -> str | None:
        if currency is not None and not (0 < len(currency.strip()) <= _LONGEST_CURRENCY and currency.isprintable()):
            raise ValueError('it should be a short code or sign, such as "USD" or "£"')
        return currency and currency.strip()
