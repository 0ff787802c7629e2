"""Follow the advice of each warning and refusal that names an option, and get the right result.

Each case spoils a sound log. Once the advice is followed, it must not be given again, and the import must match that of
the sound log.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import pytest
from commands import one_line, run
from imports import GIVEN_TRAVEL, imported
from invented import FLEET, Car, Town, log_of
from invented import save as save_town
from logs import STATIONS, make_log, save

from shiftcube.instances import importer

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
FULL = make_log(days=14)
LOG = FULL[["Received", "Lat", "Lon"]]
HOUR = pd.Timedelta(hours=1)
SIDES = np.where(LOG.Lat > 52, "N", "S")
CENTRES = "beat,lat,lon\nN,52.02,4.0\nS,51.98,4.0\n"


class Case(NamedTuple):
    """A spoilt log, and the advice that it gets. The advice's first group, if it has one, is what to type."""

    log: pd.DataFrame
    advice: str
    typed: str = ""  # what a user would type, where the advice leaves that to them
    given: str = ""  # the options of the first try, which the second keeps unless it has them itself
    files: tuple[tuple[str, str | bytes], ...] = ()


def in_utm(log):
    x, y = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:32631", always_xy=True).transform(log.Lon, log.Lat)
    return log.drop(columns=["Lat", "Lon"]).assign(X=x.round(), Y=y.round())


def with_others(log, **changes):
    return pd.concat([log, log.assign(**changes)[::3]])


BY_ZONE = LOG[["Received"]].assign(Beat=SIDES)
TWICE = pd.concat([FULL, FULL.assign(Unit="M2")])[["Incident Number", "Unit", "Received", "Lat", "Lon"]]
CASES = {
    "unix": Case(
        LOG.assign(Received=(LOG.Received - 9 * HOUR).map(pd.Timestamp.timestamp).astype(int)),
        "Pass your --timezone",
        "--timezone Asia/Tokyo",
    ),
    "local unix": Case(
        LOG.assign(Received=LOG.Received.map(pd.Timestamp.timestamp).astype(int)), r"or (--timezone UTC) if"
    ),
    "utc": Case(LOG.assign(Received=LOG.Received - 9 * HOUR), "in UTC, pass your --timezone", "--timezone Asia/Tokyo"),
    "converted in error": Case(LOG, "pass (--timezone none)", given="--timezone Asia/Tokyo"),
    "no such zone": Case(
        LOG.assign(Received=LOG.Received - HOUR),
        "Write one such as Europe/Paris",
        "--timezone Europe/Paris",
        "--timezone Paris",
    ),
    "two systems": Case(
        LOG.assign(
            Received=LOG.Received.astype(str).where(LOG.index < 900, (LOG.Received - 9 * HOUR).dt.strftime("%FT%TZ"))
        ),
        "pass your --timezone, which converts",
        "--timezone Asia/Tokyo",
    ),
    "both orders of dates": Case(
        pd.concat(
            [LOG.assign(Received=LOG.Received.dt.strftime("%d/%m/%Y %T")), LOG[:30].assign(Received="03/25/2024 10:00")]
        ),
        "or (--dates day-first)",
    ),
    "dates alone": Case(
        LOG.assign(Received=LOG.Received.dt.date, A=LOG.Received.dt.time, B=(LOG.Received + HOUR).dt.time),
        r"Pass (--time 'A' --date 'Received')",
    ),
    "clocks alone": Case(
        LOG.assign(Received=LOG.Received.dt.time, Logged=LOG.Received),
        r"with (--date): perhaps ('Logged')",
    ),
    "no known time": Case(
        LOG.rename(columns={"Received": "A"}).assign(B=LOG.Received + HOUR),
        r"with (--time)\. These hold timestamps: ('A')",
    ),
    "unreadable time": Case(LOG.assign(A=LOG.Received, B=LOG.Received, Received="soon"), r"with (--time): ('A')"),
    "a needless date": Case(
        LOG.assign(Shift=LOG.Received.dt.date), "--date is not used", "--date none", "--date Shift"
    ),
    "a step in demand": Case(
        pd.concat([LOG, LOG[::4].assign(Received=LOG.Received - 14 * 24 * HOUR)]), r"pass (--since \S+) or"
    ),
    "a step at the end": Case(
        pd.concat([LOG, LOG[::4].assign(Received=LOG.Received + 14 * 24 * HOUR)]), r"or (--until [\d-]+)"
    ),
    "no calls in the range": Case(
        LOG, r"between (--since) and --until. The log runs from (\S+)", given="--since 2030-01-01"
    ),
    "a misspelt filter": Case(
        with_others(LOG.assign(Kind="EMS"), Kind="Test"), "The column has 'EMS'", "--where Kind=EMS", "--where Kind=EMT"
    ),
    "projected": Case(in_utm(LOG), r"try (--crs EPSG:\d+)"),
    "the wrong zone": Case(in_utm(LOG), r"try (--crs EPSG:\d+)", given="--crs EPSG:32632"),
    "no such system": Case(in_utm(LOG), r"try (--crs EPSG:\d+)", given="--crs UTM"),
    "swapped": Case(LOG.assign(Lat=LOG.Lon, Lon=LOG.Lat), r"pass (--lat 'Lon' --lon 'Lat')"),
    "unknown headings": Case(
        LOG.rename(columns={"Lat": "A", "Lon": "B"}).assign(C=LOG.Lat, D=LOG.Lon),
        "Name them with --lat and --lon",
        "--lat A --lon B",
    ),
    "a neighbour's calls": Case(
        with_others(LOG, Lat=LOG.Lat + 1)[: len(LOG) + 100], "with --where or --max-km", "--max-km 20"
    ),
    "a placeholder": Case(
        LOG.assign(Lat=LOG.Lat.where(LOG.index % 8 > 0, 52.05), Lon=LOG.Lon.where(LOG.index % 8 > 0, 4.05)),
        r"pass (--placeholder=[\d.,]+\d)",
    ),
    "zones alone": Case(
        BY_ZONE, "with --zone, and give --zones", "--zone Beat --zones z.csv", files=(("z.csv", CENTRES),)
    ),
    "zones with no places": Case(
        BY_ZONE, "Or give --zones or --travel", "--zones z.csv", "--zone Beat", (("z.csv", CENTRES),)
    ),
    "centres with no zones": Case(
        LOG.assign(Beat=SIDES), "Give its column with --zone", "--zone Beat", "--zones z.csv", (("z.csv", CENTRES),)
    ),
    "a matrix with no zones": Case(
        LOG.assign(Beat=SIDES),
        "column with --zone",
        "--zone Beat",
        "--travel t.csv",
        (("t.csv", "base,N,S\nNorth,3,9\nSouth,9,3"),),
    ),
    "blurred places": Case(
        LOG.round({"Lat": 1, "Lon": 1}).assign(Beat=SIDES),
        "with --zone and give --zones",
        "--zone Beat --zones z.csv",
        files=(("z.csv", CENTRES),),
    ),
    "unknown station names": Case(
        LOG, "with --base-name", "--base-name Wache", files=(("stations.csv", STATIONS.replace("Station", "Wache")),)
    ),
    "a code page": Case(
        LOG,
        r"pass (--encoding cp1250)",
        files=(("stations.csv", STATIONS.replace("North", "\u0141\u00f3d\u017a").encode("cp1250")),),
    ),
    "a decimal mark": Case(
        LOG,
        r'pass (--decimal) "," or ("\.")',
        files=(("stations.csv", 'Station,Lat,Lon,cost\nNorth,52,4,"1,200"\nSouth,52,4,0'),),
    ),
    "updates of one call": Case(
        with_others(LOG.assign(Job=[f"J{k}" for k in LOG.index], Status="Open"), Status="Closed"),
        r"pass (--incident 'Job')",
    ),
    "incidents with no numbers": Case(
        TWICE.rename(columns={"Incident Number": "Job"}),
        "Name its column with --incident",
        "--incident Job",
        "--count incidents",
    ),
    "a stub number": Case(
        with_others(LOG.assign(Incident="FD", Job=[f"J{k}" for k in LOG.index], Status="Open"), Status="Closed"),
        r"pass (--incident 'Job')",
        given="--incident Incident",
    ),
    "an order with no priorities": Case(
        LOG.assign(Code=SIDES), "Name it with --priority", "--priority Code", "--priority-order N,S"
    ),
    "half an order": Case(
        LOG.assign(Code=SIDES), "List every priority", "--priority-order N,S", "--priority Code --priority-order N"
    ),
}


def printed(*arguments):
    """Return all that an import prints, whether or not it is refused."""
    return one_line(run(*arguments, "--out", "first", status=None))


def merged(first, second):
    """Return the options of a second try, with those of the first that it does not replace."""
    kept = [first[k : k + 2] for k in range(0, len(first), 2) if first[k] not in second]
    return [*(word for pair in kept for word in pair), *second]


@pytest.mark.parametrize("name", CASES)
def test_the_advice_gives_the_sound_logs_demand(name):
    case = CASES[name]
    command, given = save(case.log), shlex.split(case.given)
    for file, content in case.files:
        Path(file).write_bytes(content if isinstance(content, bytes) else content.encode())
    output = printed(*command, *given)
    advice = re.search(case.advice, output)
    assert advice, output
    result = imported(*command, *merged(given, shlex.split(case.typed or " ".join(advice.groups()))))
    assert not re.search(case.advice, result.notes)
    rates = result.instance.demand.calls_per_hour
    assert rates.sum(axis=1) == pytest.approx(np.bincount(LOG.Received.dt.hour) / 14, rel=0.2, abs=0.3)
    assert rates.sum() == pytest.approx(len(LOG) / 14, rel=0.005)
    centre = result.instance.atoms.points @ rates.sum(axis=0) / rates.sum()
    assert centre == pytest.approx([52, 4], abs=0.002)


@pytest.mark.parametrize("advice", ["pass (--unit 'Radio Name')", "pass (--count dispatches)"])
def test_the_advice_makes_each_unit_sent_count(advice):
    command = save(TWICE.rename(columns={"Unit": "Radio Name"}))
    result = imported(*command, *shlex.split(re.search(advice, printed(*command))[1]))
    assert result.instance.demand.calls == pytest.approx(2 * len(LOG) / 14, rel=0.005)
    assert not re.search(advice, result.notes)


@pytest.mark.parametrize(
    ("log", "advice", "typed"),
    [
        (FULL.rename(columns={"Cleared": "Stamp 5"}), "name it with --available", "--available 'Stamp 5'"),
        (FULL.assign(Cleared="yes", Done=FULL.Cleared), "Name another with --available", "--available Done"),
        (FULL.assign(Cleared=FULL["On Scene"]), "or give --on-scene-minutes", "--on-scene-minutes 41"),
        (FULL.rename(columns={"On Scene": "Stamp 4"}), "name it with --arrival", "--arrival 'Stamp 4'"),
        (FULL.assign(**{"On Scene": FULL.Dispatched}, At=FULL["On Scene"]), "name it with --arrival", "--arrival At"),
        (
            FULL.drop(columns="On Scene").assign(Response=540 + FULL.index % 3 - 1),
            "pass --arrival 'Response'",
            "--arrival Response",
        ),
        (FULL.rename(columns={"Dispatched": "Stamp 2"}), "name it with --dispatch", "--dispatch 'Stamp 2'"),
    ],
    ids=range(7),
)
def test_the_advice_gives_the_true_times_of_a_job(log, advice, typed):
    command = [*save(log.drop(columns="Unit")[:700]), *GIVEN_TRAVEL]
    assert advice in printed(*command)
    result = imported(*command, *shlex.split(typed))
    assert advice not in result.notes
    assert result.instance.service.on_scene_minutes == pytest.approx(40, abs=2)


def test_the_advice_on_a_fit_that_is_refused():
    command = save(FULL.drop(columns="Unit")[:400].assign(**{"On Scene": FULL["En Route"] + pd.Timedelta(5, "s")}))
    assert "Or give --minutes-per-km and --fixed-minutes" in printed(*command)
    result = imported(*command, *GIVEN_TRAVEL)
    assert "is refused" not in result.notes
    assert result.instance.landscape.rule.slope == 1.1


def test_the_advice_on_units_that_work_only_some_days():
    fleet = (*FLEET[:6], Car("Weekday", "Mill", (8, 20), tuple(range(5))))
    command = [*save_town(log_of(Town(fleet).run(28))), *GIVEN_TRAVEL]
    assert "Pass --cycle week" in printed(*command)
    result = imported(*command, "--cycle", "week")
    assert "--cycle week" not in result.notes
    assert sorted(unit.start // 1440 for unit in result.instance.plan if unit.name == "Weekday") == list(range(5))


def test_the_advice_on_a_log_that_is_too_short_for_a_week():
    command = save(LOG[:400])
    assert "Use --cycle day" in printed(*command, "--cycle", "week")
    assert imported(*command, "--cycle", "day").instance.cycle_minutes == 1440


def test_the_advice_on_delays_before_dispatch():
    delay = pd.to_timedelta(20 * (FULL.index % 4 == 0), "min")
    command = [*save(FULL.assign(Received=FULL.Received - delay).drop(columns="Unit")[:700]), *GIVEN_TRAVEL]
    assert "pass --clock call" in printed(*command)
    notes = imported(*command, "--clock", "call").notes
    assert "pass --clock call" not in notes
    assert "Counting from the call, the whole log reached 75.0% of calls within 10 minutes" in notes


def test_the_advice_on_areas_that_are_too_large():
    command = [*save(LOG), "--response-minutes", 6]
    assert "Pass a smaller --grid-km" in printed(*command, "--grid-km", 8)
    assert "too large" not in imported(*command, "--grid-km", 0.5).notes


def test_the_advice_on_a_log_that_shows_no_plan():
    command = [*save(LOG), "--match-today"]
    assert "Give it with --plan" in printed(*command)
    Path("plan.csv").write_text("unit,base,start,end,count\nA,North,,,6\nB,South,,,6\n")
    result = imported(*command, "--plan", "plan.csv")
    assert len(result.instance.plan) == 12
    assert not re.search("with --plan|pass --match-today", result.notes)


def test_the_advice_on_zones_with_an_unusual_column_of_names():
    south, north = (f'"POLYGON ((3 {lat}, 5 {lat}, 5 {lat + 1}, 3 {lat + 1}, 3 {lat}))"' for lat in (51, 52))
    Path("z.csv").write_text(f"wijk,geometry\nN,{north}\nS,{south}\n")
    command = [*save(LOG), "--zones", "z.csv"]
    assert "Name it with --zone-name" in printed(*command)
    assert imported(*command, "--zone-name", "wijk").instance.districts.names == ("N", "S")


def test_a_system_is_not_suggested_unless_it_fits_the_stations():
    command = save(in_utm(LOG).assign(X=lambda log: log.X * 40))
    assert not re.search(r"--crs EPSG", printed(*command))


def test_every_option_that_advice_tells_a_user_to_pass_is_followed_here():
    source = "".join(path.read_text() for path in Path(importer.__file__).parent.rglob("*.py"))
    advised = set(re.findall(r"(?:[Pp]ass|with|[Gg]ive|[Uu]se|try) (?:your |a smaller )?(--[a-z-]+[a-z])\b", source))
    followed = set(re.findall(r"--[a-z-]+[a-z]", Path(__file__).read_text()))
    assert advised <= followed | {"--roads"}  # that is in a comment in instance.toml
