"""Turn a plan's shifts into rotas, crews and people. `staffing.py` has the steps."""

from .records import NoRotaError, Rota, Shift, Staffing
from .staffing import head_count, rules_of, staff_by_pattern, staff_plan

__all__ = ["NoRotaError", "Rota", "Shift", "Staffing", "head_count", "rules_of", "staff_by_pattern", "staff_plan"]
