"""Turn the bytes of a file into checked tables and settings, whatever those describe."""

from .cells import ErrorCell, clean, column_key, plain_label
from .containers import Content, contents_of
from .decoding import known_encoding
from .formula_guard import guarded, unguarded
from .geometry import is_geometry, shapes_of, stated_system
from .numerals import parse_number
from .problems import InputError, InputNotice, Problems, UnreadableError, first_few, listed, notice, quoted, suggestion
from .sheets import Dialect, HeaderTest, Sheet, numbered_header, open_sheet, sheets_of
from .tables import MAX_BYTES, Table, checked_name, read_table
from .times import Time, parse_days, parse_time
from .toml import Schema, check_settings, read_toml

__all__ = [
    "MAX_BYTES",
    "Content",
    "Dialect",
    "ErrorCell",
    "HeaderTest",
    "InputError",
    "InputNotice",
    "Problems",
    "Schema",
    "Sheet",
    "Table",
    "Time",
    "UnreadableError",
    "check_settings",
    "checked_name",
    "clean",
    "column_key",
    "contents_of",
    "first_few",
    "guarded",
    "is_geometry",
    "known_encoding",
    "listed",
    "notice",
    "numbered_header",
    "open_sheet",
    "parse_days",
    "parse_number",
    "parse_time",
    "plain_label",
    "quoted",
    "read_table",
    "read_toml",
    "shapes_of",
    "sheets_of",
    "stated_system",
    "suggestion",
    "unguarded",
]
