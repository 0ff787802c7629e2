"""Whatever a user writes in an instance is used, or gets a note."""

import shutil
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from cities import DATA, city, plan_rows, write_city
from commands import run, summary_of

from shiftcube.instances import InputError, load_instance, load_plan
from shiftcube.instances.files import InputNotice

WEEKLY = {"format": 2, "cycle": "week"}
DAY = 1440


def case(name, form=1):
    shutil.rmtree("city", ignore_errors=True)
    settings = Path(shutil.copytree(DATA / "tables" / name, "city"), "instance.toml")
    settings.write_text(settings.read_text().replace("format=1", f"format={form}"))
    return "city"


def notes_of(folder):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_instance(folder)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("ignored-base-fixed", "column 'fixed' is ignored. It belongs in plan.csv"),
        ("ignored-day-column", "column 'day' is ignored under format 1. Set format = 2"),
        ("ignored-end-column", "column 'end' is ignored under format 1. Set format = 2"),
        ("ignored-travel-setting", "travel.fixed_minutes is ignored, since travel.csv gives the drives"),
    ],
)
def test_what_is_not_used_gets_a_note(name, note):
    assert note in notes_of(case(name))


@pytest.mark.parametrize(
    ("name", "form", "figures"),
    [
        ("ignored-day-column", 2, {"cost": 360, "max_on_duty": 3}),
        ("ignored-end-column", 2, {"calls": 8.8}),
        ("mon-fri-range", 1, {"unit_hours": 2 * 168 + 5 * 8}),
        ("same-unit-two-shifts", 1, {"unit_hours": 24, "max_on_duty": 1}),
    ],
)
def test_days_ends_and_one_unit_on_several_rows(name, form, figures):
    assert "Note" not in run("evaluate", case(name, form), "--out", "result")
    assert {key: summary_of("result")[key] for key in figures} == pytest.approx(figures)
    instance = load_instance("city")
    assert load_plan("result", instance) == instance.plan


def test_a_semicolon_files_points_are_a_doubt():
    with pytest.raises(InputError, match=r"row 2, column cost: '1\.200' could have a decimal mark or a thousands"):
        load_instance(case("semicolon-thousands"))
    with Path("city/instance.toml").open("a") as settings:
        settings.write('\n[files]\ndecimal = ","\n')
    assert list(load_instance("city").bases.cost) == [1200, 950, 2500, 800]


def test_a_workbooks_cells_that_have_no_value():
    with pytest.raises(InputError, match=r"(?s)row 2, column capacity: .*#N/A.*row 3, column cost: .*#REF!"):
        load_instance(case("workbook-errors"))
    folder, book = write_city(bases=None), openpyxl.Workbook()
    for row in ([None, "base", "notes", "cost"], [None, "B", "=1/0", "=40*2"], [None, "#N/A"]):
        book.active.append(row)
    book.save(folder / "bases.xlsx")
    with pytest.raises(
        InputError, match=r"(?s)row 2, column cost: the cell holds a formula with no stored value.*row 3, column base"
    ):
        load_instance(folder)


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"bases": "base,max_units\nB,1"}, "'max_units' is ignored. Rename it if you meant 'capacity'"),
        ({"bases": "base,Rent\nB,1"}, "'Rent' is ignored. Rename it if you meant 'cost'"),
        ({"bases": "base,colour\nB,red"}, "'colour' is ignored. The columns that are read are base, atom"),
        ({"plan": plan_rows("B,,,30", extra=",on_scene")}, "'on_scene' is ignored"),
        ({"travel": "base,A,Z\nB,1,2"}, "the columns 'Z' are ignored, since atoms.csv has no such atoms"),
        ({"travel": "base,atom,minutes,km\nB,A,1,2"}, "'km' is ignored"),
        ({"patrols": "base,atom,share\nB,A,1"}, "patrols.csv is not read. If it is meant to be, name it patrol.csv"),
        (
            {
                "atoms": "atom,share\nA,1\nZ,1",
                "travel": "base,A,Z\nB,1,2",
                "demand": "start,atom,calls_per_hour\n00:00,A,1\n00:00,Z,0",
            },
            "the shares in atoms.csv, which differ from it, are ignored",
        ),
        ({"bases": "base,notes,spare\nB,new roof,"}, None),
    ],
)
def test_unread_columns_and_files_get_a_notice(tables, note):
    notes = notes_of(write_city(**tables))
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("row", "spells"),
    [
        ("Mon-Wed 08:00,16:00,", [(day * DAY + 480, 480) for day in (0, 1, 2)]),
        ("22:00,06:00,Sat to Mon", [(day * DAY + 1320, 480) for day in (0, 5, 6)]),
        ('"Tue, Thu 7am",7am,', [(day * DAY + 420, DAY) for day in (1, 3)]),
        ("18:00,Mon 06:00,Fri", [(4 * DAY + 1080, 60 * 60)]),
        (",,weekends", [(5 * DAY, DAY), (6 * DAY, DAY)]),
        ("08:00,20:00,Mon-Sun", [(day * DAY + 480, 720) for day in range(7)]),
    ],
)
def test_ways_to_write_days(row, spells):
    plan = city(settings=WEEKLY, plan=f"unit,base,start,end,day\nM,B,{row}").plan
    assert [(start, end - start) for unit in plan for start, end in unit.spells(7 * DAY)] == spells


def test_day_ranges_in_demand_shifts_and_traffic():
    settings = WEEKLY | {
        "shift": [{"name": "day", "hours": 8, "starts": ["Mon-Fri 08:00"]}],
        "travel": {"factors": {"Mon-Fri 07:00": 2.0, "10:00": 1.0}},
    }
    instance = city(
        settings=settings,
        travel="base,A\nB,1",
        demand="start,end,calls_per_hour\nMon-Fri 22:00,02:00,1\nSun 12:00,13:00,3",
    )
    assert instance.demand.calls == pytest.approx(5 * 4 + 3)
    assert instance.shifts[0].starts == tuple(day * DAY + 480 for day in range(5))
    assert [region.start for region in instance.geographies if region.minutes.max() == 2] == [
        day * DAY + 420 for day in range(5)
    ]


def test_counts_and_costs_go_through_every_command():
    shifts = [{"name": "long", "hours": 12, "starts": ["08:00", "20:00"], "cost": 500}]
    plan = "unit,base,start,end,count,cost\nM,B,08:00,20:00,2,900\nM,B,20:00,08:00,2,\nN,B,,,,700"
    folder = write_city(settings={"format": 2, "shift": shifts}, plan=plan)
    run("validate", folder, "--precision", 0.05, "--out", "check")
    assert (summary_of("check")["cost"], summary_of("check")["max_on_duty"]) == (2 * 900 + 2 * 500 + 700, 3)
    assert (pd.read_csv("check/residuals.csv").measure == "workload").sum() == 5
    run("locate", folder, "--iterations", 5, "--out", "moved")
    assert load_plan("moved", load_instance(folder)) == load_instance(folder).plan
    run("optimize", folder, "--iterations", 100, "--max-changes", 1, "--no-verify", "--out", "changed")
    assert summary_of("changed")["cost"] == 3500 - 900 + 500  # Erlang needs all three, so a dear shift is replaced


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"plan": "unit,base,start,end\nM,B,08:00,20:00\nM,B,19:00,07:00"},
            "row 3, column unit: duplicate 'M': it overlaps row 2",
        ),
        ({"plan": "unit,base,start,end\nM,B,Sun 20:00,09:00\nM,B,Mon 08:00,12:00"}, "it overlaps row 2"),
        ({"plan": "unit,base,start,end,day\nM,B,Mon 08:00,20:00,Tue"}, "column day: the start names other days"),
        ({"plan": "unit,base,start,end,day\nM,B,08:00,20:00,Funday"}, "'Funday' is not a day"),
        ({"plan": "unit,base,start,end,count\nM,B,Mon-Fri 08:00,20:00,20000"}, "more than the limit of 50,000 rows"),
        (
            {"demand": "start,end,calls_per_hour\n08:00,15:00,1\n14:00,18:00,1"},
            "row 2, column end: it runs past the start of row 3",
        ),
    ],
)
def test_rows_that_contradict_each_other(tables, message):
    with pytest.raises(InputError, match=message):
        city(settings=WEEKLY, **tables)


def test_every_command_notes_a_plan_that_breaks_a_limit():
    settings = {"limits": {"open_bases": 1}, "shift": [{"name": "day", "hours": 24, "starts": ["08:00"]}]}
    folder = write_city(
        settings=settings, bases="base\nB\nC", travel="base,A\nB,1\nC,2", plan=plan_rows("B,,", "B,,", "C,,")
    )
    plan = folder / "plan.csv"
    for command in (
        ["evaluate"],
        ["sites"],
        ["compare", plan, plan],
        ["validate", "--precision", 0.1],
        ["optimize", "--iterations", 5],
    ):
        assert "uses 2 bases, which breaks limits.open_bases of 1" in run(
            command[0], folder, *command[1:], "--out", command[0]
        )
    assert "breaks limits.open_bases" in Path("evaluate/report.html").read_text()
    with pytest.warns(InputNotice, match="open_bases"):
        load_instance(folder)
