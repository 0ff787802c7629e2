"""Put stamps on the local clock, whether they give an offset from UTC, name a time zone, or say nothing.

A stamp's *zone* is one number: its seconds east of UTC, a code for the name that it gives, or NaN.
"""

from datetime import datetime
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from ....model.arrays import Bools, Floats
from ...files import InputError, quoted

_FIRST_CODE = 1e6  # more than any offset
_MIXED = 0.02  # the share of stamps with a zone, or without one, from which they come from two systems
# The names that are in common use for each number of hours east of UTC.
_NAMES = {
    -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt", -4: "ast edt", -3.5: "nst",
    -3: "adt brt art", -2.5: "ndt", 0: "wet", 1: "bst cet west mez wat", 2: "cest eet mesz sast cat",
    3: "eest msk eat", 7: "wib", 8: "awst sgt hkt", 9: "jst kst", 9.5: "acst", 10: "aest", 10.5: "acdt", 11: "aedt",
    12: "nzst", 13: "nzdt",
}  # fmt: skip


def code_of(name: str) -> float:
    """Return the zone of a stamp that gives a name, such as `EST` or `Eastern Standard Time`."""
    letters = name if " " not in name else f"{name[0]}{name.split()[1][0]}t"
    return _FIRST_CODE + (int(letters, 36) if letters.isalpha() and letters.isascii() and len(letters) <= 5 else 0)


_OFFSET_OF_CODE = {code_of(name): 3600.0 * hours for hours, names in _NAMES.items() for name in names.split()}


def offsets_in(name: str, seconds: Floats) -> Floats:
    """Return the zones of some stamps that give a name such as `america/chicago`, and have these times on its clock."""
    if name not in _places():
        return np.full(len(seconds), code_of(name))
    written = pd.to_datetime(np.nan_to_num(seconds).astype(np.int64), unit="s")
    moments = written.tz_localize(ZoneInfo(_places()[name]), np.ones(len(seconds), bool), "shift_forward")
    return np.asarray((moments.tz_localize(None) - moments.tz_convert(None)).total_seconds())


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def offsets_of(zones: Floats) -> Floats:
    """Return each zone's seconds east of UTC, or NaN if those are not known."""
    if not (is_named := zones >= _FIRST_CODE).any():
        return zones
    offsets = zones.copy()
    offsets[is_named] = pd.Series(zones[is_named]).map(_OFFSET_OF_CODE)
    return offsets


class LocalTimes(NamedTuple):
    """Times on the local clock, and what to tell the user about how they were found."""

    seconds: Floats
    note: str
    warning: str = ""


def as_written(written: Floats, zones: Floats, are_unix: bool, was_asked: bool) -> LocalTimes:
    """Take stamps to be local time already. If that `was_asked` for, there is nothing to warn of or advise."""
    stated, share = zones[np.isfinite(zones)], _share_with_a_zone(written, zones)
    if not len(stated):
        says = "give no zone"
    elif not stated.any():
        says = "say UTC"
    else:
        says = "name their zone" if stated.max() >= _FIRST_CODE else "give their offset from UTC"
    is_mixed = _MIXED < share < 1 - _MIXED
    advice = " If they really are UTC, pass your --timezone, such as America/Los_Angeles."
    note = f"Time zone: the stamps {'partly ' * is_mixed}{says}. They are read as local time, just as written."
    warning = ""
    if is_mixed:
        warning = (
            f"{share:.0%} of stamps name a time zone and the rest do not, as after a change of system. All are read "
            "as local time. If those are not, pass your --timezone, which converts them and leaves the rest."
        )
    elif are_unix:
        warning = (
            "The stamps are Unix times, which count in UTC, and they are read as local time. So every hour is probably "
            "wrong. Pass your --timezone, such as America/New_York, or --timezone UTC if they are local already."
        )
    return LocalTimes(written, note + advice * (not stated.any()), "" if was_asked else warning)


def converted(written: Floats, zones: Floats, timezone: str) -> LocalTimes:
    """Convert stamps to a time zone's clock. Those that name that zone, or an unknown one, are on it already."""
    try:
        clock = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            [f"--timezone {quoted(timezone)} is not a time zone. Write one such as Europe/Paris."]
        ) from None
    own = [code_of((datetime(2024, month, 15, tzinfo=clock).tzname() or "").lower()) for month in (1, 7)]
    offsets, share = offsets_of(zones), _share_with_a_zone(written, zones)
    is_local: Bools = (zones >= _FIRST_CODE) & (np.isin(zones, own) | np.isnan(offsets))
    utc = written - np.nan_to_num(offsets)
    moments = pd.to_datetime(np.nan_to_num(utc).astype(np.int64), unit="s", utc=True)
    east = (moments.tz_convert(clock).tz_localize(None) - moments.tz_localize(None)).total_seconds().to_numpy()
    if share > _MIXED or is_local.any():
        is_local |= np.isnan(zones)
    if is_local[np.isfinite(written)].all():
        how = f"name a local zone, so they are taken to be in {timezone} already"
    elif _MIXED < share < 1 - _MIXED:
        how = f"that name a zone are converted to {timezone}, and the rest are taken to be in it"
    else:
        how = f"are converted, {'by their own offsets' if share else 'which give no zone, from UTC'}, to {timezone}"
    return LocalTimes(np.where(is_local, written, utc + east), f"Time zone: the stamps {how}.")


def _share_with_a_zone(written: Floats, zones: Floats) -> float:
    return float(np.isfinite(zones[np.isfinite(written)]).mean()) if np.isfinite(written).any() else 0.0
