"""Run shiftcube's commands from a test, and read what they wrote."""

import json
import sys
from pathlib import Path

from typer.testing import CliRunner

from shiftcube.cli.app import app

COMMAND = [sys.executable, "-m", "shiftcube.cli"]
HUNG_SECONDS = 900  # only turns a hang into a failure. No test waits for anything like so long


def run(*args, status=0):
    """Run a command in this process, check its exit status and return all that it printed."""
    result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def summary_of(folder):
    return json.loads((Path(folder) / "summary.json").read_text())
