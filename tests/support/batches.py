"""Write batch files, start batches in processes of their own, and inspect their folders."""

import json
import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil
from commands import COMMAND, HUNG_SECONDS


def write_batch(text, command="evaluate"):
    Path("night.toml").write_text(f'instance = "five-atoms"\ncommand = "{command}"\n{text}')


def start(*more, out="out"):
    """Start the batch in night.toml in a new process."""
    return subprocess.Popen(
        [*COMMAND, "batch", "night.toml", "--out", out, *more],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def table(out="out"):
    return pd.read_csv(f"{out}/runs.csv")


def log(out="out"):
    return Path(out, "batch.log").read_text() if Path(out, "batch.log").exists() else ""


def wait_for(condition):
    """Wait until the condition returns something true, and return that."""
    limit = time.monotonic() + HUNG_SECONDS
    while not (found := condition()):
        assert time.monotonic() < limit, "it never happened"
        time.sleep(0.02)
    return found


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))


def whole_results(out="out"):
    """Check that each result folder is complete, and return a mark of each that changes if it is rewritten."""
    found = {}
    for folder in Path(out).glob("run-*"):
        summary = json.loads((folder / "summary.json").read_text())
        assert all((folder / name).stat().st_size for name in summary["files"])
        assert (folder / "report.html").read_text().rstrip().endswith("</html>")
        found[folder.name] = (folder.stat().st_ino, (folder / "summary.json").stat().st_mtime_ns)
    return found
