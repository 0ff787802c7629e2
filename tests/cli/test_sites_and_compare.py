"""The `sites` and `compare` commands, against closed forms."""

from pathlib import Path

import pandas as pd
import pytest
from cities import erlang_c, plan_rows, rate, write_city
from commands import run, summary_of

# Calls are so rare that an atom is reached in time exactly if a base in use is near it.
TOWNS = {
    "atoms": "atom,share\nX,5\nY,3\nZ,2",
    "bases": "base,capacity\nBX,\nBY,\nBZ,\nFull,0",
    "travel": "base,X,Y,Z\nBX,2,20,20\nBY,20,2,20\nBZ,20,20,2\nFull,1,1,1",
    "demand": rate(1e-6),
    "plan": plan_rows("BY,,", "BZ,,", "BZ,,"),
}


def options(*more):
    run("sites", write_city(**TOWNS), *more, "--out", "out")
    return pd.read_csv("out/sites.csv").fillna({"to": "", "base": ""}).set_index(["action", "base", "to"])


def test_sites_are_ranked_by_what_they_add_or_lose():
    table = options()
    change = table.service_level_change.dropna().round(4).to_dict()
    assert (change["add", "BX", ""], change["add", "BY", ""]) == (0.5, 0)
    assert (change["close", "BZ", ""], change["close", "BY", ""]) == (-0.2, -0.3)
    assert (change["move", "BZ", "BX"], change["move", "BY", "BX"]) == (0.3, 0.2)
    assert list(table.index[table["rank"] == 1]) == [("add", "BX", ""), ("close", "BZ", ""), ("move", "BZ", "BX")]
    assert list(table.loc[("move", "BZ", "BX"), ["atoms_gaining", "atoms_losing"]]) == ["X", "Z"]
    assert table.mean_travel_minutes_change["add", "BX", ""] == pytest.approx(-9, abs=1e-4)
    assert table.note["add", "Full", ""] == "the base has no room"
    assert set(pd.read_csv("out/plan-move-1.csv").base) == {"BX", "BY"}


def test_a_shortlist_and_a_day_shift():
    table = options("--site", "BX", "--site", "BY", "--shift", "08:00-20:00")
    assert set(table.index) == {("add", "BX", ""), ("add", "BY", ""), ("close", "BY", ""), ("move", "BY", "BX")}
    assert table.service_level_change["add", "BX", ""] == pytest.approx(0.25, abs=1e-4)
    assert "Did you mean" in run("sites", write_city(**TOWNS), "--site", "Fulll", status=2)


def test_other_units_can_be_re_placed():
    """A third unit at B frees one of the two there to join the one at C."""
    tables = {
        "atoms": "atom,share\nA,1\nZ,1",
        "bases": "base\nB\nC",
        "travel": "base,A,Z\nB,2,20\nC,20,2",
        "demand": rate(0.6),
    }
    folder = write_city(**tables, plan=plan_rows("B,,", "B,,", "C,,"))
    for flag, expected in (("--hold", ["B", "B", "B", "C"]), ("--replace", ["B", "B", "C", "C"])):
        run("sites", folder, "--site", "B", flag, "--out", "out")
        assert sorted(pd.read_csv("out/plan-add-1.csv").base) == expected


def test_closing_a_base_that_cannot_be_spared():
    run(
        "sites",
        write_city(bases="base\nB\nC", travel="base,A\nB,1\nC,2", demand=rate(1.5), plan=plan_rows("B,,", "C,,")),
        "--out",
        "out",
    )
    assert set(pd.read_csv("out/sites.csv").query("action == 'close'").note) == {"the plan could not keep up"}


def test_compare_tells_a_real_difference_from_noise():
    folder = write_city()
    for name, rows in {"two": ["B,,"] * 2, "renamed": ["B,,"] * 2, "three": ["B,,"] * 3}.items():
        Path(f"{name}.csv").write_text(plan_rows(*rows))
    plans = ["two.csv", "renamed.csv", "three.csv"]
    assert "three is the only plan that meets the target" in run("compare", folder, *plans, "--out", "exact")
    assert [plan["p_wait"] for plan in summary_of("exact")["plans"].values()] == pytest.approx(
        [erlang_c(n, 1) for n in (2, 2, 3)], abs=1e-5
    )
    assert "within the noise" in run(
        "compare", folder, *plans, "--engine", "simulate", "--precision", 0.02, "--out", "simulated"
    )
    table = pd.read_csv("simulated/differences.csv").query("measure == 'p_wait'").set_index("plan")
    assert list(table.within_noise[["renamed", "three"]]) == [True, False]
    assert table.difference["three"] == pytest.approx(
        erlang_c(3, 1) - erlang_c(2, 1), abs=2 * table.difference_ci["three"]
    )
