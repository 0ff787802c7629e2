"""The cost of the optimiser's plans: python benchmarks/plan_quality.py INSTANCE [--seconds S] [--seeds N] [--no-milp]

--week gives a bundled example seven identical days. Each plan is checked by a longer simulation with a seed of its own.
"""

import argparse
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from punctuality import edited

from shiftcube.instances import load_instance
from shiftcube.model import evaluate
from shiftcube.optimize import propose
from shiftcube.optimize.stop.time_budget import TimeBudget
from shiftcube.optimize.warmup import compile_all

parser = argparse.ArgumentParser()
parser.add_argument("instance")
parser.add_argument("--seconds", type=float, default=120)
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--no-milp", action="store_true", help="cover the needs greedily, and leave out the other MILPs")
parser.add_argument("--week", action="store_true")
args = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    if args.week:
        edited(args.instance, Path(scratch, "week"), ('cycle = "day"', 'cycle = "week"'))
    instance, costs = load_instance(Path(scratch, "week") if args.week else args.instance), []
compile_all()
with ExitStack() as patches:
    if args.no_milp:
        patches.enter_context(patch.object(TimeBudget, "has_time_for_a_milp", lambda _: False))
    for seed in range(1, args.seeds + 1):
        began = time.perf_counter()
        proposal = propose(instance, seconds=args.seconds, seed=seed)
        seconds = time.perf_counter() - began
        check = evaluate(instance, proposal.plan, "simulate", seed=1000 + seed, precision=0.002)
        costs.append(check.summary["cost"])
        tightest = [f"{one.standard.name} {one.values[one.tightest]:.4f}" for one in check.scores]
        assessment = "met" if check.summary["meets_target"] else "MISSED"
        print(
            f"seed {seed}: cost {costs[-1]:.1f} in {seconds:.0f} s, {assessment}:",
            *tightest,
            *proposal.reasons,
            flush=True,
        )
print(f"{args.instance}: median {statistics.median(costs):.1f}")
