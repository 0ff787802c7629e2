"""`sites --new-ground`, and what a site study says when nothing helps."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cities import DATA, plan_rows, rate, write_city
from commands import run, summary_of
from streets import CORNERS, KM_A_DEGREE, places_table, write_town

from shiftcube.instances import load_instance, load_plan
from shiftcube.instances.variants import with_more_sites
from shiftcube.model import Plan, ShiftcubeError, evaluate
from shiftcube.model.inputs.instance import Places
from shiftcube.model.inputs.plan import Unit
from shiftcube.studies import sites

ONE_TOWN = DATA / "answers" / "new-ground-on-cell-centre"
WEST = {"Depot": CORNERS["d"], "Yard": CORNERS["a"]}
TODAY = {"plan": plan_rows("Depot,,", "Yard,,"), "demand": rate(0.3)}


def km_of(table):
    return np.array([table.lon - 30, table.lat]).T * KM_A_DEGREE


def test_the_best_ground_is_over_the_bridge_and_on_a_road():
    folder = write_town(bases=WEST, settings={"target": {"response_minutes": 6.5, "service_level": 0.9}}, **TODAY)
    output = " ".join(run("sites", folder, "--new-ground", "--out", "out").split())
    assert "One more unit would do most good on new ground" in output
    assert "km east of" in output
    best = pd.read_csv("out/new_sites.csv").set_index("base").loc[[summary_of("out")["best_new"]]]
    assert km_of(best)[0, 0] >= 2.9
    east, north = km_of(pd.read_csv("out/new_ground.csv")).T
    to_a_street = np.minimum(
        np.abs(east[:, None] - [0, 2, 3, 5]).min(axis=1), np.abs(north[:, None] - [0, 2]).min(axis=1)
    )
    assert to_a_street.max() < 0.002
    assert not ((east > 2.01) & (east < 2.99) & (north > 0.01)).any()  # the footbridge


@pytest.mark.parametrize("seed", range(6))
def test_a_new_site_gives_the_same_figures_once_it_is_in_bases_csv(seed):
    rule = {"fixed_minutes": 1, "factors": {"07:00": 1.4, "20:00": 1}}
    rule |= {"roads": None, "minutes_per_km": 2} if seed % 3 == 2 else {}
    tables = TODAY | ({"patrol": "base,atom,share\nYard,a,1\nYard,b,1"} if seed % 2 else {})
    tables |= {"dispatch": "atom,rank,base\ne,1,Yard"} if seed < 3 else {}
    priorities = [{"name": "Red", "share": 1}, {"name": "Green", "share": 1, "travel_factor": 1.3}]
    settings = {"travel": {key: value for key, value in ({"roads": "town.osm"} | rule).items() if value}}
    folder = write_town(bases=WEST, settings=settings | {"priority": priorities}, **tables)
    run("sites", folder, "--new-ground", "--shift", "08:00-20:00", *["--replace"] * (seed == 4), "--out", "out")
    new = pd.read_csv("out/new_sites.csv").drop(columns="notes")
    pd.concat([pd.read_csv(folder / "bases.csv"), new]).to_csv(folder / "bases.csv", index=False)
    instance = load_instance(folder)
    found = evaluate(instance, load_plan("out/plan-new-1.csv", instance)).summary
    promised = pd.read_csv("out/sites.csv").query("action == 'new'").iloc[0]
    for measure in ("service_level", "mean_travel_minutes"):
        assert found[measure] == pytest.approx(promised[measure], abs=1e-7)


def test_with_a_table_of_drives_the_line_is_learnt_from_it():
    atoms, bases = {"A": (0, 0), "B": (3, 0), "C": (9, 0)}, {"X": (0, 0), "Y": (1, 0)}
    rows = [(base, *(2 + 1.5 * abs(x - at) for at, _ in atoms.values())) for base, (x, _) in bases.items()]
    folder = write_town(
        atoms=atoms,
        bases=bases,
        settings={"travel": None},
        travel=[("base", *atoms), *rows],
        plan=plan_rows("X,,", "Y,,"),
    )
    ground = sites(load_instance(folder), new_ground=True).ground
    east = (ground.sites.lon[:, None] - 30) * KM_A_DEGREE
    assert ground.instance.geographies[0].minutes[2:] == pytest.approx(2 + 1.5 * np.abs(east - [0, 3, 9]), abs=0.01)


def test_a_point_beside_a_base_has_that_bases_drives_and_a_table_must_follow_distances():
    atoms, bases = {"A": (0, 0), "B": (3, 0), "C": (9, 0)}, {"X": (0, 0), "Y": (9, 0)}
    tables = {"atoms": atoms, "bases": bases, "settings": {"travel": None}, "plan": plan_rows("X,,", "Y,,")}
    instance = load_instance(write_town(**tables, travel="base,A,B,C\nX,2,30,35\nY,36,9,1"))
    beside = with_more_sites(instance, Places(("Z",), *instance.bases.points[:, :1]))
    assert beside.geographies[0].minutes[2] == pytest.approx([2, 30, 35])
    folder = write_town(**tables, travel="base,A,B,C\nX,9,5,2\nY,2,5,9")
    assert "do not follow distances" in run("sites", folder, "--new-ground", status=2)


def test_new_ground_needs_coordinates():
    with pytest.raises(ShiftcubeError, match="needs coordinates"):
        sites(load_instance("five-atoms"), new_ground=True)


def test_a_site_study_says_when_no_option_helps_and_names_places_by_station():
    places = {"X": (0, 0), "Y": (0.1, 0)}
    folder = write_city(
        settings={"travel": {"minutes_per_km": 1}},
        atoms=places_table("atom", {"A001": (0, 0)}),
        bases=places_table("base", places),
        travel=None,
        demand=rate(0.01),
        plan=plan_rows("X,,", "Y,,"),
    )
    output = " ".join(run("sites", folder, "--new-ground", "--out", "out").split())
    for words in ("One more unit would not help", "No move helps", "No new ground helps"):
        assert words in output
        assert words in Path("out/report.html").read_text()
    assert "The best move" not in output
    assert "<small>Losses: near X</small>" in Path("out/report.html").read_text()


def gains_in(folder):
    output = " ".join(run("sites", folder, "--new-ground", "--out", "out").split())
    return output, pd.read_csv("out/sites.csv").set_index(["action", "base"]).service_level_change


def test_one_town_in_coarse_cells_and_in_fine_ones_gains_the_same():
    (coarse_output, coarse), (fine_output, fine) = gains_in(ONE_TOWN / "coarse"), gains_in(ONE_TOWN / "fine")
    for action in ("new", "add"):
        assert coarse[action].max() == pytest.approx(fine[action].max(), abs=0.001)
    assert "too coarse" in coarse_output
    assert "too coarse" not in fine_output


def test_a_listed_site_on_a_cells_centre_is_measured_like_new_ground():
    """The fine town's cells are small enough for a plain evaluation to give the true gain."""
    for name in ("coarse", "fine"):
        with Path(shutil.copytree(ONE_TOWN / name, name), "bases.csv").open("a") as bases:
            bases.write("Centre,50.0,8.0\n")
    fine = load_instance("fine")
    larger = Plan((*fine.plan, Unit("new", "Centre")))
    true_gain = evaluate(fine, larger).summary["service_level"] - evaluate(fine).summary["service_level"]
    assert gains_in("coarse")[1].to_dict()["add", "Centre"] == pytest.approx(true_gain, abs=0.001)
    by_atom = pd.read_csv("out/site_atoms.csv").query("action == 'add' and base == 'Centre'")
    assert np.average(by_atom.change, weights=pd.read_csv("coarse/atoms.csv").share) == pytest.approx(
        true_gain, abs=0.001
    )
