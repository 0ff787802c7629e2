"""What is being searched for: the shifts on offer, the limits and the standards, as arrays."""

from .cells import Cells
from .constraint_table import (
    ARRIVALS,
    IN_TIME,
    RESPONSE,
    SERVED,
    TRAVEL,
    WAIT_MET,
    WORKLOAD,
    Constraint,
    ConstraintTable,
)
from .constraints import LEAD
from .duties import AVAILABLE, ENDS, STARTS, Duties
from .problem import Problem
from .rules import BUDGET, NO_LIMIT, UNANSWERED, Limit, Rules, check, make_scratch, rows_kept, violation
from .variety import Variety, make_marks, variety_cost

__all__ = [
    "ARRIVALS",
    "AVAILABLE",
    "BUDGET",
    "ENDS",
    "IN_TIME",
    "LEAD",
    "NO_LIMIT",
    "RESPONSE",
    "SERVED",
    "STARTS",
    "TRAVEL",
    "UNANSWERED",
    "WAIT_MET",
    "WORKLOAD",
    "Cells",
    "Constraint",
    "ConstraintTable",
    "Duties",
    "Limit",
    "Problem",
    "Rules",
    "Variety",
    "check",
    "make_marks",
    "make_scratch",
    "rows_kept",
    "variety_cost",
    "violation",
]
