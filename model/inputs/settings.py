"""The sections of instance.toml that the model and the search read."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

FORMAT = 3  # the newest, of instances and so of their results

Minutes = Annotated[float, Field(ge=0, le=100_000)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**9)]


class Section(BaseModel):
    """A section of a settings file. It cannot be changed, and it refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Service(Section):
    """The [service] section: how long calls take, and how many may wait."""

    on_scene_minutes: Annotated[float, Field(gt=0, le=100_000)]
    turnout_minutes: Minutes = 0.0
    travel_spread: Annotated[float, Field(ge=0, le=3)] = 0.0
    travel_in_service: bool = True
    queue_limit: Count | None = None
    on_scene_distribution: Literal["exponential", "lognormal", "gamma"] = "exponential"
    on_scene_cv: Annotated[float, Field(ge=0.001, le=5)] | None = None

    @model_validator(mode="after")
    def _variation_fits(self) -> Self:
        if self.on_scene_distribution != "exponential" and self.on_scene_cv is None:
            raise ValueError(f"a {self.on_scene_distribution} time on scene needs on_scene_cv, such as 0.5")
        if self.on_scene_distribution == "exponential" and self.on_scene_cv not in (None, 1):
            raise ValueError('on_scene_cv needs on_scene_distribution = "lognormal" or "gamma"')
        return self


class Target(Section):
    """The [target] section: what must hold in every period that has calls."""

    response_minutes: Annotated[float, Field(gt=0, le=100_000)]
    service_level: Probability
    wait_minutes: Minutes = 0.0
    period_minutes: Annotated[int, Field(ge=1)] = 60
    wait_service_level: Probability | None = None
    mean_travel_minutes: Minutes | None = None


class Limits(Section):
    """The [limits] section: the most units on duty at once, the most bases in use, and the highest workload."""

    fleet: Count | None = None
    open_bases: Count | None = None
    workload: Annotated[float, Field(gt=0, le=1)] | None = None
