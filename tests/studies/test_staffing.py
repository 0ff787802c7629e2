"""Rotas and head counts, against closed forms, enumeration and a checker of their own."""

import json
import math
import os
import random
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from cities import DAYS, clock, plan_rows, write_city
from commands import one_line, run, summary_of
from rota_checker import check_cover, check_rota, fewest_crews, read_rotas

from shiftcube.instances import load_instance
from shiftcube.model import ShiftcubeError
from shiftcube.results import write_result
from shiftcube.studies import staff

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")

SEEDS = int(os.environ.get("SHIFTCUBE_TEST_SEEDS", "20"))
PATIENT = 1e6  # seconds, so that no answer depends on the machine
WHOLE_DAY = {"name": "24h", "hours": 24, "starts": ["08:00"]}
HALF_DAY = {"name": "12h", "hours": 12, "starts": ["08:00", "20:00"]}


def service(rules, *rows, shifts=(WHOLE_DAY, HALF_DAY), extra="", **settings):
    return write_city(
        settings={"format": 3, "staffing": rules, "shift": list(shifts)} | settings,
        bases="base\nB\nC\nD",
        travel="base,A\nB,4\nC,5\nD,15",
        plan=plan_rows(*rows, extra=extra),
    )


def staffed(folder):
    write_result(staff(load_instance(folder), seconds=PATIENT), "out")
    return summary_of("out")["staffing"]


def test_24_48_is_three_platoons_at_56_hours_and_24_72_is_four_at_42():
    folder = service({"pattern": "24/48", "crew": 4, "person_cost": 1000}, "B,,", currency="USD")
    assert "needs 12 people for 3 crews, at a cost of USD 12,000 a year" in one_line(
        run("staff", folder, "--out", "out")
    )
    patterns = pd.read_csv("out/patterns.csv").set_index("pattern")
    assert list(patterns.index) == ["24/48", "48/96", "24/72", "4 on 4 off", "Pitman"]
    assert list(patterns.crews) == [3, 3, 4, 4, 4]
    assert list(patterns.weekly_hours) == [56, 56, 42, 42, 42]
    ((days, firsts),) = read_rotas("out")
    assert ([bool(day) for day in days], firsts) == ([True, False, False] * 7, [0, 1, 2])


def test_a_seat_at_48_hours_less_7_8_of_absence_needs_4_2_people():
    rules = {"weekly_hours": 48, "absence": 7.8 / 48, "crew": 1}
    found = staffed(service(rules, *["B,,"] * 10))
    assert found["relief_factor"] == pytest.approx(168 / 40.2)
    assert (found["crews"], found["least_crews"], found["people"], found["spare_hours"]) == (35, 35, 42, 0)


@pytest.mark.parametrize(
    ("pattern", "days", "crews"),
    [
        ("48/96", "XXOOOO", 3),
        ("24/72", "XOOO", 4),
        ("four on four off", "XXXXOOOO", 4),
        ("pitman", "XXOOXXXOOXXOOO", 4),
        ("DDNNOOOO", "XXXXOOOO", 4),
        ("XOXOXOOOO", "XOXOXOOOO", 3),
    ],
)
def test_a_pattern_covers_every_shift_of_every_week_and_each_crew_follows_it(pattern, days, crews):
    assert staffed(service({"pattern": pattern}, "B,,"))["crews"] == crews
    check_cover("out")
    for own, _ in read_rotas("out"):
        assert "".join("X" if day else "O" for day in own) in days * 9


def test_a_pattern_says_what_it_cannot_cover_and_which_rule_it_breaks():
    output = one_line(run("staff", service({"pattern": "24/48"}, "B,,", "C,09:00,17:00"), status=2))
    assert "Shifts must last 24 hours, which rules out 'U1' (09:00 for 8 hours)" in output
    output = one_line(run("staff", service({"pattern": "24/48", "weekly_hours": 48}, "B,,"), status=2))
    assert "To allow it, set weekly_hours = 56" in output
    output = one_line(run("staff", service({"pattern": "48/96", "rest_hours": 12}, "B,,"), status=2))
    assert "To allow it, set rest_hours = 0" in output
    weekdays = service({"pattern": "Pitman", "days_on": [2, 5]}, "B,Mon-Fri 08:00,20:00", cycle="week")
    assert "days_on = [1, 5]" in one_line(run("staff", weekdays, status=2))  # Friday to Sunday leaves a lone Friday


def test_the_second_day_of_a_48_hour_shift_is_not_shown_as_off():
    staffed(service({"weekly_hours": 48}, "B,Fri 08:00,Sun 08:00", cycle="week"))
    assert check_rota("out", {"weekly_hours": 48}) == 1
    assert Path("out/report.html").read_text(encoding="utf-8").count("Still on duty") == 1


def random_rules(rng):
    on, off = rng.choice([1, 1, 2, 3]), rng.choice([1, 2, 2])
    rules = {
        "weekly_hours": rng.choice([30, 37.5, 42, 48, 56]),
        "rest_hours": rng.choice([0, 8, 11, 12, 14]),
        "days_on": [on, on + rng.randrange(4)],
        "days_off": [off, off + rng.randrange(1, 7)],
    }
    return rules | ({"most_nights": rng.randrange(1, 5)} if rng.random() < 0.5 else {})


def remedies_in(message):
    """Return each set of settings that a refusal offers."""
    offered = message.split("There would be a rota with ")[1].rstrip(".")
    return [
        {name: json.loads(value) for name, value in re.findall(r"(\w+) = (\[.*?\]|[\d.]+)", option)}
        for option in offered.split(", or with ")
    ]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_rota_keeps_its_rules_and_any_refusal_offers_rules_that_work(seed):
    rng = random.Random(seed)
    weekly, sizes = rng.random() < 0.5, {"Medic": 2, "Engine": 4}
    rules = random_rules(rng) | {"absence": rng.choice([0, 0.17])}
    rows = []
    for _ in range(rng.randrange(1, 10)):
        on_one_day = weekly and rng.random() < 0.6
        start, minutes = 360 * rng.randrange(28 if on_one_day else 4), 60 * rng.choice([8, 10, 12, 12, 24])
        hours = "," if rng.random() < 0.15 else f"{clock(start, on_one_day)},{clock(start + minutes, on_one_day)}"
        rows.append(f"{rng.choice('BCD')},{hours},{rng.choice(['Medic', 'Medic', 'Engine'])}")

    def under(own):
        return service(
            own,
            *rows,
            shifts=[HALF_DAY | {"unit_type": "Medic"}, WHOLE_DAY | {"unit_type": "Engine"}],
            extra=",unit_type",
            cycle="week" if weekly else "day",
            unit_type=[{"name": "Medic"}, {"name": "Engine", "crew": 4}],
        )

    try:
        found = staffed(under(rules))
    except ShiftcubeError as error:
        rules |= remedies_in(str(error))[-1]
        found = staffed(under(rules))
    assert found["least_crews"] <= found["crews"] == check_rota("out", rules)
    in_crews = sum(sizes[kind] for kind in pd.read_csv("out/crews.csv").unit_type)
    assert found["people"] == math.ceil(round(in_crews / (1 - rules["absence"]), 6))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_tiny_cases_match_enumeration(seed):
    rng = random.Random(seed)
    rules, kinds = random_rules(rng), [(420, 720), (1140, 720), (780, 480)]
    week = [[rng.choice(kinds) for _ in range(rng.choice([0, 1, 1, 1, 2]))] for _ in DAYS]
    starts = [(1440 * day + start, minutes) for day, own in enumerate(week) for start, minutes in own]
    folder = service(
        rules, *(f"B,{clock(at, True)},{clock(at + minutes, True)}" for at, minutes in starts), cycle="week"
    )
    try:
        found = staffed(folder)
        assert found["crews"] == found["least_crews"] == check_rota("out", rules)
    except ShiftcubeError:
        found = {"crews": math.inf}
    assert fewest_crews(week, rules, most=3) == (found["crews"] if found["crews"] <= 3 else None)


def test_a_rota_is_returned_even_if_the_time_is_up_at_once():
    rules = {"weekly_hours": 42, "rest_hours": 11, "days_on": [2, 4], "days_off": [2, 5]}
    run("staff", service(rules, "B,,", "C,10:00,20:00"), "--seconds", 1e-6, "--out", "out")
    assert check_rota("out", rules) >= summary_of("out")["staffing"]["least_crews"] >= 6  # 238 hours


def test_a_refusal_gives_the_nearest_value_that_works():
    rules = {"weekly_hours": 42, "days_on": [2, 4], "rest_hours": 13}
    output = one_line(run("staff", service(rules, "B,08:00,20:00"), status=2))
    assert "What binds is days_on = [2, 4] and rest_hours = 13." in output
    assert "a rota with days_on = [1, 4], or with rest_hours = 12." in output


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"weekly_hours": 42, "days_on": [4, 2]}, "the least, 4, is more than the most"),
        ({"crew": 2}, "give weekly_hours"),
        ({"pattern": "Panama City"}, "it should be one of 24/48"),
        ({"weekly_hours": 42, "absence": 17}, "absence"),
        (None, "no [staffing] section"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    assert message in one_line(run("staff", service(rules, "B,,"), status=2))


def test_staffing_needs_format_3():
    assert "format = 3" in run("staff", service({"weekly_hours": 42}, "B,,", format=2), status=2)


def test_crews_get_whole_weekends_off_and_stay_at_their_bases():
    rules = {"weekly_hours": 42, "rest_hours": 11, "days_on": [2, 4], "days_off": [2, 5]}
    staffed(service(rules, "B,,", "C,,", "D,,", shifts=[HALF_DAY]))
    rotas = [days for days, _ in read_rotas("out")]
    assert [len({day["base"] for day in days if day}) for days in rotas] == [1] * len(rotas)
    weekends = [days[first + 5 : first + 7] for days in rotas for first in range(0, len(days), 7)]
    assert weekends.count([None, None]) == 6  # six of the twelve crews must work on Saturday


def test_shifts_rotate_forward_where_they_can():
    rules = {"weekly_hours": 42, "days_on": [3, 6], "days_off": [2, 4]}
    staffed(service(rules, "B,06:00,14:00", "B,14:00,22:00", "B,22:00,06:00"))
    for days, _ in read_rotas("out"):
        assert all(days[k - 1]["start"] <= day["start"] for k, day in enumerate(days) if day and days[k - 1])


def test_names_stay_text_in_the_workbook_and_the_page():
    folder = write_city(
        settings={"format": 3, "name": "=2+2", "staffing": {"weekly_hours": 42}},
        bases="base\n<b>B</b>",
        travel="base,A\n<b>B</b>,4",
        plan="unit,base,start,end\n=1+1,<b>B</b>,08:00,20:00",
    )
    run("staff", folder, "--out", "out")
    book = openpyxl.load_workbook("out/rota.xlsx")
    assert {"Summary", "Plan", "Rota"} <= set(book.sheetnames)
    assert book["Plan"]["A2"].value == "=1+1"
    assert [cell.value for cell in book["Summary"][2]] == ["People", 4]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert "<b>B</b>" not in Path("out/report.html").read_text(encoding="utf-8")
