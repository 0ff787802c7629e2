"""Read a call log, and estimate an instance from it. `importing.py` has the steps."""

from .backtest_calls import BacktestCalls, read_backtest_calls
from .fit import logged_turnouts
from .importing import Imported, import_calls
from .log import ROLES, Calls, LogOptions, Responses, dates_of, minute_of_cycle, responses_of, surge_days
from .notes.document import import_sections, logged_shares
from .notes.import_warnings import import_warnings
from .output_files import instance_files
from .provenance import baseline_of_import, made_up_settings
from .request import Request
from .saved_options import saved_options_of, with_earlier_options
from .settings_writer import settings_text

__all__ = [
    "ROLES",
    "BacktestCalls",
    "Calls",
    "Imported",
    "LogOptions",
    "Request",
    "Responses",
    "baseline_of_import",
    "dates_of",
    "import_calls",
    "import_sections",
    "import_warnings",
    "instance_files",
    "logged_shares",
    "logged_turnouts",
    "made_up_settings",
    "minute_of_cycle",
    "read_backtest_calls",
    "responses_of",
    "saved_options_of",
    "settings_text",
    "surge_days",
    "with_earlier_options",
]
