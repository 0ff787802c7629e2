"""Infer today's plan from the units' activity in a log. `inference.py` has the steps.

A *vehicle* is a name in the log. A *unit* is a crew on duty, which may use several vehicles. A *fleet* is all the units
of one type, and a unit's *jobs* are the indices of its calls among the fleet's.
"""

from .activity import CallDetails
from .base_assignment import BaseLayout
from .findings import ExclusionReason
from .home_bases import drives_follow_distance
from .inference import infer_plan
from .inferred_plan import MIN_CALLS_TO_NAME, InferredPlan
from .user_plan_check import find_plan_mismatches

__all__ = [
    "MIN_CALLS_TO_NAME",
    "BaseLayout",
    "CallDetails",
    "ExclusionReason",
    "InferredPlan",
    "drives_follow_distance",
    "find_plan_mismatches",
    "infer_plan",
]
