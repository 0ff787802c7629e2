"""Costs and counts as a budget paper gives them: with their unit, and by the year."""

import math

from ...model import Instance
from ...model.inputs.costs import is_in_hours
from .wording import amount, per_cycle_phrase

_SIGNIFICANT_DIGITS = 3  # the model knows no yearly figure more closely than this


def rounded_yearly(value: float) -> str:
    """Format a yearly figure to three significant digits, with no decimals."""
    if abs(value) < 0.5:
        return "0"
    return f"{round(value, min(0, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value))))):,.0f}"


def cost_amount(instance: Instance, cost: float) -> str:
    """Format a cost, such as `USD 24,310`, or `194.4` where there is no currency."""
    return _with_currency(instance, f"{cost:,.0f}" if instance.currency and abs(cost) >= 100 else amount(cost))


def cost_phrase(instance: Instance, cost: float) -> str:
    """Format one cycle's cost, such as `USD 24,310 a day`."""
    return f"{cost_amount(instance, cost)} {per_cycle_phrase(instance)}"


def yearly_amount(instance: Instance, cost: float) -> str:
    """Format what a cycle's cost comes to in a year: `USD 8,870,000`, `71,000 paid hours`, or else a bare number."""
    number = rounded_yearly(cost * instance.cycles_a_year)
    return f"{number} paid hours" if is_in_hours(instance) else _with_currency(instance, number)


def money(instance: Instance, total: float) -> str:
    """Format a sum that is known exactly, such as `USD 4,446,000`."""
    return _with_currency(instance, f"{total:,.0f}")


def _with_currency(instance: Instance, number: str) -> str:
    """Put the currency before a number. A code such as USD is followed by a space, and a sign such as £ is not."""
    if instance.currency is None:
        return number
    return f"{instance.currency}{' ' if instance.currency[-1].isalpha() else ''}{number}"
