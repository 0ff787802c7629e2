"""Work out which column of a log holds what.

The user's word comes first, then a usual heading, and then the heading's words together with the column's cells.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from ....model.arrays import Floats
from ....model.inputs.instance import Places
from ...files import Problems, Sheet
from .coordinates import parse_degrees, parse_pairs
from .durations import is_a_response, stated_start
from .headings import STAMPS, TRANSPORT, is_about_a_duration, is_about_time, position, recognise, suggests, words_of
from .name_columns import name_columns, suggested_name_columns
from .notations import DAY_SECONDS, Notation, in_likeliest_unit, notation_of, parse_column, stated_unit
from .timestamps import BLANK, CLOCK_ONLY, DATE_ONLY, DAY_FIRST, FORM, FULL, MONTH_FIRST, UNIX

_MAX_COLUMNS = 500  # only this many columns are looked into
_NEAR_DEGREES = 1.5  # a column of numbers this close to the bases' latitude holds latitudes
_MOST_PAIRS = 300  # cells of a column that are searched for coordinates
_WORTH_OF_AN_AREA = 0.25  # beside that of a point
_CLEARLY_MORE = 1.2  # a column that is less likely to be the place must place so many times as many rows
_HALF = re.compile(r"\s*[ap]\.? ?m\.?\s*", re.IGNORECASE)
_TWELVE_HOURS = re.compile(r"(?<![\d:])(0?[1-9]|1[012])(:\d\d){1,2}\s*$")
_DATA_CELL = re.compile(r"\s*[('\"]?(-?\d{1,9}[.,]\d{3,}|\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}.*|\d{10,14})\W*")

Kind = Literal["stamps", "dates", "clocks", "durations", "blank", "other"]


def is_data(cells: list[str]) -> bool:
    """Return whether a row has a date or a coordinate, which no header has."""
    return any(_DATA_CELL.fullmatch(cell[:100]) for cell in cells)


class ColumnSample:
    """Rows from all through a file, from which to tell what its columns hold."""

    def __init__(self, sheet: Sheet, rows: Sequence[list[str]]) -> None:
        self._sheet, self.header, self._rows = sheet, sheet.header, rows
        self._cells = [
            [cells[at] for cells in rows if at < len(cells) and cells[at].strip()] for at in range(len(sheet.header))
        ]
        self._pairs: dict[int, Floats] = {}

    def example(self, at: int) -> str:
        """Return a column's first cell that is not blank."""
        return next(iter(self._cells[at]), "")

    def of_kind(self, *kinds: Kind) -> list[int]:
        """Return the indices of the columns of these kinds. "clocks" are times of day without dates."""
        return [at for at, kind in enumerate(self._kinds) if kind in kinds]

    @property
    def halves(self) -> list[int]:
        """The columns that have only the AM or PM of the times in the column before them."""
        return [
            at
            for at in range(1, min(_MAX_COLUMNS, len(self.header)))
            if self._cells[at] and all(_HALF.fullmatch(cell) for cell in self._cells[at])
            if all(_TWELVE_HOURS.search(cell) for cell in self._cells[at - 1])
        ]

    def choose(
        self, stated: Mapping[str, str], near: Places | None, problems: Problems, in_utc: bool = False
    ) -> dict[str, int]:
        """Return the index of the column for each role.

        `stated` has the headings that the user gave, where `none` leaves a role out. `near` is where the calls should
        be. Of two columns with the same stamp in UTC and in local time, `in_utc` asks for the first.
        """
        named = {
            role: at
            for role, heading in stated.items()
            if heading.casefold() != "none"
            and (at := position(self.header, heading, self._sheet.path, problems)) is not None
        }
        usual = recognise(self.header)
        # The other columns are found as if none were named, so that naming one changes no other.
        found = name_columns(self.header, self._cells, len(self._rows), usual)
        stamps = self._timestamp_columns(usual, found.get("incident"))
        found |= {role: self._on_the_wanted_clock(at, in_utc) for role, at in stamps.items()}
        if stated.keys() & {"lat", "lon"}:
            found |= self._lat_and_lon(usual, near)
        elif "location" not in stated:
            found |= self.places(near)
        taken = {role: at for role, at in named.items() if role in STAMPS}
        chosen = {
            role: at for role, at in found.items() if role not in stated and not _is_taken(role, at, taken)
        } | named
        if "time" not in chosen and "time" not in stated:
            chosen |= self._fallback_time_column({role: chosen[role] for role in STAMPS if role in chosen}, usual)
        free = [at for at in self.of_kind("stamps", "clocks") if at not in chosen.values()]
        leaving = [at for at in free if suggests(self.header[at], TRANSPORT)]
        if leaving and "arrival" in chosen and TRANSPORT not in stated:
            chosen[TRANSPORT] = leaving[0]
        unused = ("location",) if "lat" in chosen and "lon" in chosen else ("lat", "lon")
        return {role: at for role, at in chosen.items() if role not in unused}

    def notations(self, roles: Mapping[str, int], is_date_named: bool) -> dict[str, Notation]:
        """Return the notation of each role's column, for the roles that are times.

        Stamps that are all on one day are times of day, if the column of dates has other days.
        """
        found = {
            role: in_likeliest_unit(self._notations[at], self._cells[at], self.header[at], role)
            for role, at in roles.items()
            if role in (*STAMPS, TRANSPORT)
        }
        if "time" in found and found["time"].is_a_duration and ":" in self.example(roles["time"]):
            found["time"] = Notation.STAMPS  # a log of the small hours
        heading = self.header[roles["date"]] if "date" in roles else ""
        is_the_calls_date = is_date_named or "date" in recognise([heading]) or suggests(heading, "time")
        if "date" in roles and is_the_calls_date and self._days_in(roles["date"]) > 2:
            found |= {role: Notation.DUMMY_DATE for role in found if self._days_in(roles[role]) == 1}
        return found

    def suggestions(self, roles: Mapping[str, int]) -> dict[str, list[str]]:
        """Return the headings of unused columns that may hold the unit, the incident or the response, by role."""
        free = [at for at in self.of_kind("other", "durations") if at not in roles.values()]
        names = [at for at in free if self._kinds[at] == "other"]
        found = suggested_name_columns(self.header, self._cells, len(self._rows), names)
        found["arrival"] = [at for at in free if self._kinds[at] == "durations" and is_a_response(self.header[at])]
        return {role: [self.header[at] for at in own] for role, own in found.items() if own}

    def places(self, near: Places | None) -> dict[str, int]:
        """Return the columns for `lat` and `lon`, or the one for `location`, whichever place most rows."""
        usual = recognise(self.header)
        options = [{"location": 0}] if self._sheet.has_geometry else []
        options += [both] if len(both := self._lat_and_lon(usual, near)) == 2 else []
        columns = [*([usual["location"]] if "location" in usual else []), *self.of_kind("other")]
        options += [{"location": at} for at in dict.fromkeys(columns) if at < _MAX_COLUMNS and self._holds_pairs(at)]
        options += [{"location": usual["location"]}] if "location" in usual else []
        placed = [self._rows_placed(option) for option in options]
        if self._sheet.has_geometry and self._cells[0] and not near:  # a zone's own shape, whatever else it has
            return {"location": 0}
        enough = (option for option, rows in zip(options, placed, strict=True) if _CLEARLY_MORE * rows >= max(placed))
        return next(enough, {})

    def _rows_placed(self, columns: dict[str, int]) -> float:
        """Return about how many rows of the sample have coordinates, other than 0, in some columns."""
        if "location" not in columns:
            return min(int((np.abs(parse_degrees(self._cells[at])) > 0).sum()) for at in columns.values())
        pairs = self._pairs_in(columns["location"])
        if "POLYGON" in self.example(columns["location"])[:40].upper():  # an area places a call only roughly
            return _WORTH_OF_AN_AREA * len(self._cells[columns["location"]])
        return len(self._cells[columns["location"]]) * float(
            np.nan_to_num(pairs).any(axis=0).mean() if pairs.size else 0
        )

    @cached_property
    def _notations(self) -> list[Notation]:
        return [
            notation_of(self._cells[at], heading) if at < _MAX_COLUMNS else Notation.STAMPS
            for at, heading in enumerate(self.header)
        ]

    def _days_in(self, at: int) -> int:
        """Return the number of different dates in a column."""
        stamps = parse_column(self._cells[at] or [""], self._notations[at])
        seconds = np.fmin(stamps[MONTH_FIRST], stamps[DAY_FIRST])[np.isin(stamps[FORM], (FULL, DATE_ONLY, UNIX))]
        return len(np.unique(seconds[np.isfinite(seconds)] // DAY_SECONDS))

    @cached_property
    def _kinds(self) -> list[Kind]:
        return [self._kind(at) if at < _MAX_COLUMNS else "other" for at in range(len(self.header))]

    def _kind(self, at: int) -> Kind:
        """Return whether a column holds whole timestamps, dates, times of day, durations, nothing, or other things."""
        if self._notations[at].is_a_duration:
            return "durations" if is_about_a_duration(self.header[at]) or ":" in self.example(at) else "other"
        stamps = parse_column(self._cells[at] or [""], self._notations[at])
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
        at_midnight = (form == DATE_ONLY) | (np.isin(form, (FULL, UNIX)) & (seconds % DAY_SECONDS == 0))
        return "dates" if at_midnight[real].mean() > 0.9 else "stamps"

    def _timestamp_columns(self, usual: dict[str, int], incident: int | None) -> dict[str, int]:
        """Return the column for each role that is a time. `usual` has the columns with usual headings."""
        kinds = self._kinds
        usual = {role: at for role, at in usual.items() if role == "time" or kinds[at] != "durations"}
        found = {role: at for role, at in usual.items() if role in STAMPS and kinds[at] not in ("other", "durations")}
        for role in ("available", "arrival", "enroute", "dispatch", "time"):
            free = [at for at in self.of_kind("stamps", "clocks") if at not in found.values()]
            fitting = [at for at in free if suggests(self.header[at], role)]
            if fitting and (role not in found or kinds[found[role]] in ("dates", "blank")):
                found[role] = min(fitting, key=lambda at: self._preference(at, role, incident))
            elif role != "time" and role in found:
                found[role] = min([found[role], *fitting], key=lambda at: self._preference(at, role, incident))
        unfit = {role: at for role, at in usual.items() if role in STAMPS and at not in found.values()}
        found = {
            role: at for role, at in unfit.items() if role == "time" or not self._notations[at].is_a_duration
        } | found
        if "time" not in found or kinds[found["time"]] in ("dates", "other"):
            found |= self._fallback_time_column(found, usual)
        if "arrival" not in found:
            found |= self._response_column(has_dispatch=found.get("dispatch") not in (None, found.get("time")))
        dates = sorted(self.of_kind("dates"), key=lambda at: not suggests(self.header[at], "time"))
        if "date" in usual and (not dates or kinds[usual["date"]] in ("dates", "stamps")):
            dates = [usual["date"]]
        return found | ({"date": dates[0]} if dates else {})

    def _on_the_wanted_clock(self, at: int, in_utc: bool) -> int:
        """Return a column, or its twin if that has the same stamp on the wanted clock, which is UTC or local time."""

        def stem(column: int) -> list[str]:
            return [word for word in words_of(self.header[column]) if word not in ("utc", "gmt", "local")]

        def is_in_utc(column: int) -> bool:
            return bool({"utc", "gmt"} & set(words_of(self.header[column])))

        twins = (one for one in self.of_kind(self._kinds[at]) if stem(one) == stem(at) and is_in_utc(one) == in_utc)
        return at if is_in_utc(at) == in_utc else next(twins, at)

    def _response_column(self, has_dispatch: bool) -> dict[str, int]:
        """Return a column of response times to serve for the arrival, if its unit and its start are in no doubt."""
        for at in self.of_kind("durations"):
            heading = self.header[at]
            has_a_unit = stated_unit(heading) or self.example(at).count(":") == 2
            if is_a_response(heading) and has_a_unit and (stated_start(heading, "arrival") or not has_dispatch):
                return {"arrival": at}
        return {}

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
        clocks = [at for at in self.of_kind("clocks") if at not in found.values()]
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

    def _lat_and_lon(self, usual: dict[str, int], near: Places | None) -> dict[str, int]:
        found: dict[str, int] = {}
        for role in ("lat", "lon"):
            hinted = [at for at, heading in enumerate(self.header[:_MAX_COLUMNS]) if suggests(heading, role)]
            hinted = [at for at in hinted if np.isfinite(parse_degrees(self._cells[at])).any()]
            candidates = [*([usual[role]] if role in usual else []), *hinted] or self._columns_near(role, near)
            placed = [self._rows_placed({role: at}) for at in candidates]
            if candidates:
                found[role] = next(
                    at for at, rows in zip(candidates, placed, strict=True) if _CLEARLY_MORE * rows >= max(placed)
                )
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

    def _pairs_in(self, at: int) -> Floats:
        if at not in self._pairs:
            self._pairs[at] = parse_pairs(self._cells[at][:: 1 + len(self._cells[at]) // _MOST_PAIRS])
        return self._pairs[at]

    def _holds_pairs(self, at: int) -> bool:
        """Return whether a column has both coordinates in a fair share of its cells."""
        pairs = self._pairs_in(at)
        is_precise = ((pairs.round(2) != pairs) & np.isfinite(pairs)).any(axis=0)
        return bool(pairs.size and is_precise.mean() > 0.3)


def _is_taken(role: str, at: int, named: Mapping[str, int]) -> bool:
    """Return whether the user has named a column for another stamp. The call and its dispatch may share one."""
    others = {other for other, own in named.items() if own == at}
    return role in STAMPS and bool(others) and not (others | {role}) <= {"time", "dispatch"}
