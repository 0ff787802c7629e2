"""Batches: their sweeps, checks, limits and deadlines, and how they resume."""

import errno
import itertools
import math
from pathlib import Path
from types import SimpleNamespace

import pytest
from batches import log, run_batch, table, whole_results, write_batch
from cities import erlang_c, plan_rows, write_city
from commands import run, summary_of

from shiftcube.cli.batch import supervisor, timing
from shiftcube.cli.batch.task import InstanceChanges, Task
from shiftcube.cli.requests import OptimizeRequest
from shiftcube.results.files import result_folder


def test_sweeps_and_scenarios_resume_and_redo_only_what_changed():
    one, two = (
        write_city(bases="base\nB\nC", travel="base,A\nB,4\nC,4", plan=plan_rows("B,,", "B,,", "C,,")) for _ in range(2)
    )
    text = f"""instances = ["{one.name}", "{two.name}"]\ncommand = "evaluate"
        [sweep]\ndemand_scale = [1.0, 5.0]\nservice.on_scene_minutes = [30, 60]
        [[scenario]]\nname = "=all"\n[[scenario]]\nname = "no C"\nclosed_sites = ["C"]"""
    Path("night.toml").write_text(text)
    run_batch(status=4)
    for row in table().to_dict("records"):
        load, units = row["demand_scale"] * row["service.on_scene_minutes"] / 60, 3 if row["scenario"] == "'=all" else 2
        assert row["status"] == ("done" if load < units else "failed")
        assert (
            row["p_wait"] == pytest.approx(erlang_c(units, load), abs=1e-5)
            if load < units
            else "cannot keep up" in row["reason"]
        )
    assert "6 failed" in run("status", "out", status=4)

    before = whole_results()
    (two / "demand.csv").write_text("start,calls_per_hour\n00:00,0.1")
    Path("night.toml").write_text(text.replace("[1.0, 5.0]", "[5, 1]"))
    assert "11 of 16 runs to do" in run_batch(status=4)
    after = whole_results()
    untouched = {name for name, mark in before.items() if after[name] == mark}
    assert untouched == set(table().query(f"instance == '{one.name}' and status == 'done'").run)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[sweep]\n"target.service_level" = [0.8, 1.5]', "the run with target.service_level = 1.5"),
        ('[sweep]\n"target.servce_level" = [0.8]', "Did you mean 'service_level'"),
        ('[sweep]\n"shift.evening.cost" = [1]', "no such setting"),
        ('[sweep]\nclosed_sites = [[], ["Q"]]', "no site 'Q'"),
        ("[sweep]\ndemand_scale = 2", "list of values"),
        ("seeds = [1, 1]", "twice"),
        ("secnds = 5", "Did you mean 'seconds'"),
        ('engine = "exact"', "no use for it"),
        ('deadline = "dawn"', "neither a time"),
        ("format = 2", "Upgrade"),
    ],
)
def test_every_run_is_checked_before_any_starts(text, message):
    write_batch(text, "optimize")
    assert message in run_batch(status=2)
    assert not Path("out").exists()


def test_a_dry_run_lists_the_runs_and_their_time():
    write_batch('seconds = 90\nseeds = [1, 2]\n[sweep]\nbudget = [60, 70]\n"shift.day.cost" = [9]', "optimize")
    output = run_batch("--dry-run", "--workers", 1)
    assert output.count("1 min 30 s") == 4
    assert "up to 6 min 00 s" in output
    assert not Path("out").exists()


def test_a_batch_runs_each_command():
    Path("night.toml").write_text(
        'instance = "five-atoms"\niterations = 200\nverify = false\nlimits.fleet = 2\n'
        '[sweep]\ncommand = ["evaluate", "optimize", "locate", "sites"]'
    )
    run_batch()
    assert list(table().status) == ["done", "target-missed", "done", "done"]
    assert "sites.csv" in summary_of(f"out/{table().run[3]}")["files"]


def test_a_full_disk_gives_a_clear_error_and_damages_nothing(monkeypatch):
    write_batch("[sweep]\ndemand_scale = [1.0]")
    run_batch()
    before = whole_results()
    write_batch("[sweep]\ndemand_scale = [1.0, 1.1]")

    def full(files, folder):
        (folder / "summary.json").write_text("{")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patches:
        patches.setattr(result_folder, "write_files", full)
        assert "No space left on device" in run_batch(status=2)
    assert whole_results() == before
    run_batch()
    assert list(table().status) == ["done", "done"]
    assert log().count(f"started {table().run[0]}") == 1


def test_a_folder_that_is_not_a_batch_is_refused():
    write_batch("")
    assert "not a batch" in run("batch", "night.toml", "--out", write_city(), status=2)


def test_a_deadline_is_shared_but_never_cuts_into_a_repeatable_run(monkeypatch):
    monkeypatch.setattr(timing, "time", SimpleNamespace(time=lambda: 0.0))

    def granted(seconds=None, iterations=None):
        request = OptimizeRequest(budget=None, verify=True, seconds=seconds, iterations=iterations, seed=0)
        task = Task("run", request, {}, None, None, InstanceChanges({}, 1.0, []), {}, "")
        return (
            timing.TimeAllowance(timing.parse_deadline("10h"), None)
            .with_limits(task, runs_left=200, capacity=2)
            .search_seconds
        )

    assert 330 < granted() == pytest.approx(granted(seconds=1000), abs=0.1)
    assert granted() < 360
    assert (granted(seconds=60), granted(iterations=5)) == (60, None)


def test_runs_that_the_deadline_leaves_no_time_for_are_recorded(monkeypatch):
    """The deadline passes as soon as the first run has started."""
    monkeypatch.setattr(timing, "time", SimpleNamespace(time=lambda: 1e6 * log().count("started")))
    Path("night.toml").write_text(
        'instance = "sf-west"\ncommand = "optimize"\niterations = 100_000_000\nseeds = [1, 2, 3]'
    )
    run_batch("--deadline", "1h", status=4)
    assert set(table().reason) == {"The deadline passed before it finished."}


@pytest.mark.parametrize(
    ("limit", "reason"),
    [("timeout_seconds = 4", "stopped after 4 seconds"), ("memory_gb = 0.3", "more than its 0.3 GB")],
)
def test_a_run_that_hangs_or_exceeds_its_memory_fails_alone(limit, reason, monkeypatch):
    """The supervisor's clock races during the first run, if that is to hang, and otherwise stands still."""
    ticks = itertools.count(step=5 if "timeout" in limit else 0)
    clock = SimpleNamespace(monotonic=lambda: next(ticks) if log().count("started") == 1 else 0)
    monkeypatch.setattr(supervisor, "time", clock)
    monkeypatch.setattr(supervisor, "_STARTING_SECONDS", math.inf)
    names = [f"B{k}" for k in range(22)]
    tables = {"bases": [["base"], *zip(names)], "travel": [["base", "A"], *([name, 1] for name in names)]}
    huge = write_city(**tables, plan=plan_rows(*(f"{name},06:00,06:00" for name in names)))
    Path("night.toml").write_text(
        f'instances = ["{huge.name}", "five-atoms"]\ncommand = "evaluate"\nengine = "exact"\n{limit}'
    )
    supervisor.stop_idle_runners()  # one that an earlier test has used may be over the memory limit already
    run("batch", "night.toml", "--out", "out", "--workers", 1, status=4)
    assert list(table().status) == ["failed", "done"]
    assert reason in table().reason[0]
