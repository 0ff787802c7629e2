"""Questions that take many evaluations to answer. `write_result` writes what each function returns to a folder."""

from .backtesting import Backtest, backtest
from .comparison import Comparison, compare
from .frontiers import Frontier, frontier
from .rostering import StaffingStudy, staff
from .siting import SiteStudy, sites
from .validation import Validation, validate
from .what_ifs import WhatIf, what_if

__all__ = [
    "Backtest",
    "Comparison",
    "Frontier",
    "SiteStudy",
    "StaffingStudy",
    "Validation",
    "WhatIf",
    "backtest",
    "compare",
    "frontier",
    "sites",
    "staff",
    "validate",
    "what_if",
]
