"""The cost of the search's plans: python benchmarks/plan_quality.py [CITY...] [--seconds S] [--seeds N]

A city is any name that search_cities.py knows, or a folder. By default they are the bundled and the generated ones.
Each plan is checked by a longer simulation with a seed of its own.
"""

import argparse
import statistics

from search_cities import USUAL, load_city

from shiftcube.model import evaluate
from shiftcube.optimize import propose
from shiftcube.optimize.warmup import compile_all

parser = argparse.ArgumentParser()
parser.add_argument("cities", nargs="*", default=USUAL)
parser.add_argument("--seconds", type=float, default=15)
parser.add_argument("--seeds", type=int, default=5)
args = parser.parse_args()
compile_all()
for name in args.cities:
    instance, costs, shown = load_city(name), [], []
    for seed in range(1, args.seeds + 1):
        proposal = propose(instance, seconds=args.seconds, seed=seed)
        check = evaluate(instance, proposal.plan, "simulate", seed=1000 + seed, precision=0.002).summary
        costs.append(check["cost"])
        faults = " (reported as a miss)" * bool(proposal.reasons) + " (MISSED)" * (not check["meets_target"])
        shown.append(f"{costs[-1]:.1f}{faults}")
    print(f"{name}: median {statistics.median(costs):.1f} of {', '.join(shown)}", flush=True)
