"""Today's plan, as the units' activity in a log shows it. `inferring.py` has the steps."""

from .activity import Evidence
from .findings import NoRow
from .given_plans import faults_of
from .inferring import infer_plan
from .posts import is_telling
from .result import FEWEST_CALLS_TO_NAME, Today
from .spreading import Ground

__all__ = ["FEWEST_CALLS_TO_NAME", "Evidence", "Ground", "NoRow", "Today", "faults_of", "infer_plan", "is_telling"]
