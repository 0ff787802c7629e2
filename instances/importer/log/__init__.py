"""Turn a dispatch system's export into a table of its calls. `pipeline.py` has the steps.

A column's *role* is what it holds, such as "time", "arrival" or "unit". A *stamp* is a timestamp.
"""

from .arrival_checks import arrival_notes, units_without_arrivals
from .calls import Calls
from .coordinates import nearest
from .coverage import Coverage, hours_by_slot, minute_of_cycle, slot_of
from .headings import ROLES, TRANSPORT, likely_columns, position, station_name_column
from .labels import Labels
from .options import LogOptions
from .pipeline import ParsedLog, read_calls
from .point_tables import read_points
from .responses import (
    LATE_MINUTES,
    Responses,
    has_single_units,
    is_in_whole_minutes,
    job_ends,
    responses_of,
    spread_over_the_minute,
)
from .surges import dates_of, surge_days

__all__ = [
    "LATE_MINUTES",
    "ROLES",
    "TRANSPORT",
    "Calls",
    "Coverage",
    "Labels",
    "LogOptions",
    "ParsedLog",
    "Responses",
    "arrival_notes",
    "dates_of",
    "has_single_units",
    "hours_by_slot",
    "is_in_whole_minutes",
    "job_ends",
    "likely_columns",
    "minute_of_cycle",
    "nearest",
    "position",
    "read_calls",
    "read_points",
    "responses_of",
    "slot_of",
    "spread_over_the_minute",
    "station_name_column",
    "surge_days",
    "units_without_arrivals",
]
