"""How errors and notices reach the terminal."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from .exit_status import BAD_INPUT


@contextmanager
def ignoring_broken_pipe() -> Iterator[None]:
    """Carry on if output is piped to a program that has gone, such as `head`, so that the result is still written."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def recording_notices() -> Iterator[list[str]]:
    """Yield a list that collects each notice about the input. The notices are still shown."""
    from ..instances.files import InputNotice

    kept: list[str] = []
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, kind: type[Warning], *rest: Any, **named: Any) -> None:
            if kind is InputNotice:
                kept.append(str(message))
            usual(message, kind, *rest, **named)

        warnings.showwarning = show  # type: ignore[assignment]
        yield kept


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show what the user can put right as plain lines, with no traceback."""
    from ..instances.files import InputNotice
    from ..model import ShiftcubeError

    with warnings.catch_warnings():
        warnings.simplefilter("default", InputNotice)  # whatever PYTHONWARNINGS says
        usual = warnings.showwarning

        def show(message: Warning | str, kind: type[Warning], *rest: Any, **named: Any) -> None:
            if kind is InputNotice:
                print(f"Note: {message}", file=sys.stderr)
            else:
                usual(message, kind, *rest, **named)

        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except ShiftcubeError as error:
            lines = str(error).splitlines()
            if len(lines) > 1:
                lines = [f"Error: the input has {len(lines)} problems.", *(f"  {line}" for line in lines)]
            else:
                lines = [f"Error: {line}" for line in lines]
            print(*lines, sep="\n", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None
