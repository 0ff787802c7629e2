"""Today's plan, as the units' activity in a log shows it. `inferring.py` has the steps."""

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
