"""The apostrophe that keeps a spreadsheet from running a name as a formula. Results add it, and readers take it off."""

import re

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
