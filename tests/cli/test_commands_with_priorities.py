"""Every command on an instance with priorities."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from batches import run_batch, table
from cities import DATA
from commands import run, summary_of

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")


@pytest.fixture(autouse=True)
def _town(_work_in_a_scratch_folder):
    shutil.copytree(DATA / "format-2/town", "town")


def test_evaluate_opens_with_the_standards_and_writes_their_tables():
    lines = run("evaluate", "town", "--precision", 0.02, "--detail", "--out", "out").splitlines()
    opening = next(k for k, line in enumerate(lines) if line.split()[:1] == ["Standard"])
    assert lines[opening].split() == ["Standard", "Required", "Achieved", "Tightest", "Met"]
    assert [line.split()[0] for line in lines[opening + 1 : opening + 5]] == ["Red", "Green", "Districts", "workload"]
    assert any(line.startswith("Overtime") and "no price" in line for line in lines)
    standards, summary = pd.read_csv("out/standards.csv"), summary_of("out")
    assert list(standards)[:7] == ["standard", "district", "start", "calls", "value", "required", "met"]
    assert standards.groupby("standard", sort=False).size().to_dict() == {"Red": 6, "Green": 1, "Districts": 2}
    assert (summary["format"], summary["engine"]) == (2, "simulate")
    assert summary["standards"][0]["value"] == summary["worst_period_service_level"]
    assert list(pd.read_csv("out/priorities.csv").priority) == ["Red", "Green"]
    assert "BLS 07:00" in Path("out/report.html").read_text()


def test_a_proposal_shows_todays_figures_and_its_plan_reads_back():
    assert "Today" in run("optimize", "town", "--iterations", 1500, "--max-changes", 3, "--out", "new")
    run("compare", "town", "town/plan.csv", "new", "--precision", 0.01, "--out", "case")
    differences = pd.read_csv("case/differences.csv").query("plan == 'new'").set_index("measure")
    assert differences.value["cost"] == summary_of("new")["cost"]
    assert differences.difference_ci["standard: Green"] >= 0
    assert set(pd.read_csv("new/plan.csv").unit_type) <= {"ALS", "BLS"}


def test_sites_adds_the_type_asked_for_and_respects_min_units():
    run("sites", "town", "--unit-type", "BLS", "--out", "out")
    assert summary_of("out")["engine"] == "simulate"
    assert pd.read_csv("out/plan-add-1.csv").unit_type.iloc[-1] == "BLS"
    assert set(pd.read_csv("out/sites.csv").query("base == 'Hill' and action != 'add'").note) == {"it has min_units"}
    assert "no unit type 'MICU'" in run("sites", "town", "--unit-type", "MICU", status=2)


def test_validate_sets_each_priority_and_standard_beside_simulation():
    assert "Green: mean_wait_minutes" in run("validate", "town", "--precision", 0.01, "--out", "out")
    residuals = pd.read_csv("out/residuals.csv")
    assert residuals.query("standard == 'Red'").residual.abs().max() < 0.03
    assert "Service level, by priority" in Path("out/report.html").read_text()


def test_a_batch_sweeps_a_reserve():
    sweep = '[sweep]\n"priority.Green.reserve" = [0, 1]\n"priority.Green.units.ALS" = [9]'
    Path("night.toml").write_text(f'instance = "town"\ncommand = "evaluate"\nengine = "approx"\n{sweep}')
    run_batch("--workers", 1, out="night")
    runs = table("night").sort_values("priority.Green.reserve")
    assert runs["standard: Red"].diff().iloc[1] > 0  # a share rises
    assert runs["standard: Green"].diff().iloc[1] > 0  # and so does a mean wait
    assert "Green reserve 1" in Path("night/report.html").read_text()
