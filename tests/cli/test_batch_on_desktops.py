"""What a planner's own computer does to a batch. Windows is only imitated."""

import subprocess
import sys
from pathlib import Path

import dask
import distributed  # noqa: F401  # it adds its own settings to Dask's
import pytest
from batches import table, write_batch
from commands import run

from shiftcube.cli.batch import supervisor
from shiftcube.cli.batch.cluster import connect
from shiftcube.model.native.cores import quota_of_cores


def test_a_pause_loses_no_worker_and_is_not_held_against_a_run():
    with dask.config.set({"distributed.scheduler.worker-ttl": "1s"}), connect(None, 1) as client:
        assert "worker-ttl" not in client.cluster.scheduler.periodic_callbacks
    watch = supervisor.Stopwatch(iter([0, 0.25, 3600.25, 3600.5]).__next__)
    assert [watch.read() for _ in range(3)] == [0.25, 5.25, 5.5]


def test_a_clusters_tls_settings_and_an_open_spreadsheet_do_not_stop_a_local_batch(monkeypatch):
    replace, open_in_excel = Path.replace, {"runs.csv", "runs-newer-1.csv"}

    def as_on_windows(path, target):
        if Path(target).name in open_in_excel:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    write_batch("")
    files = {f"distributed.comm.tls.{role}.cert": "lost.pem" for role in ("scheduler", "worker", "client")}
    with dask.config.set(
        files | {"distributed.comm.require-encryption": True, "distributed.comm.tls.ca-file": "ca.pem"}
    ):
        output = run("batch", "night.toml", "--out", "out")
    assert "apply only with --scheduler" in output
    assert "runs.csv is out of date" in output
    assert ",done," in Path("out/runs-newer-2.csv").read_text()
    assert "The table is runs-newer-2.csv" in run("status", "out")
    open_in_excel.clear()
    run("batch", "night.toml", "--out", "out")
    assert list(table().status) == ["done"]
    assert not list(Path("out").glob("runs-*"))
    assert "out of date" not in run("status", "out")


def test_no_library_can_reach_the_runners_pipes():
    program = (
        "import os; from shiftcube.cli.batch.runner import take_over_stdio; orders, answers = take_over_stdio(); "
        "print('noise'); answers.write(b'%r ' % os.read(0, 9) + orders.read()); answers.flush()"
    )
    done = subprocess.run([sys.executable, "-c", program], input=b"task", capture_output=True, check=True)
    assert done.stdout == b"b'' task"


def test_a_runners_process_tree_includes_the_child_of_a_windows_launcher(monkeypatch):
    child = "import sys; print(flush=True); sys.stdin.read()"
    launcher = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    with subprocess.Popen([sys.executable, "-c", launcher], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        assert any(one.cmdline()[-1] == child for one in supervisor.process_tree(process.pid))
    monkeypatch.setattr(sys, "platform", "win32")
    assert supervisor.new_process_group() == {"creationflags": 512}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, None),
        (
            "3:cpu,cpuacct:/docker/x",
            {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            4,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("nonsense", {}, None),
    ],
)
def test_a_containers_cpu_quota_is_read_from_its_cgroup(tmp_path, groups, files, cores):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert quota_of_cores(tmp_path) == cores
