"""Batches that are killed, interrupted and spread over a real cluster. Everything stays on loopback."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from batches import all_gone, fork, log, run_batch, start, table, wait_for, whole_results, write_batch
from commands import HUNG_SECONDS, run, summary_of

from shiftcube.cli.batch import supervisor
from shiftcube.cli.batch.timing import TimeAllowance

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def test_the_driver_is_killed_at_twenty_random_moments():
    """The sweep grows as runs finish. A kill that finds them all done does not count, and makes it grow faster."""
    rng, finished, finished_starts, states = random.Random(0), {}, {}, []
    spare, start_up_seconds = 8, 0.0
    while len(states) < 20:
        scales = [1 + k / 5000 for k in range(len(finished) + spare)]
        write_batch(f"[sweep]\ndemand_scale = {scales}")
        starts, began, driver = log().count("started"), time.monotonic(), fork("--workers", "1")
        # Some moments fall in start-up, and the rest among the runs and their writing.
        if len(states) % 2:
            time.sleep(rng.uniform(0, start_up_seconds))
        else:
            wait_for(lambda starts=starts: log().count("started") > starts + 1)
            start_up_seconds = time.monotonic() - began
            time.sleep(rng.uniform(0, start_up_seconds / 10))
        children = supervisor.process_tree(driver.pid)[1:]
        driver.kill()
        driver.join()
        wait_for(lambda children=children: all_gone(children))
        assert finished.items() <= whole_results().items()
        assert not [name for name in finished if log().count(f"started {name}") > finished_starts[name]]
        finished = whole_results()
        finished_starts = {name: log().count(f"started {name}") for name in finished}
        if len(finished) < len(scales):
            assert driver.exitcode == -signal.SIGKILL
            states.append(run("status", "out"))
        else:
            spare *= 2
    assert all("died" in state for state in states[::2])
    run_batch()
    assert len(finished) >= 10
    assert finished.items() <= whole_results().items()
    assert list(table().status) == ["done"] * len(scales)
    assert list(table().calls) == pytest.approx([27 * scale for scale in scales])
    assert not list(Path("out").glob(".*partial"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_cleanly_and_a_long_run_restarts_from_its_best_plan(number):
    """The search has a day, and would need millions of moves to end by itself."""
    Path("night.toml").write_text('instance = "sf-west"\ncommand = "optimize"\nseconds = 86400\nverify = false')
    driver = start()
    saved = wait_for(lambda: next(Path("out/.batch").glob("run-*.json"), None))
    process = psutil.Process(driver.pid)
    children = process.children(recursive=True)
    for child in children:  # so that it cannot finish while we look
        child.suspend()
    assert "Another batch" in run("batch", "night.toml", "--out", "out", status=2)
    wait_for(lambda: "Running now: run-" in run("status", "out"))
    assert {link.laddr.ip for link in process.net_connections()} == {"127.0.0.1"}
    driver.send_signal(number)
    for child in children:
        with suppress(psutil.NoSuchProcess):
            child.resume()
    assert "Traceback" not in driver.communicate(timeout=HUNG_SECONDS)[0]
    assert (driver.returncode, list(table().status)) == (130, ["pending"])
    wait_for(lambda: all_gone(children))
    if number == signal.SIGTERM:
        Path("saved.csv").write_text(json.loads(saved.read_text())["plan"])
        run("evaluate", "sf-west", "--plan", "saved.csv", "--out", "saved")
        with pytest.MonkeyPatch.context() as patches:  # a night that has one second for the search, and never ends
            patches.setattr(TimeAllowance, "seconds_left", 1.0)
            patches.setattr(supervisor, "time", SimpleNamespace(monotonic=lambda: 0.0))
            run_batch()
        assert "from its saved plan" in log()
        assert not summary_of("saved")["meets_target"] or table().cost[0] <= summary_of("saved")["cost"]


@pytest.fixture
def cluster():
    """A scheduler and two workers, in a folder of their own, which has none of the batch's files."""
    home, dask, processes = Path("elsewhere").resolve(), [sys.executable, "-m", "dask"], []
    home.mkdir()

    def launch(*args):
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(
            subprocess.Popen([*dask, *args, *private], cwd=home, stderr=subprocess.DEVNULL, start_new_session=True)
        )

    def address():
        with suppress(OSError, ValueError):
            return json.loads((home / "scheduler.json").read_text())["address"]

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            launch("worker", wait_for(address), "--nthreads", "1", "--no-nanny")
        yield address(), processes[1:]
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(cluster):
    address, workers = cluster
    write_batch(
        'iterations = 600\nverify = false\nseeds = [1, 2, 3]\n[sweep]\n"target.service_level" = [0.8, 0.85]',
        "optimize",
    )
    run_batch(out="local")
    run("batch", "night.toml", "--out", "remote", "--scheduler", address)
    driver = start("--scheduler", address)
    wait_for(lambda: log().count(" done ") >= 1)
    children = psutil.Process(workers[0].pid).children()
    workers[0].kill()
    output = driver.communicate(timeout=HUNG_SECONDS)[0]
    assert driver.returncode == 0, output
    wait_for(lambda: all_gone(children))
    for out in ("remote", "out"):
        assert table(out).equals(table("local"))
        assert all(
            Path(out, name, "plan.csv").read_text() == Path("local", name, "plan.csv").read_text()
            for name in table().run
        )
