"""Render a page from its template. Every value is escaped."""

from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..maps import LABEL_WIDTHS
from ..text.history import history_line
from ..text.wording import amount, percent
from . import first_page


@cache
def _environment() -> Environment:
    loader = FileSystemLoader(Path(__file__).parents[1] / "templates")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"amount": amount, "percent": percent, "place": "{:.2f}".format}
    environment.globals |= {"history_line": history_line, "label_widths": LABEL_WIDTHS, "first_page": first_page}
    return environment


def render(template: str, **values: Any) -> str:
    """Return the HTML of a template in `results/templates`, filled with the values."""
    return _environment().get_template(template).render(version=version("shiftcube"), **values)
