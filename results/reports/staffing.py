"""The result folder of `shiftcube staff`: the head count, the rotas, and what each named pattern would need."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from ...model.clock import DAY, DAY_NAMES, WEEK, time_label
from ...optimize.rota import Rota, Shift, Staffing
from ...studies import StaffingStudy
from ..files.tables import plan_table
from ..files.workbook import Sheet, workbook
from ..text.money import money
from ..text.people import needs_phrase, people_phrase, staffing_facts
from ..text.standards import Table
from ..text.wording import amount, count, joined, joined_with_more, percent
from .contents import Contents
from .pages import render

_MOST_BASES_NAMED = 4
_NO_CLAIM = "The rules are your own. shiftcube does not check them against any law or agreement."


class Cell(NamedTuple):
    """A day of work in a rota's grid."""

    hours: str
    unit: str
    base: str
    is_night: bool


class Grid(NamedTuple):
    """A rota as it is pinned up, with a row for each week and a column for each day."""

    title: str
    note: str
    weeks: list[list[Cell | None]]


class StaffingReport:
    """The text and tables of a staffing study, for its page, its workbook and the terminal."""

    def __init__(self, study: StaffingStudy) -> None:
        self.study, self.instance, self._rules = study, study.instance, study.rules

    @property
    def headline(self) -> str:
        pattern = f"On the {self.study.pattern} pattern, this" if self.study.pattern else "This"
        return f"{pattern} plan needs {needs_phrase(self.study)}"

    @property
    def sentences(self) -> Iterator[str]:
        study, absence = self.study, self._rules.absence
        cover = f", and {study.people - study.people_in_crews:,} more cover an absence of {amount(100 * absence)}%"
        yield f"The crews hold {people_phrase(study.people_in_crews)}{cover if absence else ''}."
        if study.pattern:
            yield "No fewer crews can follow this pattern while each keeps to its own shifts of the plan."
        elif study.gap:
            yield (
                f"It is proved that no rota has fewer than {count(study.least_crews, 'crew')}, which leaves a gap of "
                f"{percent(study.gap, 1)}. More --seconds may close it."
            )
        else:
            yield "It is proved that no rota with fewer crews keeps the rules."
        if study.spare_hours:
            yield f"The crews have {amount(study.spare_hours)} hours a week between them that no shift needs."
        if study.yearly_cost is None:
            yield "For a yearly cost, give person_cost under [staffing]."

    @property
    def figures(self) -> list[tuple[str, float, int]]:
        """The main figures, each with a label and the number of decimals to show."""
        study, currency = self.study, f", {self.instance.currency}" if self.instance.currency else ""
        cost = [] if study.yearly_cost is None else [(f"Cost of people a year{currency}", study.yearly_cost, 0)]
        return [
            ("People", study.people, 0),
            ("Crews", study.crews, 0),
            ("Lower bound on crews", study.least_crews, 0),
            ("Relief factor", study.relief_factor, 2),
            ("Spare crew-hours a week", study.spare_hours, 1),
            *cost,
        ]

    @property
    def shown_figures(self) -> list[tuple[str, str]]:
        return [(label, f"{value:,.{decimals}f}") for label, value, decimals in self.figures]

    @property
    def rules(self) -> list[str]:
        """The rules that the rotas keep, as sentences."""
        rules, kinds = self._rules, dict.fromkeys(rota.unit_type for rota in self.study.rotas)
        sizes = [f"{people_phrase(self.instance.crew_size(kind))}{f' for {kind}' if kind else ''}" for kind in kinds]
        found = [f"A crew is {joined(sizes)}."]
        if rules.weekly_hours:
            found.append(f"A crew works at most {amount(rules.weekly_hours)} hours in an average week.")
        if rules.rest_hours:
            found.append(f"It rests for at least {amount(rules.rest_hours)} hours between shifts.")
        for name in ("days_on", "days_off"):
            if not rules.pattern or name in rules.model_fields_set:
                least, most = getattr(rules, name)
                number = str(most) if least == most else f"{least} to {most}"
                found.append(f"Its {name.replace('_', ' ')} come in runs of {number}.")
        if rules.most_nights is not None:
            found.append(
                f"It works at most {count(rules.most_nights, 'night')} in a row. A night is a shift that has any time "
                "between 00:00 and 05:00."
            )
        return [
            *found,
            "A shift counts for the day on which it starts.",
            "The relief factor is the number of people that it takes to keep one seat filled at all times.",
            _NO_CLAIM,
        ]

    @property
    def patterns(self) -> Table:
        """The table of what each named pattern would need. One that cannot cover the plan has no row."""
        priced = self.study.yearly_cost is not None
        rows = []
        for name, one in self._options:
            if one:
                cost = [money(self.instance, one.yearly_cost or 0)] if priced else []
                hours = [f"{one.weekly_hours:.1f}", amount(one.spare_hours)]
                rows.append([name, f"{one.crews:,}", f"{one.people:,}", *hours, *cost])
        return ["Pattern", "Crews", "People", "Hours employed", "Spare hours", *["Cost a year"] * priced], rows

    @property
    def pattern_notes(self) -> list[str]:
        """Why each pattern cannot cover the plan, or which rules it breaks. Those with the same note share a line."""
        names: dict[str, list[str]] = {}
        for option in self.study.patterns:
            names.setdefault(option.note, []).append(option.name)
        return [f"{', '.join(own)}: {note}" for note, own in names.items() if note]

    @property
    def _options(self) -> list[tuple[str, Staffing | None]]:
        named = [(option.name, option.staffing) for option in self.study.patterns]
        own = self.study.pattern or "This rota"
        return named if own in dict(named) else [(own, self.study), *named]

    @property
    def patterns_table(self) -> pd.DataFrame:
        """The table for patterns.csv."""
        notes = {option.name: option.note for option in self.study.patterns}
        figures = ("crews", "people", "weekly_hours", "relief_factor", "spare_hours", "yearly_cost")
        return pd.DataFrame(
            {"pattern": name, **{key: getattr(one, key, None) for key in figures}, "note": notes.get(name, "")}
            for name, one in self._options
        ).astype({"crews": "Int64", "people": "Int64"})

    @cached_property
    def grids(self) -> list[Grid]:
        return [_grid(number, rota) for number, rota in enumerate(self.study.rotas, 1)]


def _times(shift: Shift) -> tuple[str, str]:
    """Return a shift's start and end. The end has its weekday if the shift lasts for more than a day."""
    start, minutes = shift.hours
    return time_label(start, DAY), time_label(shift.day * DAY + start + minutes, WEEK if minutes > DAY else DAY)


def _grid(number: int, rota: Rota) -> Grid:
    bases = joined_with_more(sorted({shift.base for shift in rota.days if shift}), _MOST_BASES_NAMED)
    starts = "Each starts at a different week and goes round."
    if rota.crews < rota.weeks:
        weeks = joined([str(week + 1) for week in rota.first_weeks])
        starts = f"It starts at week {weeks}." if rota.crews == 1 else f"They start at weeks {weeks}."
    elif rota.weeks == 1:
        starts = "Every week is the same."
    note = (
        f"{count(rota.crews, 'crew')}. {starts} A crew's shifts average {rota.worked_hours:.1f} hours a week. "
        f"Weekends on which it starts no shift: {rota.weekends_off} in {rota.weeks}."
    )
    cells = [one and Cell("\u2013".join(_times(one)), one.unit, one.base, one.hours.is_night) for one in rota.days]
    for day, shift in enumerate(rota.days):
        if shift:
            for later in range(day + 1, day + math.ceil(shift.hours.minutes / DAY)):
                cells[later % len(cells)] = cells[later % len(cells)] or Cell(
                    "Still on duty", shift.unit, shift.base, True
                )
    rows = [cells[first : first + len(DAY_NAMES)] for first in range(0, len(cells), len(DAY_NAMES))]
    return Grid(f"Rota {number}: {f'{rota.unit_type} at ' if rota.unit_type else ''}{bases}", note, rows)


def _rota_table(rotas: tuple[Rota, ...]) -> pd.DataFrame:
    rows = [
        (number, day // len(DAY_NAMES) + 1, DAY_NAMES[shift.day], *_times(shift), shift.unit, shift.base)
        for number, rota in enumerate(rotas, 1)
        for day, shift in enumerate(rota.days)
        if shift
    ]
    return pd.DataFrame(rows, columns=["rota", "week", "day", "start", "end", "unit", "base"])


def _crews_table(study: StaffingStudy) -> pd.DataFrame:
    rows = [
        (number, rota.weeks, week + 1, rota.unit_type or "", study.instance.crew_size(rota.unit_type))
        for number, rota in enumerate(study.rotas, 1)
        for week in rota.first_weeks
    ]
    table = pd.DataFrame(rows, columns=["rota", "weeks", "first_week", "unit_type", "people"])
    return table.set_axis(table.index + 1).reset_index(names="crew")


def _sheets(report: StaffingReport, tables: dict[str, pd.DataFrame]) -> Iterator[Sheet]:
    summary = Sheet("Summary", [34, 16])
    summary.add_title(f"{report.instance.name}: {report.headline}")
    for label, value, decimals in report.figures:
        summary.add_row([label, value], decimals=decimals)
    summary.add_title("The rules")
    for sentence in (*report.sentences, *report.rules):
        summary.add_note(sentence)
    yield summary
    yield Sheet.of_table("Plan", tables["plan.csv"])
    grids = Sheet("Rota", [7] + [19] * len(DAY_NAMES))
    for grid in report.grids:
        grids.add_title(grid.title)
        grids.add_note(grid.note)
        grids.add_header(["Week", *DAY_NAMES])
        for number, week in enumerate(grid.weeks, 1):
            texts = [cell and "\n".join(cell[:3]) for cell in week]
            grids.add_row([number, *texts], shaded=[False, *(bool(cell and cell.is_night) for cell in week)])
    yield grids
    for title, name in (("Shifts", "rota.csv"), ("Crews", "crews.csv"), ("Patterns", "patterns.csv")):
        yield Sheet.of_table(title, tables[name])


def staffing_contents(study: StaffingStudy) -> Contents:
    report = StaffingReport(study)
    tables = {
        "plan.csv": plan_table(study.instance, study.plan),
        "rota.csv": _rota_table(study.rotas),
        "crews.csv": _crews_table(study),
        "patterns.csv": report.patterns_table,
    }
    summary: dict[str, Any] = {"staffing": staffing_facts(study)}
    summary["unit_hours"] = study.plan.unit_hours(study.instance.cycle_minutes)
    page = render("staffing.html", report=report, weekdays=DAY_NAMES)
    return summary, {**tables, "rota.xlsx": workbook(_sheets(report, tables)), "report.html": page}
