"""Parse numbers as people write them: with a decimal point or comma, and perhaps with grouped thousands."""

import re
from collections.abc import Iterable

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f'\u2019](?=\d{3}(\D|$))")
_TO_ASCII = {0x2212: "-"} | {0xFEE0 + ord(plain): plain for plain in "0123456789.,+-"}  # a minus, and full-width forms
AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 can be read both ways
_CURRENCY = r"[A-Z]{0,2}[$\u00a2-\u00a5\u20a0-\u20bf]|[A-Z]{3}|kr\.?|z\u0142|K\u010d|Ft|Fr\.?|Rs\.?|R"
_MONEY = re.compile(rf"\s*(?:({_CURRENCY})\s*([-+]?[\d.,].*?|-)|([-+]?[\d.,].*?|-)\s*({_CURRENCY}))\s*")
_FORMS = {
    ".": re.compile(r"[+-]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?(\d+,?\d*|,\d+|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)([eE][+-]?\d+)?", re.ASCII),
}


def _tidy(text: str) -> str:
    """Remove a per cent sign and the spaces between thousands, and write digits and signs in ASCII."""
    return _SPACES.sub("", text.strip().translate(_TO_ASCII)).removesuffix("%").rstrip()


def without_currency(cell: str) -> tuple[str, str]:
    """Split a sum of money such as `$1,200` into a number that can be read in only one way, and its currency.

    Any other cell is returned as it is, with no currency.
    """
    if len(cell) > 60 or not (money := _MONEY.fullmatch(cell)):
        return cell, ""
    written = money[2] or money[3]
    amount = "0" if written == "-" else re.sub(r"[.,]-+$", "", written)  # accountants write a dash for nothing
    if AMBIGUOUS_NUMBER.fullmatch(amount):  # money has no thousandths
        amount = re.sub("[.,]", "", amount)
    return amount, money[1] or money[4]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return each decimal mark that some cell proves, by being a number with that mark and not the other."""
    marks = set()
    for cell in cells:
        text = _tidy(cell)
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def parse_number(cell: str, mark: str | None, decimal_option: str) -> float:
    """Return the number in a cell, or raise ValueError with a message for the user.

    `mark` is the table's decimal mark, if that is known. `decimal_option` tells the user how to declare it.
    """
    text = _tidy(cell)
    fitting = [candidate for candidate, form in _FORMS.items() if form.fullmatch(text)]
    if not fitting:
        raise ValueError("is not a finite number. Write one such as 12 or 0.5.")
    if mark is None and AMBIGUOUS_NUMBER.fullmatch(text):
        raise ValueError(f"could have a decimal mark or a thousands separator. To settle it, {decimal_option}.")
    used = mark if mark in fitting else fitting[0]
    value = float(text.replace("," if used == "." else ".", "").replace(",", "."))
    return value / 100 if cell.rstrip().endswith("%") else value
