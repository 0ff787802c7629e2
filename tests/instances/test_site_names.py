"""Finding a station by its number or the start of its name."""

import warnings
from pathlib import Path

import pandas as pd
import pytest
from cities import DATA, city
from commands import run

from shiftcube.instances.files import InputNotice
from shiftcube.instances.variants import find_site
from shiftcube.model import ShiftcubeError

TOWN = DATA / "answers" / "one-site-missed-least" / "town"
HEADQUARTERS = "Station #7 - Headquarters"
NAMES = [HEADQUARTERS, "Station #37", "Station #70", "Fire Station 03", "9 Elm Road (Station 12)", "Harbour", "Harrow"]


def city_with(names):
    return city(bases=[("base",), *zip(names)], travel=[("base", "A"), *((name, 4) for name in names)])


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *((text, HEADQUARTERS) for text in ("7", "07", "#7", "Station 7", "Station #7", "stn 7", "station7")),
        ("STATION  #7-headquarters", HEADQUARTERS),
        ("Station 7 Head", HEADQUARTERS),
        ("37", "Station #37"),
        ("Station 3", "Fire Station 03"),
        ("12", "9 Elm Road (Station 12)"),
        (" harb", "Harbour"),
    ],
)
def test_a_text_that_means_one_station_finds_it_and_says_so(text, meant):
    with pytest.warns(InputNotice) as notices:
        assert find_site(city_with(NAMES), text) == meant
    assert meant in str(notices[-1].message)


def test_an_exact_name_wins_and_needs_no_notice():
    instance = city_with(["7", "07", "Station 7", "Station 7 Annex"])
    with warnings.catch_warnings(action="error"):
        assert [find_site(instance, text) for text in ("7", "07", "Station 7")] == ["7", "07", "Station 7"]


@pytest.mark.parametrize(
    ("names", "text", "message"),
    [
        (NAMES, "Har", "any of 'Harbour', 'Harrow'"),
        (["Station 7A", "Station 7B", "Station 17"], "7", r"any of 'Station 7A', 'Station 7B'\."),
        (["North", "NORTH"], "north", "any of 'North', 'NORTH'"),
        (NAMES, "Headquarters", f"Did you mean '{HEADQUARTERS}'"),
        (NAMES, "Staton #7", f"Did you mean '{HEADQUARTERS}'"),
        (NAMES, "Harbor", "Did you mean 'Harbour'"),
        (["Station #37", "Station #70"], "Station #7", r"bases.csv\. Its sites are"),
        (["7th Avenue"], "7", "no site '7'"),
        (["Harbour"], "", "no site ''"),
    ],
)
def test_an_ambiguous_or_unknown_text_is_refused_with_suggestions(names, text, message):
    with pytest.raises(ShiftcubeError, match=message):
        find_site(city_with(names), text)


def test_the_sites_command_takes_a_number():
    assert run("sites", TOWN, "--site", "Station #7", "--out", "out").count(f"taken to mean '{HEADQUARTERS}'") == 1
    assert set(pd.read_csv("out/sites.csv").base) == {HEADQUARTERS}


def test_a_batch_closes_a_station_by_its_number():
    Path("night.toml").write_text(f'instance = "{TOWN.as_posix()}"\ncommand = "evaluate"\nclosed_sites = ["7"]')
    run("batch", "night.toml", "--out", "night", "--workers", 1)
    (plan,) = Path("night").glob("*/plan.csv")
    assert list(pd.read_csv(plan).base) == ["Station #37", "Station #9"]
