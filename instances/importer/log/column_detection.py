"""Work out which column of a log holds what.

The user's word comes first, then a usual heading, and then the heading's words together with the column's cells.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from ....model.inputs.instance import Places
from ...files import Problems, Sheet
from .coordinates import parse_degrees, parse_pairs
from .headings import STAMPS, TRANSPORT, is_about_time, position, recognise, suggests, words_of
from .labels import are_small_numbers
from .timestamps import BLANK, CLOCK_ONLY, DATE_ONLY, DAY_FIRST, FORM, FULL, MONTH_FIRST, UNIX, parse_stamps

_MAX_COLUMNS = 500  # only this many columns are looked into
_NEAR_DEGREES = 1.5  # a column of numbers this close to the bases' latitude holds latitudes
_LONGEST_CALL_SIGN = 30
_DATA_CELL = re.compile(r"\s*[('\"]?(-?\d{1,9}[.,]\d{3,}|\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}.*|\d{10,14})\W*")

Kind = Literal["stamps", "dates", "clocks", "blank", "other"]


def is_data(cells: list[str]) -> bool:
    """Return whether a row has a date or a coordinate, which no header has."""
    return any(_DATA_CELL.fullmatch(cell[:100]) for cell in cells)


class ColumnSample:
    """The first rows of a file, from which to tell what its columns hold."""

    def __init__(self, sheet: Sheet, rows: Sequence[list[str]]) -> None:
        self._sheet, self.header, self._rows = sheet, sheet.header, rows
        self._cells = [
            [cells[at] for cells in rows if at < len(cells) and cells[at].strip()] for at in range(len(sheet.header))
        ]

    def example(self, at: int) -> str:
        """Return a column's first cell that is not blank."""
        return next(iter(self._cells[at]), "")

    def of_kind(self, *kinds: Kind) -> list[int]:
        """Return the indices of the columns of these kinds. "clocks" are times of day without dates."""
        return [at for at, kind in enumerate(self._kinds) if kind in kinds]

    def choose(self, stated: Mapping[str, str], near: Places | None, problems: Problems) -> dict[str, int]:
        """Return the index of the column for each role.

        `stated` has the headings that the user gave, where `none` leaves a role out. `near` is where the calls should
        be.
        """
        named = {
            role: at
            for role, heading in stated.items()
            if heading.casefold() != "none"
            and (at := position(self.header, heading, self._sheet.path, problems)) is not None
        }
        usual = recognise(self.header)
        found = self._name_columns(usual)
        found |= self._timestamp_columns(usual, named, (found | named).get("incident"))
        if not stated.keys() & {"lat", "lon"} and "location" in stated:
            places = {}
        elif stated.keys() & {"lat", "lon"}:
            places = self._lat_and_lon(usual, near)
        else:
            places = self.places(near)
        chosen = {role: at for role, at in (found | places).items() if role not in stated} | named
        free = [at for at in self.of_kind("stamps", "clocks") if at not in chosen.values()]
        leaving = [at for at in free if suggests(self.header[at], TRANSPORT) and not self._is_a_duration(at)]
        if leaving and "arrival" in chosen and TRANSPORT not in stated:
            chosen[TRANSPORT] = leaving[0]
        unused = ("location",) if "lat" in chosen and "lon" in chosen else ("lat", "lon")
        return {role: at for role, at in chosen.items() if role not in unused}

    def places(self, near: Places | None) -> dict[str, int]:
        """Return the columns for `lat` and `lon`, or else the one for `location`, or else nothing."""
        if self._sheet.has_geometry and self._cells[0]:
            return {"location": 0}
        usual = recognise(self.header)
        if len(both := self._lat_and_lon(usual, near)) == 2 and any(self._cells[at] for at in both.values()):
            return both
        candidates = [*([usual["location"]] if "location" in usual else []), *self.of_kind("other")]
        if (at := next((at for at in candidates if self._holds_pairs(at)), None)) is not None:
            return {"location": at}
        if len(both) == 2:
            return both
        return {"location": usual["location"]} if "location" in usual else {}

    @cached_property
    def _kinds(self) -> list[Kind]:
        return [self._kind(at) if at < _MAX_COLUMNS else "other" for at in range(len(self.header))]

    def _kind(self, at: int) -> Kind:
        """Return whether a column holds whole timestamps, dates, times of day, nothing, or something else."""
        stamps = parse_stamps(self._cells[at] or [""])
        stamps = stamps[:, stamps[FORM] != BLANK]
        if not stamps.size:
            return "blank"
        seconds, form = np.fmin(stamps[MONTH_FIRST], stamps[DAY_FIRST]), stamps[FORM]
        real, example = np.isfinite(seconds), self.example(at).strip()
        # A plain number may be a date to a spreadsheet, and is more often a postcode or an incident's number.
        is_a_number = bool(re.fullmatch(r"[\d.,]{1,12}|\d+[.,]\d+", example)) and example.count(".") < 2
        if real.mean() < 0.5 or (is_a_number and not is_about_time(self.header[at])):
            return "other"
        if (form[real] == CLOCK_ONLY).mean() > 0.5:
            return "clocks"
        at_midnight = (form == DATE_ONLY) | (np.isin(form, (FULL, UNIX)) & (seconds % 86400 == 0))
        return "dates" if at_midnight[real].mean() > 0.9 else "stamps"

    def _timestamp_columns(self, usual: dict[str, int], named: dict[str, int], incident: int | None) -> dict[str, int]:
        """Return the column for each role that is a time.

        `usual` has the columns with usual headings, and `named` has those that the user gave.
        """
        kinds = self._kinds
        found = {role: at for role, at in usual.items() if role in STAMPS and kinds[at] != "other"}
        found = {role: at for role, at in found.items() if at not in named.values() or role == "dispatch"}
        found |= {role: at for role, at in named.items() if role in STAMPS}
        for role in ("available", "arrival", "enroute", "dispatch", "time"):
            free = [at for at in self.of_kind("stamps", "clocks") if at not in found.values()]
            fitting = [at for at in free if suggests(self.header[at], role) and not self._is_a_duration(at)]
            if fitting and (role not in found or (role not in named and kinds[found[role]] == "dates")):
                found[role] = min(fitting, key=lambda at: self._preference(at, role, incident))
            elif role != "time" and role in found and role not in named and kinds[found[role]] != "blank":
                found[role] = min([found[role], *fitting], key=lambda at: self._preference(at, role, incident))
        found = {role: at for role, at in usual.items() if role in STAMPS and at not in found.values()} | found
        if "time" not in named and ("time" not in found or kinds[found["time"]] in ("dates", "other")):
            found |= self._fallback_time_column(found, usual)
        dates = [usual["date"]] if "date" in usual else self.of_kind("dates")
        dates = sorted(dates, key=lambda at: not suggests(self.header[at], "time"))
        return found | ({"date": dates[0]} if dates else {})

    def _is_a_duration(self, at: int) -> bool:
        """Return whether a column holds durations, such as 00:07:30, which would pass for times of day."""
        if self._kinds[at] != "clocks":
            return False
        if "to" in words_of(self.header[at])[1:-1] and ":" not in self.example(at):  # such as 7.5 in DSP_TO_ONS
            return True
        return bool(np.nanmedian(parse_stamps(self._cells[at])[MONTH_FIRST]) < 2 * 3600 and len(self._cells[at]) > 20)

    def _preference(self, at: int, role: str, incident: int | None) -> tuple[bool, ...]:
        """Return a key by which the best column for a role sorts first.

        A whole stamp comes before a time of day, a unit's before its incident's, and the scene before just any arrival.
        """
        words, is_partial = set(words_of(self.header[at])), self._kinds[at] != "stamps"
        if role == "time":
            return is_partial, "last" in words
        return (
            is_partial,
            not self._differs_within(at, incident),
            bool(words & {"incident", "call", "event", "first", "last"}),
            role == "arrival" and not any("scene" in word for word in words),
            not words & {"unit", "apparatus", "vehicle", "crew"},
            ("first" if role == "available" else "last") in words,
        )

    def _differs_within(self, at: int, incident: int | None) -> bool:
        """Return whether the rows of one incident have different stamps in a column, as its units would."""
        if incident is None:
            return False
        pairs = {(cells[incident], cells[at]) for cells in self._rows if len(cells) > max(at, incident)}
        numbers = [number for number, stamp in pairs if number.strip() and stamp.strip()]
        return len(numbers) > len(set(numbers))

    def _fallback_time_column(self, found: dict[str, int], usual: dict[str, int]) -> dict[str, int]:
        """Choose a column for the time of the call, where no heading says which it is."""
        free = [at for at in self.of_kind("stamps") if at not in found.values()]
        clocks = [at for at in self.of_kind("clocks") if at not in found.values() and not self._is_a_duration(at)]
        if len(clocks) == 1 and self.of_kind("dates"):
            return {"time": clocks[0]}
        if "dispatch" in found:
            return {"time": found["dispatch"]}
        if len(free) == 1:
            return {"time": free[0]}
        if "date" in usual:
            dates = [usual["date"]]
        elif free:
            dates = []
        else:
            dates = self.of_kind("dates")
        return {"time": dates[0]} if dates and "time" not in found else {}

    def _name_columns(self, usual: dict[str, int]) -> dict[str, int]:
        """Return the columns that name the incident and the unit, where there are any."""
        found: dict[str, int] = {}
        for role in ("incident", "unit"):
            hinted = [at for at, heading in enumerate(self.header[:_MAX_COLUMNS]) if suggests(heading, role)]
            candidates = [*([usual[role]] if role in usual else []), *hinted]
            suitable = [at for at in candidates if self._holds_names(at, role)]
            suitable.sort(key=lambda at: role == "unit" and are_small_numbers(self._cells[at]))  # it may be a count
            suitable.sort(key=lambda at: len(self._cells[at]) < len(self._rows) / 2)  # a flat's number is mostly blank
            if suitable:
                found[role] = suitable[0]
        return found

    def _holds_names(self, at: int, role: str) -> bool:
        """Return whether a column's cells could be the names of units, or of incidents.

        A unit's name goes into the instance, so it must not be free text. An incident's is seldom repeated.
        """
        cells = self._cells[at]
        if role == "unit":
            return not cells or float(np.median([len(cell) for cell in cells])) <= _LONGEST_CALL_SIGN
        return len(cells) < 100 or len(set(cells)) > len(cells) / 30

    def _lat_and_lon(self, usual: dict[str, int], near: Places | None) -> dict[str, int]:
        found: dict[str, int] = {}
        for role in ("lat", "lon"):
            hinted = [at for at, heading in enumerate(self.header[:_MAX_COLUMNS]) if suggests(heading, role)]
            hinted = [at for at in hinted if np.isfinite(parse_degrees(self._cells[at])).any()]
            candidates = [usual[role]] if role in usual else hinted or self._columns_near(role, near)
            if candidates:
                found[role] = candidates[0]
        return found

    def _columns_near(self, role: str, near: Places | None) -> list[int]:
        """Return the column whose numbers are close to the known places' coordinates, if there is just one."""
        if near is None:
            return []
        known = near.lat if role == "lat" else near.lon
        if not np.isfinite(known).any():
            return []
        found = []
        for at in self.of_kind("other"):
            values = parse_degrees(self._cells[at])
            close = (np.abs(values - np.nanmedian(known)) < _NEAR_DEGREES) & (values.round(2) != values)
            if close.mean() > 0.5:
                found.append(at)
        return found if len(found) == 1 else []

    def _holds_pairs(self, at: int) -> bool:
        """Return whether a column has both coordinates in each cell."""
        pairs = parse_pairs(self._cells[at][:100])
        is_precise = ((pairs.round(2) != pairs) & np.isfinite(pairs)).any(axis=0)
        return bool(pairs.size and is_precise.mean() > 0.3)
