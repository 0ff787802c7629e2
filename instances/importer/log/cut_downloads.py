"""Tell whether a log's file has lost some of its rows on the way."""

from ...files import Sheet

# The numbers of rows at which a server stops unless it is asked for more, and at which a spreadsheet is full.
_SERVERS_LIMITS, _SPREADSHEETS_LIMITS = (1000, 2000, 50_000), (65_535, 1_048_575)


def why_cut_short(sheet: Sheet, rows: int) -> str:
    """Return a warning if a file that has been read, and has so many rows, shows signs of being cut short."""
    effect = "Unless its rows are in order of time, the rates are too low."
    if sheet.cut_short:
        return f"{sheet.cut_short} {effect}"
    if sheet.text and not sheet.is_numbered and sheet.text.stops_within_a_row(len(sheet.header)):
        return (
            f"{sheet.path} stops in the middle of a row, as if its download was cut short. {effect} Download it again."
        )
    if rows in _SPREADSHEETS_LIMITS or (rows in _SERVERS_LIMITS and "json" in sheet.path.suffix.lower()):
        return (
            f"{sheet.path} has exactly {rows:,} rows, which is where some servers or spreadsheets cut a table short. "
            "Check that the export is whole, since the rates may otherwise be too low."
        )
    return ""
