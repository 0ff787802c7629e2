"""Figures and targets in a planner's words."""

import math

from ..model import Evaluation, Instance
from ..model.clock import time_label


def percent(share: float | None, digits: int = 2) -> str:
    return "" if share is None or math.isnan(share) else f"{share:.{digits}%}"


def amount(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def period_word(instance: Instance) -> str:
    minutes = instance.target.period_minutes
    return "hour" if minutes == 60 else f"{minutes}-minute period"


def target_phrase(instance: Instance) -> str:
    target = instance.target
    parts = [f"{amount(100 * target.service_level)}% of calls reached within {target.response_minutes:g} minutes"]
    if target.wait_service_level is not None:
        parts.append(f"{amount(100 * target.wait_service_level)}% waiting at most {target.wait_minutes:g} minutes")
    if target.mean_travel_minutes is not None:
        parts.append(f"a mean drive of at most {target.mean_travel_minutes:g} minutes")
    return f"{' and '.join(parts)}, in every {period_word(instance)}"


def period_span(evaluation: Evaluation) -> str:
    """The worst period, as `17:00-18:00`."""
    instance = evaluation.instance
    start = instance.origin + instance.period_starts[evaluation.periods["service_level"].fillna(2).argmin()]
    end = time_label(start + instance.target.period_minutes, instance.cycle_minutes)
    return f"{time_label(start, instance.cycle_minutes)}-{end[-5:]}"
