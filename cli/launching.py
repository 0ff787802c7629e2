"""Start a command's work. Heavy imports wait until then, so that --help is quick."""

import time
from pathlib import Path

import typer

from .errors import plain_errors
from .requests import Request

_STARTED = time.monotonic()


def run_request(request: Request, instance: str, plan: list[Path] | Path | None, out: Path | None) -> None:
    """Carry out a request on an instance, and exit with its status."""
    with plain_errors():
        from .running import run_command

        plans = [plan] if isinstance(plan, Path) else plan or []
        raise typer.Exit(run_command(request, instance, plans, out, _STARTED))
