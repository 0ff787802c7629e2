"""Breaks that a plan leaves blank, and the warning for breaks that leave nobody free."""

import math
import shutil
import warnings
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from cities import DATA, plan_rows, write_city
from commands import run

from shiftcube.instances import load_instance, load_plan
from shiftcube.instances.files import InputNotice

TOWN = DATA / "answers" / "default-breaks-all-at-once" / "town"


def town(rows, windows=((30, 4, 7),), places=None, form=3, **settings):
    """Rows are "base,start,end,breaks". Bases lie along a line, each with an atom, at these minutes from its end."""
    places = places or {"B": 0}
    breaks = [{"minutes": minutes, "earliest_hours": first, "latest_hours": last} for minutes, first, last in windows]
    shift = {"name": "12h", "hours": 12, "starts": ["08:00", "10:00", "14:00", "20:00"], "breaks": breaks}
    return write_city(
        settings={"format": form, "shift": [shift]} | settings,
        atoms=[("atom", "share"), *((name, 1) for name in places)],
        bases=[("base",), *zip(places)],
        travel=[("base", *places), *((name, *(abs(at - to) for to in places.values())) for name, at in places.items())],
        plan=plan_rows(*rows, extra=",breaks"),
    )


def minutes_away(unit):
    return {(unit.start + offset + k) % 1440 for offset, length in unit.breaks for k in range(length)}


def most_away(units):
    return max(Counter(minute for unit in units for minute in minutes_away(unit)).values())


def notices_of(folder):
    with warnings.catch_warnings(record=True, action="always", category=InputNotice) as caught:
        load_instance(folder)
    return " ".join(str(one.message) for one in caught)


def test_the_older_formats_keep_the_middle_of_the_window_and_warn():
    output = " ".join(run("evaluate", TOWN, "--out", "out").split())
    for text in (output, Path("out/report.html").read_text()):
        assert "No unit is free from 01:30 to 02:00 and from 13:30 to 14:00" in text
        assert "set format = 3" in text
    assert set(pd.read_csv("out/plan.csv").breaks) == {"13:30-14:00", "01:30-02:00"}


def test_format_3_staggers_blank_breaks_and_a_result_reads_back_the_same():
    settings = Path(shutil.copytree(TOWN, "town"), "instance.toml")
    settings.write_text(settings.read_text().replace("format = 2", "format = 3"))
    assert "on a break" not in run("evaluate", "town", "--out", "out")
    assert pd.read_csv("out/timeline.csv").service_level.min() > 0.5
    instance = load_instance("town")
    assert most_away(instance.plan) == 1
    assert load_plan("out", instance) == load_plan("town/plan.csv", instance) == instance.plan


@pytest.mark.parametrize(("count", "minutes"), [(7, 30), (8, 30), (21, 30), (10, 20), (15, 45)])
@pytest.mark.parametrize("cycle", ["day", "week"])
def test_the_fewest_possible_are_away_at_once(count, minutes, cycle):
    plan = load_instance(town(["B,20:00,08:00,"] * count, [(minutes, 3, 6)], cycle=cycle)).plan
    assert most_away(plan) == math.ceil(count / (180 // minutes + 1))
    assert all(180 <= offset <= 360 for unit in plan for offset, _ in unit.breaks)


def test_shifts_whose_windows_overlap_share_them():
    """Eleven half hours begin from 12:00 to 17:00. One is taken by a written break."""
    rows = ["B,10:00,22:00,"] * 5 + ["B,08:00,20:00,"] * 5 + ["B,08:00,20:00,12:00-12:30", "B,08:00,20:00,none"]
    plan = load_instance(town(rows)).plan
    assert most_away(plan) == 1
    assert [unit.breaks for unit in plan][-2:] == [((240, 30),), ()]


@pytest.mark.parametrize("bases", ["ACBD", "ABCD", "DBAC", "ACAC", "AACC"])
def test_neighbours_and_units_of_one_base_are_not_away_together(bases):
    places = {"A": 0, "C": 20, "D": 22, "B": 2}
    plan = load_instance(town([f"{base},08:00,20:00," for base in bases], [(30, 4, 4.5)], places)).plan
    for side in ("AB", "CD"):
        assert most_away(unit for unit in plan if unit.base in side) == 1


def test_a_lone_unit_waits_for_the_next_to_come_on():
    plan = load_instance(town(["B,08:00,20:00,", "B,14:00,02:00,none"])).plan
    assert min(minutes_away(plan.units[0])) >= 14 * 60


def test_a_shifts_breaks_stay_in_order_where_their_windows_overlap():
    plan = load_instance(town(["B,08:00,20:00,"] * 9, [(30, 2, 6), (30, 3, 7)])).plan
    assert all(first + 30 < second for (first, _), (second, _) in (unit.breaks for unit in plan))


@pytest.mark.parametrize(
    ("rows", "form", "words"),
    [
        (["B,08:00,20:00,12:00-12:30"] * 2, 3, ["No unit is free from 12:00 to 12:30", "different times"]),
        (["B,20:00,08:00,23:45-00:15"], 2, ["No unit is free from 23:45 to 00:15", "another unit is on duty"]),
        (["B,08:00,20:00,"] * 3 + ["B,,,"] * 3, 1, ["Far fewer units are free from 13:30", "3 of the 6", "format = 3"]),
    ],
)
def test_a_warning_about_breaks_says_when_and_what_to_do(rows, form, words):
    said = notices_of(town(rows, form=form))
    assert all(part in said for part in words), said


def test_a_warning_names_a_priority_that_is_left_with_no_unit():
    folder = write_city(
        settings={
            "format": 2,
            "unit_type": [{"name": "ALS"}, {"name": "BLS"}],
            "priority": [{"name": "Red", "share": 1, "units": {"ALS": 0}}, {"name": "Green", "share": 1}],
        },
        plan=plan_rows("B,,,ALS,12:00-12:30", "B,,,BLS,", "B,,,BLS,", extra=",unit_type,breaks"),
    )
    assert "No unit that may be sent to priority 'Red' is free from 12:00 to 12:30" in notices_of(folder)


def test_breaks_that_are_apart_need_no_warning():
    assert "break" not in notices_of(town(["B,08:00,20:00,12:00-12:30", "B,08:00,20:00,"], form=2))
