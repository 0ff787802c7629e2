"""Today's plan has the units that were on duty, and no others. The truth is that of the invented logs."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import run
from imports import GIVEN_TRAVEL, example, imported
from invented import FLEET, Car, Town, log_of, save, write_plan
from invented_fleets import InventedCrew, inferred_from, random_service, row_of_stations, write_log

from shiftcube.instances.importer.plan.findings import Bias, DoubtfulHours, DoubtReason

HERE = Path()
THREE = (InventedCrew("A", 0), InventedCrew("B", 1), InventedCrew("C", 2))


def inferred(service, change=lambda log: log):
    write_log(service, HERE)
    change(pd.read_csv("calls.csv")).to_csv("calls.csv", index=False)
    return inferred_from(HERE)


def rows(today):
    return sorted((unit.name, unit.base, unit.minutes // 60 or 24) for unit in today.plan)


def test_the_hours_of_invented_services_are_within_a_tenth_or_are_called_a_guess():
    wrong, guessed, seeds = [], 0, range(50)
    for seed in seeds:
        service = random_service(seed)
        write_log(service, HERE, seed)
        today = inferred_from(HERE)
        guessed += bool(today.why_hours_are_guessed)
        if not today.why_hours_are_guessed and today.plan.unit_hours(1440) != pytest.approx(service.unit_hours, 0.1):
            wrong.append(seed)
    assert not wrong
    assert guessed <= len(seeds) / 5


def test_spare_vehicles_add_no_hours():
    found = imported(*example("spare-vehicles-on-duty"), "--match-today")
    assert found.rows == [("M1", "North"), ("M2", "South"), ("M3", "East"), ("M4", "West")]
    assert found.unit_hours == 96
    assert "guess" not in found.notes
    assert "Checked against the log: this plan would send" in found.notes


def test_a_unit_that_is_seldom_sent_gets_no_row_and_is_named_with_its_count():
    found = imported(*example("rare-unit-on-all-day"), "--match-today")
    assert [name for name, _ in found.rows] == ["M1", "M2", "M3", "M4", "M5"]
    assert found.unit_hours == 120
    assert "'AID7' (8 calls)" in found.notes
    assert "'EVENT2' (8 calls)" in found.notes


def test_a_quiet_stations_unit_is_kept_and_a_spare_with_as_few_calls_is_not():
    stations = np.array([(0, 0), (5, 0), (10, 0), (30, 0.0)])
    service = row_of_stations([1, 1, 1, 0.012], (*THREE, InventedCrew("Quiet", 3)), calls_a_day=8, days=120)

    def with_a_spare(log):
        count = (log.Unit == "Quiet").sum()
        assert 3 <= count <= 12
        log.loc[log[log.Unit != "Quiet"].sample(count, random_state=0).index, "Unit"] = "Spare"
        return log

    today = inferred(replace(service, stations=stations), with_a_spare)
    assert rows(today) == [("A", "S1", 24), ("B", "S2", 24), ("C", "S3", 24), ("Quiet", "S4", 24)]
    assert not today.why_hours_are_guessed


@pytest.mark.parametrize(
    "others",
    [
        {"workshop": 0.2, "spares": 2, "workshop_days": 10},
        {"workshop": 0.15, "spares": 1, "workshop_days": 1},
        {"aid": 0.08, "neighbours": 1, "aid_at_the_edge": True},
        {"aid_when_full": True, "neighbours": 1},
        {"chief": 0.4},
        {"chief": 0.3, "missing": ("Incident", "Cleared")},
    ],
)
def test_other_vehicles_add_no_hours_however_many_calls_they_have(others):
    today = inferred(
        row_of_stations([2, 1, 1], (*THREE, InventedCrew("Day", 0, 8, 12)), calls_a_day=16, days=90, **others)
    )
    assert rows(today) == [("A", "S1", 24), ("B", "S2", 24), ("C", "S3", 24), ("Day", "S1", 12)]
    assert not today.why_hours_are_guessed
    assert not today.bases_are_guessed


@pytest.mark.parametrize("roams", [False, True])
def test_a_renamed_unit_is_one_row_under_its_new_name(roams):
    def renamed(log):
        return log.assign(Unit=log.Unit.where((log.Unit != "B") | (log.index < 0.7 * len(log)), "New"))

    today = inferred(row_of_stations([1, 1, 1], THREE, calls_a_day=15, days=60, roams=roams), renamed)
    assert [(name, hours) for name, _, hours in rows(today)] == [("A", 24), ("C", 24), ("New", 24)]
    assert today.bases_are_guessed == roams


def test_two_vehicles_that_one_crew_takes_in_turn_are_one_row():
    def in_turn(log):
        return log.assign(Unit=log.Unit.where((log.Unit != "B") | (log.index % 2 == 0), "B2"))

    today = inferred(row_of_stations([1, 1, 1], THREE, calls_a_day=12, days=90), in_turn)
    assert [row[1:] for row in rows(today)] == [("S1", 24), ("S2", 24), ("S3", 24)]


@pytest.mark.parametrize(("share", "has_a_row"), [(0.6, False), (1.0, True)])
def test_a_unit_away_from_the_listed_stations_has_a_row_only_if_it_answers_nearly_all_calls_there(share, has_a_row):
    def with_the_last_station_unlisted(log):
        pd.read_csv("stations.csv")[:3].to_csv("stations.csv", index=False)
        from_the_next_station = (log.Unit == "Edge") & (np.random.default_rng(0).random(len(log)) > share)
        return log.assign(Unit=log.Unit.mask(from_the_next_station, "C"))

    service = row_of_stations(
        [1, 1, 1, 0.7], (*THREE, InventedCrew("Edge", 3)), calls_a_day=12, days=90, job_minutes=15
    )
    today = inferred(service, with_the_last_station_unlisted)
    assert [name for name, _, _ in rows(today)] == ["A", "B", "C", *["Edge"] * has_a_row]


def test_a_quiet_stations_spare_adds_no_hours_though_its_calls_are_too_few_to_join_it_to_the_unit():
    def with_a_spare(log):
        own = log.index[log.Unit == "Quiet"]
        assert 8 <= len(own) <= 20
        return log.assign(Unit=log.Unit.mask(log.index.isin(own[3:7]), "Spare"))

    service = row_of_stations([1, 1, 1, 0.025], (*THREE, InventedCrew("Quiet", 3)), calls_a_day=8, days=120)
    today = inferred(replace(service, stations=np.array([(0, 0), (5, 0), (10, 0), (30, 0.0)])), with_a_spare)
    assert today.hours_a_day == 96


def test_two_vehicles_that_one_crew_takes_on_different_days_are_one_row():
    service = row_of_stations([1], THREE[:1], calls_a_day=1.5, days=140, pooled="all", aid_when_full=True)
    assert inferred(service).hours_a_day == 24


def test_doubts_in_opposite_directions_do_not_add_up():
    today = inferred(row_of_stations([1, 1, 1], THREE, calls_a_day=15, days=40))
    today.doubts = [
        DoubtfulHours(DoubtReason.FEW_CALLS, "A", 5, Bias.TOO_MANY),
        DoubtfulHours(DoubtReason.FEW_CALLS, "B", 5, Bias.TOO_FEW),
    ]
    assert not today.why_hours_are_guessed
    today.doubts.append(DoubtfulHours(DoubtReason.FEW_CALLS, "C", 1, Bias.EITHER))
    assert today.why_hours_are_guessed


def test_hours_that_the_log_cannot_show_are_called_a_guess_with_the_remedy():
    service = row_of_stations([1] * 6, [InventedCrew("", k) for k in range(6)], calls_a_day=6, days=120, pooled="all")
    found = imported(*write_log(service, HERE), *GIVEN_TRAVEL)
    assert "Today's hours are a guess, since" in found.warnings
    assert "--plan" in found.warnings


def test_with_no_names_every_station_that_answers_its_own_area_is_staffed():
    arguments = example("no-names-too-few-units")
    found = imported(*arguments, "--zone", "area", "--zones", arguments[-1], "--match-today")
    assert sorted(base for _, base in found.rows) == sorted(f"Area {k}" for k in range(1, 13))
    assert "Today's hours are a guess, since the log does not name its units" in found.warnings
    Path("few.csv").write_text("unit,base,start,end\nA,Area 2,,\nB,Area 5,,\nC,Area 8,,\nD,Area 11,,\n")
    given = imported(*arguments, "--zone", "area", "--zones", arguments[-1], "--plan", "few.csv")
    assert "few.csv does not fit the log: it has no unit at 'Area 1'" in given.warnings
    assert "too gloomy" in given.notes


def test_with_no_names_a_station_whose_area_is_answered_from_elsewhere_is_left_empty():
    crews = [InventedCrew("", k) for k in (0, 1, 3, 4)]
    today = inferred(row_of_stations([1] * 5, crews, calls_a_day=5, days=120, missing=("Unit",)))
    assert sorted(unit.base for unit in today.plan) == ["S1", "S2", "S4", "S5"]
    assert today.why_hours_are_guessed


def test_a_column_of_counts_is_not_taken_for_names():
    found = imported(*example("count-taken-as-unit"), "--match-today")
    assert all(name.startswith("Shift ") for name, _ in found.rows)
    assert "'responding_apparatus' holds small whole numbers" in found.warnings
    assert "the log does not name its units" in found.warnings


@pytest.mark.parametrize("heading", ["Unit", "Apparatus"])
def test_small_numbers_are_names_if_none_is_out_twice_at_once_and_counts_otherwise(heading):
    service = row_of_stations([1, 1, 1], [InventedCrew(str(k + 1), k) for k in range(3)], calls_a_day=15, days=40)
    today = inferred(service, lambda log: log.rename(columns={"Unit": heading}))
    assert rows(today) == [("1", "S1", 24), ("2", "S2", 24), ("3", "S3", 24)]
    counts = np.random.default_rng(0).geometric(0.5, 2000)
    today = inferred(service, lambda log: log.drop(columns="Unit").assign(**{heading: counts[: len(log)]}))
    assert "does not name its units" in today.why_hours_are_guessed


def test_names_in_two_letter_cases_are_one_name():
    found = imported(*example("names-in-two-cases"), "--priority", "priority")
    assert sorted(name.lower() for name, _ in found.rows) == ["medic 1", "medic 2", "medic 3"]
    assert found.unit_hours == 72
    assert sorted(one.name.lower() for one in found.instance.priorities) == ["high", "low"]
    assert "names that differ only in letter case are one name" in found.notes


def test_letter_case_does_not_matter_in_any_column_in_a_given_plan_or_in_a_later_log():
    fleet = (*FLEET[:6], *(replace(car, kind="BLS") for car in FLEET[6:]))
    log = log_of(Town(fleet).run(15))
    log["Zone"] = "Zone " + (log.Lat * 50).astype(int).astype(str)
    shouted = log.assign(**{name: log[name].str.swapcase() for name in ("Unit", "Kind", "Code", "Ward", "Zone")})
    options = ("--priority", "Code", "--unit-type", "Kind", "--district", "Ward", "--zone", "Zone", *GIVEN_TRAVEL)
    plan = pd.read_csv(write_plan(fleet, "mine.csv"))
    plan = plan.assign(
        unit=plan.unit.str.upper(), base=plan.base.str.lower(), unit_type=[c.kind.title() for c in fleet]
    )
    plan.to_csv("mine.csv", index=False)
    mixed = pd.concat([log[:700], shouted[700:]])
    found = imported(*save(mixed), *options, "--plan", "mine.csv", "--service-level", 0.8)
    instance = found.instance
    assert [one.name for one in instance.priorities] == ["Red", "Green"]
    assert instance.districts.names == ("North", "South")
    assert sorted(name.title() for name in instance.atoms.names) == sorted(set(log.Zone))
    assert [(unit.base, unit.unit_type) for unit in instance.plan] == [(car.station, car.kind) for car in fleet]
    assert "does not fit" not in found.warnings
    shouted.to_csv("later.csv", index=False)
    run("backtest", found.folder, "later.csv", "--out", "check")
    table = pd.read_csv("check/backtest.csv").query("measure == 'share_of_calls' and by == 'unit'")
    assert dict(zip(table.group, table.calls, strict=True)) == log.Unit.str.upper().value_counts().to_dict()


def test_a_given_plan_with_a_spare_on_duty_is_warned_of():
    found = imported(*example("spare-vehicles-on-duty"), *GIVEN_TRAVEL)
    plan = (found.folder / "plan.csv").read_text()
    right = imported(*example("spare-vehicles-on-duty"), *GIVEN_TRAVEL, "--plan", found.folder / "plan.csv")
    assert "does not fit" not in right.warnings
    assert "It fits the log" in right.notes
    Path("more.csv").write_text(f"{plan}SPARE1,North,,\n")
    wrong = imported(*example("spare-vehicles-on-duty"), *GIVEN_TRAVEL, "--plan", "more.csv")
    assert "more.csv does not fit the log" in wrong.warnings
    assert "it would give 'SPARE1' about" in wrong.warnings
    assert wrong.unit_hours == 120


def test_the_drives_do_not_make_up_for_a_given_plan_that_lacks_units():
    fewer = [Car(f"Row {k}", station) for k, station in enumerate(("Quay", "Mill", "Gate", "Gate"))]
    found = imported(*save(log_of(Town(calls_an_hour=1.5).run(40))), "--plan", write_plan(fewer, "fewer.csv"))
    assert "it has 96 unit-hours a day, and the log shows about 180" in found.warnings
    assert "different units on a usual day" in found.warnings
    travel = tomllib.loads((found.folder / "instance.toml").read_text())["travel"]
    assert travel["minutes_per_km"] == pytest.approx(0.9 * (0.4 + 0.6 * 1.5), rel=0.1)  # over both priorities
    assert "too gloomy" in found.notes
