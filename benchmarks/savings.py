"""Are stated savings true? python benchmarks/savings.py [CALLS-2018 STATIONS]

Each service is imported with --match-today and optimised with the commands' defaults. Both plans are then simulated
with random numbers that the search never saw, and the districts' changes are worked out here from the atoms' figures.
Without the files of San Francisco's Fire Department, only the invented services are run.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import evaluate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from invented import FLEET, Car, Town, log_of, save

FILES = [str(Path(name).resolve()) for name in sys.argv[1:]]
INVENTED = {
    "a town with two units too many": Town((*FLEET, Car("Jo", "Spare"), Car("Kit", "Quay"))),
    "a busy town with commuters": Town(calls_an_hour=4, commutes=True, rush_factor=1.3),
    "a quiet county": Town(FLEET[:6], calls_an_hour=0.5, minutes_per_km=2.5),
    "a roaming fleet": Town(roams=True),
}


def shiftcube(*arguments):
    subprocess.run([sys.executable, "-m", "shiftcube.cli", *map(str, arguments)], check=True, capture_output=True)


def changes_in_points(instance, plan):
    """The worst change over the priorities: in the whole area, in any district, and from worst hour to worst hour."""
    found = []
    for standard in (one for one in instance.standards if one.period_minutes == 60):
        asked = replace(instance, listed_standards=(standard,))
        today, proposed = (evaluate(asked, one, "simulate", seed=991, precision=0.002) for one in (instance.plan, plan))
        calls, district = today.atoms["calls"], instance.districts.of_atom
        change = proposed.atoms["service_level"] - today.atoms["service_level"]
        by_district = (calls * change).groupby(district).sum() / calls.groupby(district).sum()
        whole, hour = (
            proposed.summary[key] - today.summary[key] for key in ("service_level", "worst_period_service_level")
        )
        found.append([whole, by_district.min(), hour, today.workloads.max() - proposed.workloads.max()])
    return 100 * np.min(found, axis=0)


def report(name, seconds, seed=0):
    shiftcube("optimize", "city", "--seconds", seconds, "--seed", seed, "--out", "plan")
    instance, summary = load_instance("city"), json.loads(Path("plan/summary.json").read_text())
    plan = load_plan("plan", instance)
    rows = [Counter((one.base, one.start, one.minutes) for one in either) for either in (instance.plan, plan)]
    whole, district, hour, workload = changes_in_points(instance, plan)
    saving = f"{summary['saving']['share']:.1%}" if summary["saving"] else "not stated"
    better = summary.get("for_todays_cost", {}).get("service_level")
    print(
        f"{name}: saving {saving}, same service {summary['same_service']}, keeps {(rows[0] & rows[1]).total()} of "
        f"{len(instance.plan)} rows. Whole area {whole:+.2f}, worst district {district:+.2f}, worst hour {hour:+.2f}, "
        f"busiest shift {-workload:+.2f}. Level {summary['service_level']:.2%}"
        + (f", or {better:.2%} for today's cost" if better else ""),
        flush=True,
    )


@contextlib.contextmanager
def in_a_scratch_folder():
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        yield


def import_san_francisco(*options):
    shiftcube(
        "import", FILES[0], "--bases", FILES[1], "--match-today", "--district", "battalion", *options, "--out", "city"
    )


for name, town in INVENTED.items():
    with in_a_scratch_folder():
        shiftcube(*save(log_of(town.run(60))), "--priority", "Code", "--out", "city")
        report(name, 30)

if FILES:
    with in_a_scratch_folder():
        import_san_francisco("--where", "unit_type=ENGINE")
        report("San Francisco's engines", 60)
    with in_a_scratch_folder():
        import_san_francisco("--where", "unit_type=MEDIC,PRIVATE", "--priority", "final_priority")
        for seed in range(3):
            report(f"San Francisco's ambulances, seed {seed}", 60, seed)
        shiftcube("optimize", "city", "--max-changes", "1,3,10", "--seconds", 120, "--out", "few")
        print(pd.read_csv("few/changes.csv").to_string(index=False))
