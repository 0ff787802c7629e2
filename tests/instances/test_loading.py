"""Loading an instance folder: what is read, what is refused, and what gets a notice."""

import numpy as np
import pytest
from cities import city, plan_rows, write_city

from shiftcube.instances import InputError, load_instance
from shiftcube.instances.files.problems import InputNotice


def problems(folder):
    with pytest.raises(InputError) as caught:
        load_instance(folder)
    return [line.removeprefix(f"{folder}/") for line in caught.value.problems]


def test_all_problems_are_reported_together():
    folder = write_city(
        {"on_scene_minuts": 5},
        atoms="atom,share\nA,1\nA,1\nZ,",
        demand="start,calls_per_hour\n25:00,1\n01:00,-2\n02:00,inf",
        travel="base,A,Z\nB,4,x",
        dispatch="atom,rank,base\nQ,1,B",
        plan=plan_rows("Nowhere,06:00,"),
    )
    assert sorted(line.split(": ")[0] for line in problems(folder)) == [
        "atoms.csv, row 3, column atom",
        "atoms.csv, row 4, column share",
        "demand.csv, row 2, column start",
        "demand.csv, row 3, column calls_per_hour",
        "demand.csv, row 4, column calls_per_hour",
        "dispatch.csv, row 2, column atom",
        "instance.toml",
        "plan.csv, row 2, column base",
        "plan.csv, row 2, column end",
        "travel.csv, row 2, column Z",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"service": {"queue_limt": 1}}, "Did you mean 'queue_limit'"),
        ({"target": {"queue_limit": 1}}, "belongs under [service]"),
        ({"target": {"service_level": 90}}, "less than or equal to 1"),
        ({"target": {"period_minutes": 100}}, "divide"),
        ({"settings": {"format": 4}}, "Upgrade"),
        (
            {"settings": {"shift": [{"name": "x", "hours": 8, "starts": ["6:61"]}]}},
            "shift 1.starts: '6:61' is not a time",
        ),
        ({"service": {"on_scene_cv": 0.5}}, "needs on_scene_distribution"),
        (
            {
                "settings": {
                    "shift": [
                        {"name": "x", "hours": 8, "starts": ["6:00"], "breaks": [{"minutes": 60, "earliest_hours": 7}]}
                    ]
                }
            },
            "end before",
        ),
        ({"settings": {"travel": {"factors": {"dawn": 2}}}}, "travel.factors: 'dawn'"),
        ({"plan": plan_rows("B,06:00,14:00,13:30-14:30", extra=",breaks")}, "row 2, column breaks"),
        ({"start": "waiting\n1"}, "[run]"),
        ({"start": "state,probability,waiting\na,0.5,1\nb,0.4,0"}, "add up to 0.9"),
        ({"patrol": "base,atom,share\nB,A,1"}, "no row for 'A'"),
        (
            {"settings": {"run": {"start": "01:00", "hours": 2}}, "demand": "start,calls_per_hour\n00:00,0\n03:00,1"},
            "no calls arrive",
        ),
        ({"atoms": ""}, "atoms.csv: the file is empty"),
        ({"atoms": "atom"}, "no rows"),
        ({"demand": None}, "demand.csv: the file is missing"),
        ({"travel": None}, "minutes_per_km"),
        ({"demand": "start,calls\n00:00,1"}, "column calls_per_hour: the column is missing"),
        ({"demand": "start,calls_per_hour\n00:00,0"}, "no calls"),
        ({"demand": "start,calls_per_hour\n00:00,1,5"}, "row 2: there are more cells"),
        ({"demand": "start,calls_per_hour\n00:00,1\n24:00,2"}, "row 3, column start: duplicate"),
        ({"demand": "start,calls_per_hour\nMon 00:00,1"}, "the cycle is one day"),
        ({"demand": "start,calls_per_hour\n00:00,nan"}, "not a finite number"),
        ({"bases": "base\nB\nC"}, "no row for 'C'"),
        ({"bases": "base,capacity\nB,1.5"}, "whole number"),
        ({"travel": "base,A,A\nB,1,2"}, "twice"),
        ({"travel": "base,atom,minutes\nB,A,1\nB,A,2"}, "row 3, column base: duplicate"),
        ({"atoms": "atom,share\nA,1\nZ,1", "travel": "base,atom,minutes\nB,A,1"}, "'B to Z'"),
        ({"atoms": "atom\n007", "travel": "base,7\nB,1"}, "no column for atom '007'"),
        ({"plan": "unit,base,start,end\nU,B,,\nU,B,,"}, "row 3, column unit: duplicate"),
    ],
)
def test_faulty_input_is_refused_with_its_own_message(changes, message):
    assert message in "\n".join(problems(write_city(**changes)))


def test_each_atoms_rate_holds_until_its_own_next_start_round_the_cycle():
    demand = city(
        atoms="atom\nA\nZ",
        travel="base,A,Z\nB,1,1",
        demand="start,atom,calls_per_hour\n18:00,A,3\n06:00,A,1\n12:00,Z,2",
    ).demand
    assert demand.starts.tolist() == [0, 360, 720, 1080]
    assert demand.calls_per_hour.tolist() == [[3, 2], [1, 2], [1, 2], [3, 2]]


def test_plan_rows_in_a_weekly_cycle_get_their_start_and_length():
    plan = city(
        settings={"cycle": "week"}, plan=plan_rows("B,Sun 22:00,06:00", "B,22:00,06:00", "B,Fri 18:00,Mon 06:00")
    ).plan
    assert [(unit.start, unit.minutes, unit.daily) for unit in plan] == [
        (9960, 480, False),
        (1320, 480, True),
        (6840, 3600, False),
    ]


def test_unlisted_bases_follow_by_travel_time_with_ties_in_file_order():
    instance = city(bases="base\nB\nC\nD\nE", travel="base,A\nE,9\nD,3\nC,3\nB,5", dispatch="atom,rank,base\nA,1,E")
    assert instance.geographies[0].rank.tolist() == [[3, 1, 2, 0]]


def test_the_travel_rule_and_atoms_as_bases():
    rule = {"travel": {"minutes_per_km": 2, "fixed_minutes": 1}}
    instance = city(settings=rule, atoms="atom,lat,lon,share\nA,0,0,1\nZ,1,0,1", bases=None, travel=None)
    assert instance.geographies[0].minutes == pytest.approx(1 + 2 * 111.195 * (1 - np.eye(2)), abs=0.01)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bases": "base,capacty\nB,1"}, "capacity"),
        ({"atoms": "atom\nA\nZ", "travel": "base,A,Z\nB,1,1"}, "split equally"),
        ({"bases": "base,capacity\nB,1", "plan": plan_rows("B,,", "B,,")}, "capacity is 1"),
    ],
)
def test_doubtful_input_gets_a_notice(tables, message):
    with pytest.warns(InputNotice, match=message):
        city(**tables)
