"""Stream a call log into arrays, keeping only the columns that matter."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....model.arrays import Bools, Floats, Ints
from ....model.inputs.instance import Places
from ...files import InputError, Problems, Sheet, UnreadableError, contents_of, notice, quoted
from .coordinates import parse_degrees, parse_pairs
from .cut_downloads import why_cut_short
from .filters import Filter
from .headings import LABELS, STAMPS, TRANSPORT
from .labels import LabelReader, Labels
from .locating import looks_projected, reading_of, source_of
from .log_files import LogFile, log_sheets, open_log_file
from .notations import Notation, parse_column
from .options import LogOptions
from .timestamps import CLOCK_ONLY, FORM, parse_stamps

MAX_BYTES = 8 << 30
MAX_ROWS = 20_000_000
_MOST_WARNINGS = 3  # of files that are cut short
_CHUNK, _MAX_CELLS = 4000, 4_000_000  # the most rows, and the most cells, that are read at a time

Cells = Mapping[str, Sequence[str]]  # by role


@dataclass(frozen=True)
class RawLog:
    """The columns of a log as they were read. Every array has an entry for each row of the files, filtered or not."""

    headings: dict[str, str]  # by role
    unused: list[str]  # the other headings
    unused_stamps: list[str]  # the unused headings that hold timestamps
    unused_clocks: list[str]  # the unused headings that hold times of day
    unused_dates: list[str]
    suggested: dict[str, list[str]]  # by role: the unused headings that may have it
    place_notes: list[str]
    warnings: list[str]
    examples: dict[str, str]  # by role, its first cell. For refusals alone, since it may be an address
    where: list[str]  # the filters that were applied
    files: list[Path]
    file: Ints  # the index of the row's file in `files`
    row: Ints
    wanted: Bools  # the row passes --where
    ragged: Bools  # the row has more cells than the header
    stamps: dict[str, Floats]  # by role; see `parse_stamps`
    place: Floats  # [lat or lon, row]
    labels: dict[str, Labels]  # by role
    respelt: dict[str, list[str]]  # by role: names that are taken for another, which differs only in letter case
    incident: Ints  # a hash, or 0 if there is none
    identity: Ints  # a hash of the whole row, or 0 in a log that names both incidents and units


def read_log(options: LogOptions, near: Places | None, needs_coordinates: bool, problems: Problems) -> RawLog:
    """Read all the files of a log, or raise `InputError` with every problem found.

    `near` is where its calls should be. A log `needs_coordinates` unless the places of its zones are known.
    """
    filters = [Filter(text) for text in options.where or options.earlier_where if text.casefold() != "none"]
    for row_filter in filters:
        if not row_filter.is_valid:
            problems.add(options.files[0], f'--where {quoted(row_filter.text)} needs the form "COLUMN=A,B".')
    rows, filters = (
        _Rows(options, near, needs_coordinates),
        [row_filter for row_filter in filters if row_filter.is_valid],
    )
    for path in options.files:
        try:
            contents, files_opened = contents_of(path, MAX_BYTES), 0
            for content in contents:
                path = content.path
                may_skip = bool(files_opened) or content is not contents[-1]
                for sheet in log_sheets(content, options):
                    path = sheet.path
                    if log_file := open_log_file(sheet, options, filters, near, needs_coordinates, problems, may_skip):
                        files_opened += 1
                        rows.check_fits(log_file, problems)
                        if not problems:
                            rows.read(log_file)
        except UnreadableError as error:
            problems.add(path, str(error), error.row)
    if problems:
        raise InputError(problems.lines)
    return rows.log()


class _Rows:
    """Gathers the rows of one file after another."""

    def __init__(self, options: LogOptions, near: Places | None, needs_coordinates: bool) -> None:
        self._options, self._near, self._needs_coordinates = options, near, needs_coordinates
        self._place_notes: list[str] = []
        self._cut_short: list[str] = []
        self._parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self._labels: dict[str, LabelReader] = defaultdict(LabelReader)
        self._filters: dict[Filter, None] = {}
        self._first: LogFile | None = None
        self._files: list[Path] = []
        self._count, self._has_dates = 0, False

    def check_fits(self, log_file: LogFile, problems: Problems) -> None:
        """Report a role that only this file or only the first has. Their headings and order may differ."""
        first = self._first = self._first or log_file
        for has, lacks in ((first, log_file), (log_file, first)):
            for role in sorted(has.roles.keys() - lacks.roles.keys() - {"lat", "lon", "location", "date", TRANSPORT}):
                heading, option = quoted(has.sheet.header[has.roles[role]]), role.replace("_", "-")
                remedy = f"Give it the same heading there, or pass --{option} none."
                message = f"no column matches {heading} of {has.sheet.path}. {remedy}"
                problems.add(lacks.sheet.path, message, lacks.sheet.header_row)

    def read(self, log_file: LogFile) -> None:
        """Parse one file's rows, and add them to those that have been read so far."""
        roles, places, earlier_rows = log_file.roles, [], self._count
        self._filters |= dict.fromkeys(log_file.filters)
        for numbers, ragged, hashes, *picked in _chunks(log_file, whole_rows=not {"unit", "incident"} <= roles.keys()):
            cells = dict(zip(roles, picked, strict=False))
            passing = [
                row_filter.passes(its) for row_filter, its in zip(log_file.filters, picked[len(roles) :], strict=False)
            ]
            found = self._parsed(cells, log_file.notations, len(numbers))
            found |= {
                "file": np.full(len(numbers), len(self._files), np.int32),
                "row": np.array(numbers, np.int32),
                "wanted": np.logical_and.reduce([np.ones(len(numbers), bool), *passing]),
                "ragged": np.array(ragged),
                "identity": np.array(hashes),
            }
            for name, values in found.items():
                self._parts[name].append(values)
            places.append(_places(cells, len(numbers)))
            self._count += len(numbers)
            if self._count > MAX_ROWS:
                raise UnreadableError(f"there are more rows than the limit of {MAX_ROWS:,}. Export a shorter period.")
        if not places:
            raise UnreadableError("there are no rows below the header.")
        self._parts["place"].append(self._in_degrees(np.concatenate(places, axis=1), log_file))
        self._files.append(log_file.sheet.path)
        self._cut_short += filter(None, [why_cut_short(log_file.sheet, self._count - earlier_rows)])

    def _in_degrees(self, place: Floats, log_file: LogFile) -> Floats:
        """Return a file's coordinates in degrees. Projected ones that are not needed may be blanked instead."""
        sheet, roles = log_file.sheet, [role for role in ("lat", "lon", "location") if role in log_file.roles]
        if not roles:
            return place
        headings = [sheet.header[log_file.roles[role]] for role in roles]
        source = source_of(sheet, headings, [log_file.examples[role] for role in roles], can_name_columns=True)
        if looks_projected(place) and not (self._needs_coordinates or source.crs or self._options.crs):
            notice(f"{sheet.path}: the coordinates look projected, so only the zones are used. See --crs.")
            return np.full_like(place, np.nan)
        reading = reading_of(place, source, self._options.crs, self._near)
        self._place_notes += reading.notes(sheet.path)
        return reading.degrees(place)

    def _parsed(self, cells: Cells, notations: Mapping[str, Notation], count: int) -> dict[str, NDArray[Any]]:
        """Parse the stamps, names and incident numbers in one chunk of rows."""
        found: dict[str, NDArray[Any]] = {
            role: parse_column(cells[role], notations[role]) for role in STAMPS if role in cells
        }
        if self._first and TRANSPORT in self._first.roles:
            found[TRANSPORT] = parse_column(
                cells.get(TRANSPORT, [""] * count), notations.get(TRANSPORT, Notation.STAMPS)
            )
        if "date" in cells and (found["time"][FORM] == CLOCK_ONLY).any():
            found["date"] = parse_stamps(cells["date"])
            self._has_dates = True
        else:
            found["date"] = np.broadcast_to(np.nan, (4, count))
        found |= {role: self._labels[role].codes(cells[role]) for role in LABELS if role in cells}
        return found | {"incident": _hashes(cells["incident"]) if "incident" in cells else np.zeros(count, np.int64)}

    def log(self) -> RawLog:
        """Join all that has been read into one log."""
        first = self._first
        assert first is not None
        for row_filter in self._filters:
            row_filter.notice_unseen()
        if not self._has_dates:
            del self._parts["date"]
        whole = {name: np.concatenate(self._parts.pop(name), axis=-1) for name in list(self._parts)}
        spelt = {role: Labels(reader.names, whole.pop(role)) for role, reader in self._labels.items()}
        labels = {role: column.merge_letter_cases() for role, column in spelt.items()}
        return RawLog(
            headings={role: first.sheet.header[at] for role, at in first.roles.items()},
            unused=first.unused(range(len(first.sheet.header))),
            unused_stamps=first.unused(first.columns.of_kind("stamps")),
            unused_clocks=first.unused(first.columns.of_kind("clocks")),
            unused_dates=first.unused(first.columns.of_kind("dates")),
            suggested=first.columns.suggestions(first.roles),
            place_notes=self._place_notes,
            warnings=self._cut_short[:_MOST_WARNINGS],
            examples=first.examples,
            where=[row_filter.text for row_filter in self._filters],
            files=self._files,
            stamps={role: whole.pop(role) for role in (*STAMPS, TRANSPORT, "date") if role in whole},
            labels=labels,
            respelt={role: sorted({*spelt[role].names} - {*labels[role].names}) for role in labels},
            **whole,
        )


def _chunks(log_file: LogFile, whole_rows: bool) -> Iterator[Sequence[Sequence[Any]]]:
    """Yield some rows at a time, as columns: the row's number, whether it is ragged, its hash, and its cells.

    The cells are those of the roles, and then those of the filters. The hash is 0 unless `whole_rows` is set.
    """
    positions = [*log_file.roles.values(), *log_file.filters.values()]
    width, pick = len(log_file.sheet.header), itemgetter(*positions, 0)
    at_once = max(1, min(_CHUNK, _MAX_CELLS // width))
    while True:
        chunk = []
        for number, cells in islice(log_file.sheet.rows, at_once):
            ragged = False
            if len(cells) != width:
                ragged = not log_file.sheet.is_numbered and any(cell.strip() for cell in cells[width:])
                cells = (cells + [""] * width)[:width]
            chunk.append((number, ragged, hash(tuple(cells)) if whole_rows else 0, *pick(cells)))
        if not chunk:
            return
        yield list(zip(*chunk, strict=True))
        yield from _plain_chunks(log_file.sheet, chunk[-1][0], positions, whole_rows)


def _plain_chunks(
    sheet: Sheet, after_row: int, positions: list[int], whole_rows: bool
) -> Iterator[Sequence[Sequence[Any]]]:
    """Yield chunks as `_chunks` does, but far faster, for as long as the rows are plain delimited text."""
    width = len(sheet.header)
    wanted = range(width) if whole_rows else positions
    if sheet.text is None:
        return
    for numbers, columns in sheet.text.columns(after_row, width, wanted):
        hashes = list(map(hash, zip(*columns, strict=True))) if whole_rows else [0] * len(numbers)
        yield [numbers, [False] * len(numbers), hashes, *([columns[at] for at in positions] if whole_rows else columns)]


def _places(cells: Cells, count: int) -> Floats:
    if "lat" in cells and "lon" in cells:
        return np.array([parse_degrees(cells["lat"]), parse_degrees(cells["lon"])])
    return parse_pairs(cells["location"]) if "location" in cells else np.full((2, count), np.nan)


def _hashes(cells: Sequence[str]) -> Ints:
    return np.fromiter(map(hash, map(str.strip, cells)), np.int64, len(cells))
