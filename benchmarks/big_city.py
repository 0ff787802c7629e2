"""A generated city over a week: python benchmarks/big_city.py [SECONDS TO SEARCH [SEED]]

2,000 atoms in a few dense districts and their suburbs, 200 sites, and about 150 units on duty at the peak.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from shiftcube.instances import load_instance
from shiftcube.model import Plan, evaluate
from shiftcube.model.clock import WEEK, time_label
from shiftcube.model.inputs.plan import Unit
from shiftcube.optimize import propose

SETTINGS = """format = 1
cycle = "week"
service = { on_scene_minutes = 52, turnout_minutes = 0.6, travel_spread = 0.4 }
target = { response_minutes = 10, service_level = 0.9 }
travel = { minutes_per_km = 1.4, fixed_minutes = 2.1 }
shift = [
  { name = "8h", hours = 8, cost = 8.8, starts = ["00:00", "04:00", "08:00", "12:00", "16:00", "20:00"] },
  { name = "12h", hours = 12, starts = ["06:00", "08:00", "10:00", "12:00", "18:00", "20:00", "22:00"] },
]
"""


def generate(folder: Path, atoms: int) -> Path:
    rng = np.random.default_rng(0)
    districts, sites = rng.uniform(6, 24, (5, 2)), rng.uniform(0, 30, (200, 2))
    places = rng.uniform(0, 30, (atoms, 2))
    share = 0.2 + np.exp(-((places[:, None] - districts) ** 2).sum(axis=2) / 18).sum(axis=1)
    hour = np.arange(168)
    calls = 72 * (1 + 0.35 * np.sin((hour - 9) * np.pi / 12)) * np.where(hour >= 120, 0.9, 1)
    folder.mkdir()
    (folder / "instance.toml").write_text(SETTINGS)
    tables = {
        "atoms": {
            "atom": [f"A{k}" for k in range(atoms)],
            "lat": places[:, 0] / 111.2,
            "lon": places[:, 1] / 111.2,
            "share": share,
        },
        "bases": {
            "base": [f"B{k}" for k in range(200)],
            "lat": sites[:, 0] / 111.2,
            "lon": sites[:, 1] / 111.2,
            "capacity": 4,
        },
        "demand": {"start": [time_label(60 * k, WEEK) for k in hour], "calls_per_hour": calls},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder


def rota() -> Plan:
    """150 posts, each with a day and a night crew, relieved at one of three times."""
    rows = [(k, (360 + 120 * (k % 3) + half) % 1440) for k in range(150) for half in (0, 720)]
    return Plan(tuple(Unit(f"U{k}-{start}", f"B{k}", start, 720, daily=True) for k, start in rows))


def peak() -> str:
    return f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def main(seconds: float = 0, seed: float = 0) -> None:
    evaluate(load_instance("five-atoms"), engine="approx")
    with tempfile.TemporaryDirectory() as scratch:
        for atoms in (2000,) if seconds else (2000, 20_000):
            folder = generate(Path(scratch, str(atoms)), atoms)
            began = time.perf_counter()
            instance = load_instance(folder)
            summary = evaluate(instance, rota()).summary
            print(f"{atoms} atoms: evaluated ({summary['engine']}) in {time.perf_counter() - began:.1f} s, {peak()}")
    if seconds:
        began = time.perf_counter()
        proposal = propose(instance, seconds=seconds, seed=int(seed))
        shown = ("engine", "meets_target", "cost", "max_on_duty", "worst_period_service_level", "service_level")
        print(
            {key: proposal.evaluation.summary[key] for key in shown}, f"{time.perf_counter() - began:.0f} s, {peak()}"
        )
        gap = (
            evaluate(instance, proposal.plan, "approx").periods.service_level
            - proposal.evaluation.periods.service_level
        )
        print(f"approx less simulated, by hour: {gap.min():+.4f} to {gap.max():+.4f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
