"""San Francisco's history against the model: python benchmarks/history.py CALLS-2017 CALLS-2018 STATIONS

The calls are exports of the Fire Department's Calls for Service. Each is imported, and the instance is simulated with
its inferred plan, as `shiftcube evaluate` would. The logged shares are worked out here, without shiftcube's reader.
Each gap is given twice: against the believable arrivals, and against all of them. An arrival is not believable if it
is at the second of dispatch, or within half a minute of the start of its transport.
"""

import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from shiftcube.instances import load_instance
from shiftcube.model import evaluate
from shiftcube.model.measures.measure import SERVICE_LEVEL
from shiftcube.model.measures.standards import Standard

LOGS, STATIONS = {2017: sys.argv[1], 2018: sys.argv[2]}, sys.argv[3]
FLEETS = {"ambulances": ["MEDIC", "PRIVATE"], "engines": ["ENGINE"]}
MINUTES = {
    "ambulances": {"3": (6, 10, 15), "2": (10, 15, 20), "all": (5, 10, 15)},
    "engines": {"all": (3, 5, 8)},
}


def responses(year: int, fleet: str) -> pd.DataFrame:
    log = pd.read_csv(LOGS[year], dtype=str).rename(columns=lambda name: name.lower().replace(" ", "_"))
    log = log.rename(columns=lambda name: re.sub("_(dttm|timestamp)", "", name))
    sent, arrived = (pd.to_datetime(log[stamp], format="mixed") for stamp in ("dispatch", "on_scene"))
    log = log.assign(minutes=(arrived - sent).dt.total_seconds() / 60).dropna(subset="minutes")
    left = (pd.to_datetime(log["transport"], format="mixed") - arrived).dt.total_seconds()
    log = log.assign(believable=(log["minutes"] > 0) & ~(left.abs() <= 30))
    return log[log["unit_type"].isin(FLEETS[fleet])]


def modelled(instance, priority: str, minutes: float) -> float:
    names = [one.name for one in instance.priorities]
    standard = Standard(
        "share", SERVICE_LEVEL, 0.0, minutes, None, None if priority == "all" else names.index(priority)
    )
    asked = replace(instance, target=None, listed_standards=(standard,))
    return evaluate(asked, engine="simulate", precision=0.001).summary["service_level"]


def report(year: int, fleet: str, options: list[str], folder: Path) -> None:
    where = f"unit_type={','.join(FLEETS[fleet])}"
    command = [sys.executable, "-m", "shiftcube.cli", "import", LOGS[year], "--bases", STATIONS, "--where", where]
    notes = subprocess.run([*command, *options, "--out", folder], check=True, capture_output=True, text=True).stdout
    instance, log = load_instance(folder), responses(2018, fleet)
    print(f"\n{fleet}, fitted on {year} {' '.join(options)}: {instance.plan.unit_hours(1440):.0f} unit-hours a day")
    print(notes.split("\n\n")[0])
    print(f"  Its hours are {'a guess' if 'hours are a guess' in ' '.join(notes.split()) else 'inferred'}.")
    for priority, limits in MINUTES[fleet].items() if options else [("all", MINUTES[fleet]["all"])]:
        own = log if priority == "all" else log[log["final_priority"] == priority]
        cells = []
        for limit in limits:
            ours, in_time = modelled(instance, priority, limit), own["minutes"] <= limit
            gaps = [100 * (ours - among.mean()) for among in (in_time[own["believable"]], in_time)]
            cells.append(f"{limit} min {ours:.1%} ({gaps[0]:+.1f}, {gaps[1]:+.1f})")
        print(f"  against 2018, {priority:>3}: {', '.join(cells)}")
    if fleet == "engines":
        right = [unit for unit in instance.plan if re.search(rf"#{unit.name[1:].lstrip('0')}\b", unit.base)]
        print(
            f"  {len(right)} at their own station, {sum(unit.start is None for unit in instance.plan)} always on duty"
        )


with tempfile.TemporaryDirectory() as scratch:
    cases = [
        (year, fleet, options)
        for fleet in FLEETS
        for year in (2018, 2017)
        for options in ([], ["--priority", "final_priority"])
    ]
    for number, case in enumerate(cases):
        report(*case, Path(scratch, str(number)))
