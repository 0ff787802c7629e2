"""Say which rules leave a plan with no rota, and the nearest values that would give it one."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

from ...model.inputs.staffing import LONGEST_RUN, StaffingRules

_MOST_REMEDIES = 3

Change = tuple[str, Sequence[Any]]  # a rule, and its values from the next looser to the loosest


def why_no_rota(rules: StaffingRules, has_a_rota: Callable[[StaffingRules], bool]) -> str:
    """Return sentences that name the rules which bind, each with the nearest value that works."""
    changes = _looser_values(rules)

    def nearest(base: StaffingRules, name: str, values: Sequence[Any]) -> Any:
        """Return the first value that works, given that the last does."""
        return values[
            bisect_left(values, True, hi=len(values) - 1, key=lambda value: has_a_rota(_with(base, name, value)))
        ]

    alone: dict[str, str] = {}
    for name, values in changes:
        if len(alone) < _MOST_REMEDIES and name not in alone and has_a_rota(_with(rules, name, values[-1])):
            alone[name] = _setting(name, nearest(rules, name, values))
    if alone:
        binding = " and ".join(_setting(name, getattr(rules, name)) for name in alone)
        return f"What binds is {binding}. There would be a rota with {', or with '.join(alone.values())}."
    # No one change is enough. So loosen every rule, and then tighten each again as far as it can go.
    loose = rules
    for name, values in changes:
        loose = _with(loose, name, _end_of(loose, rules, name, values[-1], values[-1]))
    if not has_a_rota(loose):
        return "No looser rules were found that give one. Check that no shift lasts for nearly a week."
    for name, values in changes:
        steps = [_end_of(loose, rules, name, values[-1], value) for value in (getattr(rules, name), *values)]
        loose = _with(loose, name, nearest(loose, name, steps))
    differ = [name for name in dict(changes) if getattr(loose, name) != getattr(rules, name)]
    binding, working = (" and ".join(_setting(name, getattr(one, name)) for name in differ) for one in (rules, loose))
    return f"What binds is {binding}, and no one change is enough. There would be a rota with {working}."


def _looser_values(rules: StaffingRules) -> list[Change]:
    """Return each way to loosen one rule. A range can be loosened at either end."""
    changes: list[Change] = []
    for name in ("days_on", "days_off"):
        least, most = getattr(rules, name)
        changes.append((name, [(fewer, most) for fewer in range(least - 1, 0, -1)]))
        changes.append((name, [(least, more) for more in range(most + 1, min(LONGEST_RUN, most + 14) + 1)]))
    if rules.most_nights is not None:
        changes.append(("most_nights", range(rules.most_nights + 1, rules.days_on[1] + 1)))
    changes.append(("rest_hours", [halves / 2 for halves in range(math.ceil(2 * rules.rest_hours) - 1, -1, -1)]))
    if rules.weekly_hours:
        changes.append(("weekly_hours", [float(hours) for hours in range(math.floor(rules.weekly_hours) + 1, 169)]))
    return [(name, values) for name, values in changes if values]


def _with(rules: StaffingRules, name: str, value: Any) -> StaffingRules:
    return rules.model_copy(update={name: value})


def _end_of(loose: StaffingRules, rules: StaffingRules, name: str, loosest: Any, value: Any) -> Any:
    """Return a value for a rule. For a range, only the end that `loosest` moves is taken from it."""
    if not isinstance(value, tuple):
        return value
    now, is_the_low_end = getattr(loose, name), loosest[0] != getattr(rules, name)[0]
    return (value[0], now[1]) if is_the_low_end else (now[0], value[1])


def _setting(name: str, value: Any) -> str:
    return f"{name} = {list(value) if isinstance(value, tuple) else format(value, 'g')}"
