"""Run shiftcube's commands from a test, and read what they wrote."""

import gc
import json
import sys
from pathlib import Path

from typer.testing import CliRunner

from shiftcube.cli.app import app

COMMAND = [sys.executable, "-m", "shiftcube.cli"]
HUNG_SECONDS = 900  # only turns a hang into a failure. No test waits for anything like so long

gc.set_threshold(100_000)  # as the command's own `main` does, which `run` does not go through


def run(*args, status=0):
    """Run a command in this process, check its exit status and return all that it printed.

    A `status` of None allows both success and a refusal.
    """
    result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code in ((0, 2) if status is None else (status,)), result.output
    return result.output


def summary_of(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def one_line(text):
    """Undo the wrapping of printed text, so that a phrase can be found in it wherever the lines broke."""
    return " ".join(text.split())
