"""Compiled code is never stale, and no state of its cache stops a run. Each test has a small package of its own."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import pytest
from commands import COMMAND

from shiftcube.model.native import compiling

KERNEL = re.compile(r"^@\w*kernel\ndef (\w+)", re.MULTILINE)
PARTS = """
from shiftcube.model.native import helper
from .numbers import FACTOR

@helper
def scaled(x):
    return FACTOR * x + {offset}
"""
WHOLE = """
from shiftcube.model.native import kernel
from .parts import scaled

@kernel
def answer(x):
    return scaled(x) + scaled(0)
"""
RUN = """
{before}
from shiftcube.model.native import on_first_compile
from toy.whole import answer
with on_first_compile(lambda: print("compiling")):
    print(answer(5))
"""
# Tests may run as root, who can write anywhere. But nobody can make a folder inside a file.
READ_ONLY_INSTALL = """
from pathlib import Path
import shutil
from shiftcube.model.native import cache
shutil.copytree(cache._HERE, "install", ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
Path("install/__pycache__").touch()
cache._HERE = Path("install").absolute()
"""


def write_toy(factor=2, offset=0):
    Path("toy").mkdir(exist_ok=True)
    for name, text in {"numbers": f"FACTOR = {factor}", "parts": PARTS.format(offset=offset), "__init__": ""}.items():
        Path(f"toy/{name}.py").write_text(text)
    if not Path("toy/whole.py").exists():  # Numba itself notices a change to this file
        Path("toy/whole.py").write_text(WHOLE)


def run(before="", **changes):
    settings = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"} | changes
    done = subprocess.run(
        [sys.executable, "-c", RUN.format(before=before)], env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A folder in which the toy package has been run once."""
    folder = tmp_path_factory.mktemp("compiled")
    with chdir(folder):
        write_toy()
        assert run() == ["compiling", "10"]
    return folder


@pytest.fixture
def compiled_toy(first_run, tmp_path):
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)


def test_a_change_to_a_helper_or_a_constant_or_the_processor_compiles_again(compiled_toy):
    assert run() == ["10"]
    write_toy(offset=1)
    assert run() == ["compiling", "12"]
    write_toy(factor=3, offset=1)
    assert run() == ["compiling", "17"]
    assert run(NUMBA_CPU_NAME="generic") == ["compiling", "17"]
    assert run() == ["17"]


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as Linux has it")
@pytest.mark.parametrize("home", ["writable", "not writable"])
def test_a_read_only_install_still_notices_a_change(home):
    Path("file").touch()
    Path("tmp").mkdir()
    settings = {"NUMBA_CACHE_DIR": "", "TMPDIR": str(Path("tmp").absolute())}
    settings["XDG_CACHE_HOME"] = str(Path("home" if home == "writable" else "file/home").absolute())
    write_toy()
    assert (run(READ_ONLY_INSTALL, **settings), run(READ_ONLY_INSTALL, **settings)) == (["compiling", "10"], ["10"])
    assert list(Path("home" if home == "writable" else "tmp").rglob("*.nbi"))
    write_toy(offset=1)
    assert run(READ_ONLY_INSTALL, **settings) == ["compiling", "12"]


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as Linux has it")
def test_with_no_private_place_to_write_nothing_is_cached():
    Path("file").touch()
    shared = Path(f"tmp/shiftcube-cache-{os.getuid()}")
    shared.mkdir(parents=True)
    shared.chmod(0o777)
    write_toy()
    settings = {"NUMBA_CACHE_DIR": "file/cache", "XDG_CACHE_HOME": str(Path("file/home").absolute())}
    assert run(READ_ONLY_INSTALL, TMPDIR=str(shared.parent.absolute()), **settings) == ["compiling", "10"]
    assert not list(Path().rglob("*.nbi"))


@pytest.mark.parametrize(("suffix", "damage"), [("nbi", b""), ("nbi", b"\x80\x04junk"), ("nbc", b"")])
def test_a_damaged_file_is_replaced(suffix, damage, compiled_toy):
    (stored,) = Path("cache").rglob(f"*.{suffix}")
    stored.write_bytes(damage)
    assert (run(), run()) == (["compiling", "10"], ["10"])


def test_the_paths_in_the_cache_leave_room_within_windows_limit(first_run):
    """Windows allows 260 characters. Each of the real kernels must leave 170 of them for the cache's root."""
    (stored,) = first_run.rglob("*.nbc")
    toy_path = stored.relative_to(first_run / "cache").as_posix()
    root = Path(compiling.__file__).parents[2]
    sources = [*root.glob("model/**/*.py"), *root.glob("optimize/**/*.py")]
    names = [f"{path.stem}.{name}" for path in sources for name in KERNEL.findall(path.read_text(encoding="utf-8"))]
    longest = toy_path.replace("whole.answer-5", f"{max(names, key=len)}-9999") + ".tmp." + "0" * 16
    assert "whole.answer-5" in toy_path
    assert len(longest) <= 90


def test_without_numbas_private_hooks_its_public_behaviour_serves():
    write_toy()
    hidden = "from shiftcube.model.native import pipeline, shortcuts\nshortcuts.private = lambda *_: None\n"
    hidden += "pipeline._pipeline.cache_clear()"
    assert (run(hidden), run(hidden)) == (["compiling", "10"], ["10"])


def test_compiling_does_not_count_as_time_worked():
    """On a clock that moves only while the kernel is compiled, and then by a second."""
    write_toy()
    check = """
from types import SimpleNamespace
from shiftcube.model.native import compiling, on_first_compile, working_seconds
from toy.whole import answer
ticks = [0.0]
compiling.time = SimpleNamespace(monotonic=lambda: ticks[-1], process_time=lambda: ticks[-1])
with on_first_compile(lambda: ticks.append(60.0)):
    answer(1)
ticks.append(ticks[-1] + 1)
print(ticks[-1], working_seconds())
"""
    assert run(check) == ["61.0", "1.0", "10"]


def test_a_suspended_process_is_not_working_but_a_slow_step_or_a_shared_core_is(monkeypatch):
    passed, ran = [0, 1, 601, 602, 632, 652, 654], [0, 1, 1.5, 2.5, 32.5, 40.5, 40.5]
    clocks = SimpleNamespace(monotonic=iter(passed).__next__, process_time=iter(ran).__next__)
    monkeypatch.setattr(compiling, "time", clocks)
    monkeypatch.setattr(compiling, "_STOPWATCH", compiling._Stopwatch())
    assert [compiling.working_seconds() for _ in passed] == [0, 1, 1.5, 2.5, 32.5, 52.5, 54.5]


def test_with_compiling_turned_off_a_command_works_and_the_library_says_why_it_cannot():
    settings = {"env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "capture_output": True, "text": True}
    command = subprocess.run([*COMMAND, "evaluate", "five-atoms"], **settings)
    assert (command.returncode, "NUMBA_DISABLE_JIT" in command.stderr) == (0, True)
    code = "from shiftcube import instances as i, studies as s\ns.validate(i.load_instance('five-atoms'))"
    assert "ShiftcubeError: NUMBA_DISABLE_JIT is set" in subprocess.run([sys.executable, "-c", code], **settings).stderr
