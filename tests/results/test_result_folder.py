"""Result folders are written whole, keep the user's own files, and hold plans that read back."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest
from cities import city, plan_rows
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.inputs.plan import Unit
from shiftcube.results import write_result
from shiftcube.results.files import atomic, result_folder
from shiftcube.results.files.tables import plan_table, write_files


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture(scope="module")
def evaluation():
    return evaluate(load_instance("five-atoms"))


def test_the_folder_has_every_table_and_its_plan_reads_back(evaluation):
    write_result(evaluation, "out", detail=True)
    assert {
        "summary.json",
        "periods.csv",
        "units.csv",
        "atoms.csv",
        "dispatch.csv",
        "timeline.csv",
        "atoms_by_period.csv",
    } < set(contents("out"))
    assert json.loads(Path("out/summary.json").read_text())["format"] == 1
    assert load_plan("out/plan.csv", evaluation.instance) == evaluation.plan


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_an_earlier_result_is_replaced_and_the_users_own_files_are_kept(evaluation, monkeypatch, platform):
    write_result(evaluation, "out", detail=True)
    Path("out/notes.txt").write_text("mine")
    monkeypatch.setattr(atomic.sys, "platform", platform)
    write_result(evaluation, "out")
    assert contents("out")["notes.txt"] == b"mine"
    assert "atoms_by_period.csv" not in contents("out")
    assert [path.name for path in Path().iterdir()] == ["out"]


def test_a_failed_write_leaves_the_earlier_result_and_no_litter(evaluation, monkeypatch):
    write_result(evaluation, "out")
    before = contents("out")

    def fill_the_disk(files, folder):
        (folder / "plan.csv").write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(result_folder, "write_files", fill_the_disk)
    with pytest.raises(ShiftcubeError, match="No space left"):
        write_result(evaluation, "out")
    assert contents("out") == before
    assert [path.name for path in Path().iterdir()] == ["out"]


def test_formulas_stay_text():
    instance = city(bases="base\n=1+1", travel="base,A\n=1+1,4", plan=plan_rows("=1+1,,", "=1+1,,"))
    write_result(evaluate(instance), "out")
    for name in ("plan", "units", "dispatch"):
        assert set(pd.read_csv(f"out/{name}.csv").base) == {"'=1+1"}
    assert load_plan("out/plan.csv", instance) == instance.plan


NAMES = st.text("ab=+-@'\",;| é<>/\\07.", min_size=1, max_size=8).map(str.strip).filter(bool)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(NAMES, min_size=1, max_size=4, unique=True),
    st.integers(0, 10079),
    st.integers(1, 10080),
    st.floats(1, 5000),
)
def test_any_plan_that_we_write_reads_back_the_same(names, start, minutes, on_scene):
    instance = city(settings={"cycle": "week"})
    plan = Plan(
        tuple(Unit(name, "B", start, minutes, on_scene_minutes=on_scene, fixed=k == 1) for k, name in enumerate(names))
    )
    write_files({"plan.csv": plan_table(instance, plan)}, Path())
    with warnings.catch_warnings(action="error"):
        assert load_plan("plan.csv", instance) == plan


def test_breaks_read_back():
    shift = {
        "name": "n",
        "hours": 12,
        "starts": ["20:00"],
        "breaks": [{"minutes": 30, "earliest_hours": 3, "latest_hours": 5}],
    }
    rows = [
        "B,20:00,08:00,",
        "B,20:00,08:00,none",
        "B,,,23:45-00:15; 12:00-12:30",
        "B,Sat 06:00,Mon 06:00,Sun 12:00-13:00",
    ]
    instance = city(settings={"cycle": "week", "shift": [shift]}, plan=plan_rows(*rows, extra=",breaks"))
    assert [unit.breaks for unit in instance.plan] == [((240, 30),), (), ((720, 30), (1425, 30)), ((1800, 60),)]
    write_files({"plan.csv": plan_table(instance, instance.plan)}, Path())
    assert load_plan("plan.csv", instance) == instance.plan
