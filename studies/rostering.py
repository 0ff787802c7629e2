"""Turn a plan into rotas and people, and set the patterns that services use beside them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..model import Instance, Plan, ShiftcubeError
from ..model.engines import known_plan
from ..model.inputs.staffing import NAMED_PATTERNS, Pattern
from ..optimize.controls import DEFAULT_SECONDS
from ..optimize.rota import NoRotaError, Staffing, staff_by_pattern, staff_plan


class PatternOption(NamedTuple):
    """What a named pattern would need for a plan."""

    name: str
    staffing: Staffing | None  # None if it cannot cover the plan
    note: str  # why it cannot, or the rules that it would break


@dataclass(frozen=True)
class StaffingStudy(Staffing):
    """The rotas that cover a plan, and the people and the money that they need.

    Attributes:
        rotas: The rotas. Each has its `unit_type`, its `crews`, and its `days`, which are shifts or None.
        least_crews: A proved lower bound on the number of `crews`.
        patterns: For each named pattern, its `name`, the `staffing` that it would need or None, and a `note`.
    """

    patterns: tuple[PatternOption, ...] = ()


def staff(instance: Instance, plan: Plan | None = None, *, seconds: float | None = None) -> StaffingStudy:
    """Build rotating rotas for a plan with the fewest crews, under the rules of the instance's [staffing] section.

    Args:
        instance: The service, as `load_instance` returns it.
        plan: The plan to staff. By default it is the instance's own.
        seconds: The most time to take, which is 60 by default. The best rotas so far are then returned.

    Returns:
        The rotas, with the numbers of `crews` and `people`, the `relief_factor` and the `yearly_cost`.

    Raises:
        ShiftcubeError: There is no plan or no [staffing] section, or no rota keeps the rules. The message then names
            the rules that bind, and the nearest values that would work.
    """
    plan = known_plan(instance, plan)
    if seconds is not None and not 0 < seconds < math.inf:
        raise ShiftcubeError(f"seconds is {seconds}. It must be a finite number above 0.")
    found = staff_plan(instance, plan, seconds or DEFAULT_SECONDS)
    options = tuple(_option(instance, plan, pattern) for pattern in NAMED_PATTERNS)
    return StaffingStudy(instance, plan, found.rotas, found.least_crews, found.pattern, options)


def _option(instance: Instance, plan: Plan, pattern: Pattern) -> PatternOption:
    try:
        staffing, needed = staff_by_pattern(instance, plan, pattern)
    except NoRotaError as error:
        return PatternOption(pattern.name, None, str(error))
    return PatternOption(pattern.name, staffing, f"Your rules would have to become {needed}." if needed else "")
