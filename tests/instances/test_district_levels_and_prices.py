"""The settings that format 3 adds: a service level for each district, and its rules for costs."""

import pytest
from cities import city, plan_rows, write_city
from commands import run, summary_of

from shiftcube.instances import InputError
from shiftcube.model import ShiftcubeError, evaluate
from shiftcube.optimize import propose
from shiftcube.studies import frontier, what_if

# Units are hardly ever busy. B reaches all of North, half of South and none of East, and C reaches the rest.
TABLES = {
    "atoms": "atom,district,share\nN,North,1\nS1,South,1\nS2,South,1\nE,East,1",
    "demand": "start,calls_per_hour\n00:00,0.0001",
    "bases": "base\nB\nC",
    "travel": "base,N,S1,S2,E\nB,4,4,20,20\nC,20,20,4,4",
    "plan": plan_rows("B,,"),
}


def sections(levels, version=3, **settings):
    standard = {"name": "Each", "by_district": True, "response_minutes": 10, "service_level": levels}
    shift = {"name": "24h", "hours": 24, "starts": ["06:00"]}
    top = {"format": version, "target": None, "standard": [standard], "shift": [shift]}
    return {"on_scene_minutes": 5}, None, top | settings


def test_each_district_is_held_to_its_own_level_and_one_that_is_not_named_to_none():
    evaluation = evaluate(city(*sections({"South": 0.4, "North": 0.9}), **TABLES))
    assert evaluation.summary["meets_target"]
    rows = evaluation.standards.groupby("district")[["value", "required"]].min()
    assert rows.to_dict("index") == {
        "North": {"value": pytest.approx(1, abs=1e-4), "required": 0.9},
        "South": {"value": pytest.approx(0.5, abs=1e-4), "required": 0.4},
    }
    assert not evaluate(city(*sections({"South": 0.6, "North": 0.1}), **TABLES)).summary["meets_target"]


@pytest.mark.parametrize("cycle", ["day", "week"])
@pytest.mark.parametrize(("south", "hours"), [(0.4, 24), (0.6, 48)])
def test_the_search_meets_each_districts_own_level(cycle, south, hours):
    instance = city(*sections({"South": south, "North": 0.9}, cycle=cycle), **TABLES)
    assert propose(instance, iterations=200).evaluation.summary["cost"] == hours * instance.cycle_minutes / 1440


def test_a_report_and_a_miss_name_the_districts_own_level():
    folder = write_city(*sections({"South": 0.6, "North": 0.9}, limits={"fleet": 1}), **TABLES)
    output = " ".join(run("optimize", folder, "--iterations", 100, "--out", "out", status=3).split())
    assert "%, against a target of 60.00%" in output
    assert "60% to 90% in 10 min" in output
    assert [(row["district"], row["required"]) for row in summary_of("out")["standards"]] == [("South", 0.6)]


def test_one_districts_level_can_be_set_and_a_frontier_is_refused_by_name():
    instance = city(*sections({"South": 0.4, "North": 0.9}), **TABLES)
    assert not what_if(instance, settings={"standard.Each.service_level.South": 0.6}).changed.summary["meets_target"]
    with pytest.raises(ShiftcubeError, match="'Each' has a level for each district"):
        frontier(instance, iterations=10)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (sections({"Nrth": 0.9}), "standard 1.service_level: 'Nrth' is unknown.*Did you mean 'North'"),
        (sections({"North": 90}), "the level of 'North' should be a number from 0 to 1"),
        (sections({}), "it names no district"),
        (sections({"North": 0.9}, 2), "standard 1.service_level: this setting needs format 3"),
        (sections(0.9, 2, currency="USD"), "currency: this setting needs format 3"),
        (sections(0.9, 1, change_cost=1), "standard: this setting needs format 2. Set format = 3"),
        (sections(0.9, currency=" "), "a short code or sign"),
        (sections(0.9, change_cost=-1), "change_cost = '-1'"),
    ],
)
def test_a_faulty_setting_is_named_once(parts, message):
    with pytest.raises(InputError, match=message) as raised:
        city(*parts, **TABLES)
    assert len(raised.value.problems) == 1 + (parts[2]["format"] == 1)


@pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
@pytest.mark.parametrize(("version", "cost"), [(2, 3600), (3, 4800)])
def test_a_row_that_is_always_on_duty_costs_a_24_hour_shift(version, cost):
    shifts = [
        {"name": "24h", "hours": 24, "starts": ["08:00"], "cost": 4800},
        {"name": "day", "hours": 12, "starts": ["08:00"], "cost": 1800},
    ]
    assert evaluate(city(*sections(0.1, version, shift=shifts), **TABLES)).summary["cost"] == cost
