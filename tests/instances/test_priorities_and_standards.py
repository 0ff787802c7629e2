"""Reading priorities, unit types, districts and standards."""

import warnings

import numpy as np
import pytest
from cities import plan_rows, write_city
from commands import run
from tiers import TYPES

from shiftcube.instances import InputError, load_instance
from shiftcube.model import evaluate

RED, GREEN = {"name": "Red", "share": 1, "units": {"ALS": 0}}, {"name": "Green", "share": 3}
STANDARD = {"name": "S", "response_minutes": 10, "service_level": 0.9}
SHIFT = {"name": "day", "hours": 24, "starts": ["06:00"]}
TABLES = {"atoms": "atom,share,district\nA,1,North\nZ,0,South", "travel": "base,A,Z\nB,4,5"}


def folder(settings=None, **tables):
    top = {"format": 2, "unit_type": TYPES, "priority": [RED, GREEN], "standard": [STANDARD]}
    return write_city(settings=top | (settings or {}), **TABLES | tables)


def problems(path):
    with pytest.raises(InputError) as caught:
        load_instance(path)
    return str(caught.value)


def notes(path):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        return load_instance(path), " ".join(str(note.message) for note in found)


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ({"standard": [STANDARD | {"priority": "Rde"}]}, {}, "standard 1.priority: 'Rde' is unknown"),
        ({"standard": [STANDARD | {"district": "Nort"}]}, {}, "standard 1.district: 'Nort' is unknown"),
        ({"standard": [STANDARD | {"district": "South"}]}, {}, "standard 1: 'S' has no calls"),
        ({"standard": [STANDARD | {"priority": "Red"}], "priority": [RED | {"share": 0}, GREEN]}, {}, "has no calls"),
        ({"standard": [STANDARD | {"by_district": True}]}, {"atoms": "atom\nA\nZ"}, "there are no districts"),
        ({"standard": [STANDARD | {"by_district": True, "district": "North"}]}, {}, "either by_district"),
        ({"standard": [STANDARD | {"mean_response_minutes": 7}]}, {}, "mean_response_minutes alone"),
        ({"standard": [STANDARD | {"period_minutes": 43200}]}, {}, 'write "cycle"'),
        ({"standard": [STANDARD | {"period_minutes": "month"}]}, {}, 'minutes, or "cycle"'),
        ({"standard": [STANDARD, STANDARD]}, {}, "standard 2.name: 'S' is a duplicate"),
        ({"standard": [STANDARD | {"name": "target"}]}, {}, "is what results call [target]"),
        ({"standard": None, "target": None}, {}, "Add it, or a [[standard]]"),
        ({"priority": [RED | {"units": {"ASL": 0}}, GREEN]}, {}, "priority 1.units: 'ASL' is unknown"),
        ({"priority": [RED | {"units": ["ALS"]}, GREEN]}, {}, "a handicap in minutes"),
        ({"priority": [RED, {"name": "Green"}]}, {}, "priority 2.share: the setting is missing"),
        ({"priority": [RED, GREEN | {"on_scene_cv": 0.5}]}, {}, "priority 2.on_scene_cv"),
        ({"priority": [RED, GREEN | {"reserve": 3}], "limits": {"fleet": 3}}, {}, "priority 2.reserve: a reserve of 3"),
        ({"shift": [SHIFT | {"unit_type": "bls"}]}, {}, "shift 1.unit_type: 'bls' is unknown"),
        ({"shift": [SHIFT | {"unit_type": "BLS"}]}, {}, "priority 1.units: no shift type or plan row"),
        ({}, {"plan": plan_rows("B,,,BLS", extra=",unit_type")}, "plan.csv: priority 'Red' needs a unit of type 'ALS'"),
        ({"priority": [RED, GREEN | {"reserve": 1}]}, {"plan": plan_rows("B,,")}, "its reserve of 1"),
        ({}, {"plan": plan_rows("B,,,MICU", extra=",unit_type")}, "row 2, column unit_type: 'MICU' is unknown"),
        (
            {"shift": [SHIFT]},
            {"plan": plan_rows("B,06:00,06:00,BLS,day", extra=",unit_type,shift_type")},
            "is for unit type 'ALS'",
        ),
        ({}, {"demand": "start,priority,calls_per_hour\n00:00,Amber,1"}, "row 2, column priority: 'Amber' is unknown"),
        ({}, {"demand": "start,priority,calls_per_hour\n00:00,Red,1\n00:00,Red,2"}, "same start and priority"),
        ({}, {"bases": "base,capacity,min_units\nB,1,2"}, "row 2, column min_units"),
        ({"format": 1}, {}, "priority: this setting needs format 2"),
    ],
)
def test_faulty_input_is_refused_with_its_own_message(settings, tables, message):
    assert message in problems(folder(settings, **tables))


def test_problems_are_reported_together():
    settings = {"standard": [STANDARD | {"priority": "x", "district": "y"}], "shift": [SHIFT | {"unit_type": "z"}]}
    settings["standard"].append(STANDARD | {"name": "no calls", "district": "South"})
    settings["priority"] = [RED, GREEN | {"reserve": 1}]
    said = problems(folder(settings | {"limits": {"fleet": 1}}, bases="base,min_units\nB,-1"))
    assert len(said.splitlines()) == 6


@pytest.mark.parametrize("settings", [{"limits": {"workload": 0.5}}, {"shift": [SHIFT | {"unit_type": "ALS"}]}])
def test_a_new_setting_under_format_1_says_so(settings):
    assert "needs format 2" in problems(write_city(settings=settings))


def test_a_new_column_under_format_1_gets_a_note_and_changes_nothing():
    tables = {
        "bases": "base,min_units\nB,7",
        "demand": "start,calls_per_hour,priority\n00:00,1,Red",
        "plan": plan_rows("B,,,ALS", "B,,,BLS", extra=",unit_type"),
    }
    instance, said = notes(write_city(**TABLES | tables))
    assert all(
        f"column {name!r} is ignored under format 1" in said
        for name in ("district", "min_units", "priority", "unit_type")
    )
    assert (instance.bases.min_units[0], evaluate(instance).summary["p_wait"]) == (0, pytest.approx(1 / 3, abs=1e-4))


@pytest.mark.parametrize(
    ("demand", "calls"),
    [
        ("start,calls_per_hour\n00:00,2", [[12, 0], [36, 0]]),
        ("start,priority,calls_per_hour\n06:00,Red,1\n18:00,Red,0\n09:00,Green,2", [[12, 0], [48, 0]]),
        ("start,atom,priority,calls_per_hour\n00:00,A,Red,1\n12:00,Z,Green,2\n18:00,Z,Green,0", [[24, 0], [0, 12]]),
    ],
)
def test_calls_by_priority_and_atom(demand, calls):
    instance, said = notes(folder(demand=demand))
    assert instance.demand.priority_calls == pytest.approx(np.array(calls))
    assert ("shares in instance.toml are ignored" in said) == ("priority" in demand)


def test_a_plan_that_breaks_a_types_fleet_or_min_units_gets_a_note():
    types = [{"name": "ALS", "fleet": 1}, {"name": "BLS"}]
    said = notes(folder({"unit_type": types}, bases="base,min_units\nB,2", plan=plan_rows("B,,", "B,08:00,20:00")))[1]
    assert "breaks the fleet of unit type 'ALS'" in said
    assert "at times has 1 on duty at 'B', whose min_units is 2" in said


def test_a_row_is_priced_by_its_own_types_shifts():
    shifts = [SHIFT | {"cost": 48}, SHIFT | {"name": "basic", "unit_type": "BLS", "cost": 36}]
    rows = plan_rows(
        "B,06:00,06:00,,",
        "B,06:00,06:00,BLS,",
        "B,06:00,06:00,,basic",
        "B,08:00,18:00,BLS,",
        "B,,,,",
        extra=",unit_type,shift_type",
    )
    instance, _ = notes(folder({"shift": shifts}, plan=rows))
    assert [(unit.unit_type, instance.unit_cost(unit)) for unit in instance.plan] == [
        ("ALS", 48),
        ("BLS", 36),
        ("BLS", 36),
        ("BLS", 15),
        ("ALS", 48),
    ]


def test_a_plan_that_cannot_serve_a_priority_can_be_improved_but_not_evaluated():
    path = folder({"shift": [SHIFT]}, plan=plan_rows("B,,,BLS", extra=",unit_type"))
    assert "plan.csv: priority 'Red' needs a unit of type 'ALS'" in " ".join(run("evaluate", path, status=2).split())
    assert "ALS" in run("optimize", path, "--iterations", 300)
