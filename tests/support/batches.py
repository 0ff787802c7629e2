"""Write batch files, start batches in processes of their own, and inspect their folders."""

import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pandas as pd
import psutil
from commands import COMMAND, HUNG_SECONDS, run

from shiftcube.cli.app import main
from shiftcube.cli.batch import cluster


def write_batch(text, command="evaluate"):
    Path("night.toml").write_text(f'instance = "five-atoms"\ncommand = "{command}"\n{text}')


def run_batch(*more, out="out", status=0):
    """Run the batch in night.toml in this process, and leave its runner processes for the next batch to use.

    A runner takes seconds to start. One that is left ends by itself after a minute, or when this process does.
    """
    with mock.patch.object(cluster, "stop_idle_runners"):
        return run("batch", "night.toml", "--out", out, *more, status=status)


def fork(*more):
    """Start the batch in night.toml in a process that has done its imports already. This needs POSIX."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["distributed", "pytest", "shiftcube.cli.app", "shiftcube.cli.batch.command"])
    process = context.Process(target=_quiet_batch, args=(dict(os.environ), more))
    process.start()
    return process


def _quiet_batch(environment, more):
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.argv = ["shiftcube", "batch", "night.toml", "--out", "out", *more]
    main()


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
