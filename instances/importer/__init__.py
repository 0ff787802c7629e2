"""Call logs: reading them, and learning an instance from them."""

from .fit import logged_turnouts
from .importing import Imported, import_calls
from .log import ROLES, Calls, LogOptions, Responses, dates_of, minute_of_cycle, responses_of, surge_days
from .logged import Logged, read_logged
from .notes.document import import_sections, import_warnings, logged_shares
from .remembered import baseline_of_import, made_up_settings, remembered_options, with_earlier_options
from .request import Request
from .settings_file import settings_text
from .tables import instance_files

__all__ = [
    "ROLES",
    "Calls",
    "Imported",
    "LogOptions",
    "Logged",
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
    "read_logged",
    "remembered_options",
    "responses_of",
    "settings_text",
    "surge_days",
    "with_earlier_options",
]
