"""The [target] section of instance.toml, as standards."""

from ..measures.measure import MEAN_TRAVEL, SERVICE_LEVEL, WAIT_SERVICE_LEVEL, Measure
from ..measures.standards import TARGET, Standard
from .settings import Target


def standards_of(target: Target) -> tuple[Standard, ...]:
    """The standards that a [target] section sets. The service level comes first."""
    bounds: list[tuple[str, Measure, float | None]] = [
        (TARGET, SERVICE_LEVEL, target.service_level),
        (f"{TARGET}, waiting", WAIT_SERVICE_LEVEL, target.wait_service_level),
        (f"{TARGET}, mean drive", MEAN_TRAVEL, target.mean_travel_minutes),
    ]
    return tuple(
        Standard(name, measure, required, target.response_minutes, target.period_minutes)
        for name, measure, required in bounds
        if required is not None
    )
