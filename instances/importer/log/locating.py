"""Turn a file's coordinates into degrees, and check that they make sense. Calls, stations and zones all come here.

Points make sense if they are inside their system's area of use, and near the places that are known already. If they
do not, the other order of the axes is tried. If that fails too, the file is refused with the likely cause.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats
from ....model.distances import distances_km
from ....model.inputs.instance import Places
from ...files import Sheet, UnreadableError, quoted, stated_system
from ...nearness import TOO_FAR_KM
from .coordinates import is_a_bare_pair, nearest, on_the_globe
from .headings import names_its_axis
from .projections import System, is_wgs_84, systems_round

_SAMPLE = 500
_ENOUGH_INSIDE = 0.2  # the share of the points that must be in a system's area. The rest may stand for blanks
_NEAR_KM = 50.0  # points whose median is this near the known places are where they should be
_BESIDE_KM = 5.0  # points are beside the known places if they are further off than this, and than their own width
_MUCH_NEARER = 5.0


@dataclass(frozen=True)
class Source:
    """What a file says about its coordinates."""

    path: Path
    crs: str | None  # the system that it states
    example: str  # its first coordinates, for a refusal
    names_its_axes: bool  # it says which is north, as `lat` or well-known text does, and `X` or a bare pair does not
    swap_remedy: str  # a sentence that says how to have it read in the other order


def source_of(sheet: Sheet, headings: Sequence[str], cells: Sequence[str], can_name_columns: bool) -> Source:
    """Describe a file's coordinates, given the heading and the first cell of each of its one or two columns."""
    example = ", ".join(quoted(cell) for cell in reversed(cells))
    if len(headings) == 1:
        remedy = "If this file is wrong, export it with the other order."
        return Source(sheet.path, sheet.crs or stated_system(cells[0]), example, not is_a_bare_pair(cells[0]), remedy)
    lat, lon = map(quoted, headings)
    remedy = f"pass --lat {lon} --lon {lat}" if can_name_columns else f"swap the headings {lat} and {lon}"
    return Source(
        sheet.path, sheet.crs, example, all(map(names_its_axis, headings)), f"If this file is wrong, {remedy}."
    )


class Reading(NamedTuple):
    """One way to read a file's coordinates."""

    system: System | None  # None for plain degrees
    is_swapped: bool = False
    in_thousands: tuple[bool, bool] = (False, False)  # for each axis as written: 433,916 was taken for 433.916

    def degrees(self, written: Floats) -> Floats:
        """Convert points from [northing or easting, point] as written, to [lat or lon, point]."""
        points = written
        if any(self.in_thousands):
            points = np.where(np.c_[list(self.in_thousands)] & (np.abs(points) < 1000), (1000 * points).round(), points)
        points = points[::-1] if self.is_swapped else points
        return self.system.degrees(points) if self.system else points

    def notes(self, path: Path) -> list[str]:
        """Return what the user should know about this reading."""
        notes = [f"{path.name} is in {self.system.name}, and is converted to WGS 84."] if self.system else []
        if any(self.in_thousands):
            notes.append(f"In {path.name}, a coordinate such as 433,916 is read as thousands, and not as a decimal.")
        if self.is_swapped:
            notes.append(f"{path.name} has its coordinates in the other order, so they are swapped.")
        return notes


def looks_projected(place: Floats) -> bool:
    """Return whether most of the coordinates are too large to be degrees."""
    known = np.abs(_sample(place))
    return bool(known.size and np.median(known.max(axis=0)) > 360)


def reading_of(written: Floats, source: Source, users_crs: str | None, near: Places | None) -> Reading:
    """Return how to read a file's coordinates, or raise `UnreadableError`. They should be `near` some known places."""
    sample = _sample(written)
    near = near if near is not None and np.isfinite(near.lat).any() else None
    if not sample.size:
        return Reading(None)
    stated = None if is_wgs_84(source.crs) else System.named(source.crs or "")
    users = System.of_option(users_crs) if users_crs else None
    projection = next((system for system in (stated, users) if system and system.is_projected), None)
    if looks_projected(sample):
        if projection is None:
            raise UnreadableError(
                _why_no_projection(source, users_crs, users, _suggestion(sample, near, None, _NEAR_KM))
            )
        return _projected(Reading(projection, False, _in_thousands(sample)), sample, source, near)
    if projection and not (projection.covers(sample).any() or projection.covers(sample[::-1]).any()):
        small = Reading(projection, False, _in_thousands(sample))
        if all(small.in_thousands) and _is_inside(small, sample) and _km(small, sample, near) < _NEAR_KM:
            return small
    datum = stated if source.crs else users
    datum = datum if datum and not datum.is_projected and datum.code not in ("EPSG:4326", "OGC:CRS84") else None
    if reading := _best(Reading(datum), sample, source, near):
        return reading
    if datum and on_the_globe(sample).any():
        raise UnreadableError(_why_misplaced(Reading(datum), sample, source, ""))
    return Reading(None)  # each row is then reported


def _projected(as_written: Reading, sample: Floats, source: Source, near: Places | None) -> Reading:
    """Return the reading of projected points.

    It is refused if they lie beside the known places, and another system would put them among those places.
    """
    if (reading := _best(as_written, sample, source, near)) is None:
        hint = _suggestion(sample, near, as_written.system, _NEAR_KM)
        raise UnreadableError(_why_misplaced(as_written, sample, source, hint))
    degrees, km = reading.degrees(sample), _km(reading, sample, near)
    width_km = float(distances_km(*np.nanquantile(degrees, [0.1, 0.9], axis=1)[..., None])[0, 0])
    if km > max(_BESIDE_KM, width_km) and (hint := _suggestion(sample, near, None, min(_NEAR_KM, km / _MUCH_NEARER))):
        raise UnreadableError(_why_misplaced(reading, sample, source, hint))
    return reading


def _sample(place: Floats) -> Floats:
    """Return some of the points that are not blank, from all through a file."""
    known = np.flatnonzero(np.isfinite(place).all(axis=0) & place.any(axis=0))
    return place[:, known[:: 1 + len(known) // _SAMPLE]]


def _in_thousands(sample: Floats) -> tuple[bool, bool]:
    """Return, for each axis, whether a separator of thousands has been taken for a decimal mark."""

    def is_so(axis: Floats) -> bool:
        small = axis[np.abs(axis) < 1e6]
        are_thousandths = np.allclose(1000 * small, (1000 * small).round(), 0, 1e-6)
        return bool(len(small) and (np.abs(small) < 1000).all() and are_thousandths and (small % 1).any())

    return is_so(sample[0]), is_so(sample[1])


def _is_inside(reading: Reading, sample: Floats) -> bool:
    covers: Callable[[Floats], Bools] = reading.system.covers if reading.system else on_the_globe
    return bool(covers(reading.degrees(sample)).mean() >= _ENOUGH_INSIDE)


def _km(reading: Reading, sample: Floats, near: Places | None) -> float:
    """Return how far the nearer of the points are from the known places. That is 0 if none are known."""
    degrees = reading.degrees(sample)
    degrees = degrees[:, on_the_globe(degrees)]
    if near is None or not degrees.size:
        return 0.0 if near is None else np.inf
    return float(np.quantile(nearest(near, degrees)[0], _ENOUGH_INSIDE))


def _best(as_written: Reading, sample: Floats, source: Source, near: Places | None) -> Reading | None:
    """Return the reading with its axes in whichever order makes sense, or None if neither does."""
    swapped = as_written._replace(is_swapped=True)
    km, swapped_km = _km(as_written, sample, near), _km(swapped, sample, near)
    if near is not None and km < _NEAR_KM:
        return as_written
    is_possible = _is_inside(as_written, sample)
    if near is not None and swapped_km < min(_NEAR_KM, km / _MUCH_NEARER):
        if is_possible and source.names_its_axes:  # so the fault may as well be in the other file
            raise UnreadableError(
                f"its places are {km:,.0f} km from every base, and would fit if latitude and longitude were swapped, "
                f"here or in the list of bases. {source.swap_remedy} Otherwise, swap those of the bases."
            )
        return swapped
    if is_possible:
        return as_written
    return swapped if _is_inside(swapped, sample) else None


def _suggestion(sample: Floats, near: Places | None, wrong: System | None, most_km: float) -> str:
    """Return a sentence that names a system under which the points make sense, or "" if none is found.

    They must then be within `most_km` of the known places. If none are known, they must be where the `wrong` system
    is used.
    """
    centre = wrong.centre if wrong else None
    if near:
        centre = np.nanmedian(near.points, axis=1, keepdims=True)
    if centre is None:
        return ""
    reading = Reading(None, False, _in_thousands(sample))
    found = sorted(
        (round(km / _BESIDE_KM), int(code[5:]), code, is_swapped)
        for is_swapped in (False, True)
        for km, code in systems_round(
            centre, np.median(reading._replace(is_swapped=is_swapped).degrees(sample), axis=1, keepdims=True)
        )
        if km < TOO_FAR_KM
    )
    for *_, code, is_swapped in found:
        if (system := System.named(code)) is None:
            continue
        other = reading._replace(system=system, is_swapped=is_swapped)
        degrees = other.degrees(sample)
        is_where_expected = (
            _km(other, sample, near) < most_km if near or not wrong else wrong.covers(degrees, True).all()
        )
        if is_where_expected and system.covers(degrees, strictly=True).mean() > 0.5:
            return f" They would fit {system.name}, so try --crs {code}."
    return ""


def _why_no_projection(source: Source, users_crs: str | None, users: System | None, hint: str) -> str:
    remedy = hint or " The program that made the file can tell you its EPSG code."
    if users_crs and users is None:
        return (
            f"--crs {quoted(users_crs)} is not a known coordinate system. Give its EPSG code or its .prj file.{remedy}"
        )
    if users_crs or source.crs:
        whose = f"--crs {quoted(users_crs)}" if users_crs else "the system that the file states"
        what = "in degrees" if users or is_wgs_84(source.crs) or System.named(source.crs or "") else "not known"
        fault = f"{whose} is {what}, but the coordinates are not in degrees: {source.example}."
        return f"{fault} Name theirs with --crs.{remedy}"
    return (
        f"the coordinates look projected, and not in degrees: {source.example}. Name their system with --crs, or put "
        f"its .prj file beside this one.{remedy}"
    )


def _why_misplaced(reading: Reading, sample: Floats, source: Source, hint: str) -> str:
    assert reading.system is not None
    degrees = reading.degrees(sample)
    where = "nowhere on the Earth"
    if (placed := on_the_globe(degrees)).any():
        lat, lon = np.median(degrees[:, placed], axis=1)
        beyond = "far from every base" if _is_inside(reading, sample) else "far outside the area where it is used"
        where = f"at {lat:.1f}, {lon:.1f}, {beyond}"
    remedy = hint or " Check the system's zone, and whether it is in feet or in metres."
    overruled = " Remove the system that the file states, since --crs does not overrule it." if source.crs else ""
    return f"{reading.system.name} puts coordinates such as {source.example} {where}.{remedy}{overruled}"
