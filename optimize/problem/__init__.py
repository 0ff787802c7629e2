"""The question that a search answers, as arrays: the shifts on offer, the hard rules, the constraints and the
objective.
"""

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
from .duties import AVAILABLE, ENDS, STARTS, Duties, base_of, duty_of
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
    "base_of",
    "check",
    "duty_of",
    "make_marks",
    "make_scratch",
    "rows_kept",
    "variety_cost",
    "violation",
]
