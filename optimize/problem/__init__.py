"""What is being searched for: the shifts on offer, the limits and the standards, as arrays."""

from .cells import Cells
from .constraints import IN_TIME, KEPT, RESPONSE, TRAVEL, WAIT_MET, WORKLOAD, Gauge, GaugeTable
from .duties import AVAILABLE, ENDS, STARTS, Duties
from .goals import LEAD
from .problem import Problem
from .rules import BUDGET, NO_LIMIT, UNANSWERED, Limit, Rules, check, lacking, make_scratch, rows_kept
from .variety import Variety, make_marks, variety_cost

__all__ = [
    "AVAILABLE",
    "BUDGET",
    "ENDS",
    "IN_TIME",
    "KEPT",
    "LEAD",
    "NO_LIMIT",
    "RESPONSE",
    "STARTS",
    "TRAVEL",
    "UNANSWERED",
    "WAIT_MET",
    "WORKLOAD",
    "Cells",
    "Duties",
    "Gauge",
    "GaugeTable",
    "Limit",
    "Problem",
    "Rules",
    "Variety",
    "check",
    "lacking",
    "make_marks",
    "make_scratch",
    "rows_kept",
    "variety_cost",
]
