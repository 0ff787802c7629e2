"""The figures on a report's first page, which can be printed on one sheet and sent to a budget meeting."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...model import Evaluation, Instance
from ...model.inputs.costs import is_in_hours
from ...model.inputs.placeholders import remaining_placeholders
from ..text.against_today import AgainstToday
from ..text.districts import DistrictComparison, late_calls
from ..text.money import rounded_yearly
from ..text.people import head_count_of, people_cell, yearly_cost_cell
from ..text.wording import amount, calls_phrase, joined, lead_calls, percent, points, upper_first, worst_period_noun

_ROWS_ON_EACH_SIDE, _PRIORITIES = 16, 2  # the most that fit in the first page's table of districts


class Tile(NamedTuple):
    """One of the large figures under a report's headline."""

    label: str
    value: str
    today: str  # blank if there is nothing to set it against


def tiles(evaluation: Evaluation, against: AgainstToday | None) -> list[Tile]:
    """Return the main figures. Those that rest on today's hours are given for today only if the hours are known."""
    instance, today = evaluation.instance, against.today if against else None
    known_today = today if against and against.hours_are_known else None
    priced_today = today if against and against.saving else None
    shown: list[tuple[str, Callable[[Evaluation], str], Evaluation | None]] = []
    prices_people = instance.staffing is not None and instance.staffing.person_cost is not None
    currency = f", {instance.currency}" if instance.currency else ""
    if instance.one_off:
        shown.append(("Cost", lambda one: amount(one.summary["cost"]), priced_today))
    else:
        if not is_in_hours(instance) or instance.overtime_cost:
            label = "Paid hours a year, with overtime" if is_in_hours(instance) else "Cost a year"
            if prices_people and not is_in_hours(instance):
                label = "Cost of shifts a year"
            shown.append((label + currency, _yearly_cost, priced_today))
        shown.append(("Unit-hours a year", lambda one: _by_the_year(one, one.summary["unit_hours"]), known_today))
    if instance.staffing:
        staffed_today = known_today if known_today and known_today.instance.staffing else None
        shown.append(("People", lambda one: people_cell(head_count_of(one)), staffed_today))
        if prices_people:
            label = f"Cost of people a year{currency}"
            shown.append((label, lambda one: yearly_cost_cell(head_count_of(one)), staffed_today))
    shown.append(("Vehicles: most on duty", lambda one: amount(one.summary["max_on_duty"]), known_today))
    if not instance.one_off:
        shown.append(("Late calls a year", lambda one: _by_the_year(one, late_calls(one)), today))
    reached = f"{upper_first(lead_calls(instance))} reached in time"
    shown.append((reached, lambda one: percent(one.summary["service_level"], 1), today))
    if evaluation.lead_scores.values.size > 1:
        worst = f"Worst {worst_period_noun(instance)}"
        shown.append((worst, lambda one: percent(one.summary["worst_period_service_level"], 1), today))
    shown.append(("Mean response", _mean_response, today))
    return [Tile(label, show(evaluation), show(before) if before else "") for label, show, before in shown]


def _yearly_cost(evaluation: Evaluation) -> str:
    return _by_the_year(evaluation, evaluation.summary["cost"])


def _by_the_year(evaluation: Evaluation, per_cycle: float) -> str:
    return rounded_yearly(per_cycle * evaluation.instance.cycles_a_year)


def _mean_response(evaluation: Evaluation) -> str:
    minutes = evaluation.summary["mean_response_minutes"]
    return "\u2013" if minutes is None else f"{minutes:.1f} min"


class DistrictTable(NamedTuple):
    """The table of gains and losses. Each row has a district's name, and then the `COLUMNS` for each kind of call."""

    heading: str  # the heading of the column of names
    kinds_of_call: list[str]
    rows: list[list[str]]


COLUMNS = ("Today", "Plan", "Change")


def district_table(districts: DistrictComparison, in_full: bool) -> DistrictTable:
    """Tabulate each district today and under the plan.

    Unless `in_full` is set, the table has only what fits on the first page: the districts that change most.
    """
    by_priority = districts.by_priority[: None if in_full else _PRIORITIES]
    kinds_of_call = [
        f"{upper_first(calls_phrase(districts.instance, one.standard))} within {one.standard.response_minutes:g} min"
        for one in by_priority
    ]
    largest = np.abs([one.change for one in districts.by_priority]).max(axis=0)
    rows = []
    for k in np.sort(np.argsort(-largest, kind="stable")[: None if in_full else 2 * _ROWS_ON_EACH_SIDE]).tolist():
        rows.append([districts.names[k]])
        for one in by_priority:
            change = "" if np.isnan(one.today[k] + one.proposed[k]) else points(one.change[k], 1)
            rows[-1] += [percent(one.today[k], 1), percent(one.proposed[k], 1), change]
    return DistrictTable("District" if districts.are_districts else "Area", kinds_of_call, rows)


def fits_the_first_page(districts: DistrictComparison) -> bool:
    return len(districts.names) <= 2 * _ROWS_ON_EACH_SIDE and len(districts.by_priority) <= _PRIORITIES


def side_by_side(table: DistrictTable) -> list[DistrictTable]:
    """Split a long table into two of half the length, to be printed side by side."""
    rows = table.rows
    half = len(rows) if len(rows) <= _ROWS_ON_EACH_SIDE else math.ceil(len(rows) / 2)
    return [table._replace(rows=part) for part in (rows[:half], rows[half:]) if part]


def placeholders_sentence(instance: Instance) -> str:
    """Say which inputs are still as an import made them up. The text is empty if there are none."""
    phrases = list(_placeholder_phrases(instance))
    return f"These inputs are still placeholders: {joined(phrases)}. They are in instance.toml." if phrases else ""


def _placeholder_phrases(instance: Instance) -> Iterator[str]:
    if instance.history and instance.history.travel and is_in_hours(instance):
        yield "the shifts' costs (each costs its hours)"
    phrases = {
        "name": "the service's name",
        "shift_types": "the shift types",
        "overtime_cost": f"the cost of overtime ({instance.overtime_cost:g} an hour)",
        "change_cost": f"what a change must save ({instance.change_cost:g})",
        "on_scene_minutes": f"the time on scene ({instance.service.on_scene_minutes:g} minutes)",
        "turnout_minutes": f"the turnout ({instance.service.turnout_minutes:g} min)",
        "travel": "the travel times",
        "target": "the target",
    }
    yield from (phrases[name] for name in remaining_placeholders(instance))
