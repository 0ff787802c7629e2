"""The main commands, their exit statuses, and how they behave in a terminal or a pipe."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from cities import erlang_c, plan_rows, write_city
from commands import COMMAND, HUNG_SECONDS, run, summary_of


def test_new_then_evaluate_then_optimize_then_evaluate_the_proposal():
    run("new", "town")
    output = run("evaluate", "town")
    assert "60.47%, 19:00-20:00" in output
    assert str(next(Path("runs").iterdir())) in output
    run("optimize", "town", "--iterations", 2000, "--out", "best")
    run("evaluate", "town", "--plan", "best/plan.csv", "--out", "again")
    assert summary_of("best")["meets_target"]
    assert summary_of("again")["service_level"] == pytest.approx(summary_of("best")["service_level"], abs=1e-9)
    run("locate", "town", "--objective", "travel", "--iterations", 1000, "--out", "moved")
    assert summary_of("moved")["mean_travel_minutes"] <= 8.0034


def test_simulate_and_validate():
    assert "±" in run("evaluate", "five-atoms", "--engine", "simulate", "--precision", 0.02, "--detail", "--out", "sim")
    assert summary_of("sim")["engine"] == "simulate"
    run("validate", "five-atoms", "--precision", 0.004, "--out", "check")
    assert summary_of("check")["simulated"]["p_wait"] == pytest.approx(0.195, abs=0.003)
    assert {"curves.csv", "residuals.csv", "report.html"} < set(summary_of("check")["files"])


def test_a_frontier_gives_erlangs_staffing_for_each_level():
    folder = write_city(
        target={"period_minutes": 1440, "response_minutes": 4},
        settings={"cycle": "week", "shift": [{"name": "week", "hours": 168, "starts": ["Mon 00:00"], "cost": 1}]},
    )
    run("optimize", folder, "--frontier", "--levels", "0.6,0.97", "--iterations", 100, "--no-verify", "--out", "out")
    table = pd.read_csv("out/frontier.csv")
    assert list(table.cost) == [
        next(n for n in range(2, 9) if 1 - erlang_c(n, 1) >= level) for level in (0.6, 0.9, 0.97)
    ]
    assert all(Path("out", name).exists() for name in table.plan)


def test_a_missed_target_exits_3_and_still_writes_the_plan():
    folder = write_city(settings={"limits": {"fleet": 2}, "shift": [{"name": "day", "hours": 24, "starts": ["00:00"]}]})
    assert "limits.fleet" in run("optimize", folder, "--iterations", 500, "--out", "out", status=3)
    assert summary_of("out")["meets_target"] is False


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["evaluate", "sf-wset"], "Did you mean 'sf-west'"),
        (["evaluate", "sf-west"], "--plan"),
        (["evaluate", "five-atoms", "--plan", "nothing.csv"], "no such file"),
        (["optimize", "five-atoms", "--seconds", "nan"], "finite"),
        (["new", "x", "--example", "../examples"], "no example"),
    ],
)
def test_bad_input_exits_2(args, message):
    assert message in run(*args, status=2)
    assert not list(Path().iterdir())


def test_out_never_overwrites_inputs_or_strangers_files():
    folder, other = write_city(plan=plan_rows("B,,", "B,,")), write_city()
    Path("link").symlink_to(folder)
    Path("papers").mkdir()
    Path("papers/plan.csv").write_text("mine")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    for out in (folder, "link", other, ".", "papers", folder / "plan.csv", folder / "plan.csv/x"):
        run("evaluate", folder, "--out", out, status=2)
    run("new", folder, status=2)
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_writes_the_best_plan():
    screen, terminal = os.openpty()
    args = [*COMMAND, "optimize", "sf-west", "--seconds", "86400", "--no-verify", "--out", "out"]
    with subprocess.Popen(args, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while b"best: cost" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # the screen must be read to its end, or the command could wait to write to it
            while os.read(screen, 4096):
                pass
        assert b"Ctrl-C" in process.communicate(timeout=HUNG_SECONDS)[0]
    assert process.returncode == (0 if summary_of("out")["meets_target"] else 3)


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_ctrl_c_while_compiling_does_not_wait_for_the_compiler():
    settings = os.environ | {"NUMBA_CACHE_DIR": "empty", "NUMBA_NUM_THREADS": "1"}
    never_done = "import time, shiftcube.optimize.warmup as w; w.warmup.compile_engines = lambda *_: time.sleep(9999)"
    code = f"{never_done}; from shiftcube.cli.app import main; main()"
    args = [sys.executable, "-c", code, "optimize", "sf-west", "--out", "out"]
    with subprocess.Popen(args, stderr=subprocess.PIPE, env=settings, text=True) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "before there was a plan" in process.communicate(timeout=HUNG_SECONDS)[1]
    assert (process.returncode, Path("out").exists()) == (130, False)


def test_help_imports_nothing_heavy():
    code = "import sys, shiftcube.cli.app; print({'numpy', 'numba', 'pandas', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_result_is_written_even_if_nobody_reads_the_output():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "evaluate", "five-atoms", "--out", "result"]
    assert (
        subprocess.run(
            command, stdout=writer, env=os.environ | {"PYTHONUNBUFFERED": "1"}, timeout=HUNG_SECONDS
        ).returncode
        == 0
    )
    assert summary_of("result")["engine"] == "exact"
