"""The sections of instance.toml that the model and the search read."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Minutes = Annotated[float, Field(ge=0, le=100_000)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**9)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Service(Section):
    on_scene_minutes: Annotated[float, Field(gt=0, le=100_000)]
    turnout_minutes: Minutes = 0.0
    travel_spread: Annotated[float, Field(ge=0, le=3)] = 0.0
    travel_in_service: bool = True
    queue_limit: Count | None = None


class Target(Section):
    """What must hold in every period that has calls."""

    response_minutes: Annotated[float, Field(gt=0, le=100_000)]
    service_level: Probability
    wait_minutes: Minutes = 0.0
    period_minutes: Annotated[int, Field(ge=1)] = 60
    wait_service_level: Probability | None = None
    mean_travel_minutes: Minutes | None = None


class Limits(Section):
    fleet: Count | None = None
    open_bases: Count | None = None
