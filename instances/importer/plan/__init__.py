"""Today's plan, as the units' activity in a log shows it. `inferring.py` has the steps."""

from .activity import Evidence
from .base_assignment import Ground
from .findings import NoRow
from .home_bases import is_telling
from .inference import infer_plan
from .inferred_plan import FEWEST_CALLS_TO_NAME, Today
from .user_plan_check import faults_of

__all__ = ["FEWEST_CALLS_TO_NAME", "Evidence", "Ground", "NoRow", "Today", "faults_of", "infer_plan", "is_telling"]
