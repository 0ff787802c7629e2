"""The usual two-step method, as a baseline: python benchmarks/two_step.py CITY

For each hour alone, find the fewest well-placed units that meet the target in steady state. Cover those needs with
the cheapest shifts, and search over bases. If simulation then shows an hour short, raise its need and go again, so that
the plan is held to the same test as the optimiser's.

The instance `large` is the week of big_city.py. Each distinct day of a week is planned as a cycle of its own, and the
costs are added, so the baseline pays nothing for joining the days.
"""

import sys
import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from big_city import generate
from search_cities import load_city

from shiftcube.instances import load_instance
from shiftcube.model import Instance, Plan, evaluate
from shiftcube.model.clock import DAY
from shiftcube.model.errors import UnstableError
from shiftcube.model.inputs.demand import Demand
from shiftcube.model.inputs.plan import Unit
from shiftcube.optimize import locate
from shiftcube.optimize.milp.cover import cover_shifts

SECONDS_AN_HOUR, SECONDS_A_DAY = 4, 40  # the most for one search over bases


def spread(instance: Instance, units: list[Unit]) -> Plan:
    names = instance.bases.names
    return Plan(tuple(replace(unit, name=f"U{k}", base=names[k % len(names)]) for k, unit in enumerate(units)))


def service(steady: Instance, plan: Plan) -> tuple[float, float]:
    """The service level, and the share of calls that wait."""
    with suppress(UnstableError):
        summary = evaluate(steady, plan, "approx").summary
        return summary["service_level"], summary["p_wait"]
    return 0.0, 1.0


def hourly_needs(instance: Instance, rates: np.ndarray) -> np.ndarray:
    """More calls never need fewer units, so the hours are taken in order of demand. `rates` is [hour, atom].

    Each plan grows from the one before: by one unit near the target, and by up to a tenth far from it.
    """
    needs, plan, required = np.zeros(len(rates), int), spread(instance, [Unit("", "")]), instance.lead.required
    for hour in np.argsort(rates.sum(axis=1)):
        steady = replace(instance, demand=Demand(np.zeros(1, np.int64), rates[[hour]], DAY))
        while (level := service(steady, plan)[0]) < required:
            count = len(plan) + max(1, int(len(plan) * min(required - level, 0.1)))
            plan = Plan((*plan, *spread(instance, [Unit("", "")] * count).units[len(plan) :]))
            if service(steady, plan)[1] < 0.5:  # or else it lacks units, wherever they stand
                plan = locate(steady, plan, iterations=4000, seconds=SECONDS_AN_HOUR).plan
        needs[hour] = len(plan)
    print("needs:", *needs)
    return needs


def cost_of_day(instance: Instance, needs: np.ndarray) -> float:
    options = [(shift, start) for shift in instance.shifts for start in shift.starts]
    coverage = np.array([(np.arange(24) * 60 - start) % DAY < shift.minutes for shift, start in options], int)
    while True:
        counts = cover_shifts(needs, coverage, np.array([shift.cost for shift, _ in options])).counts
        units = [
            Unit("", "", start, shift.minutes)
            for (shift, start), count in zip(options, counts, strict=True)
            for _ in range(count)
        ]
        plan = locate(instance, spread(instance, units), iterations=20_000, seconds=SECONDS_A_DAY).plan
        check = evaluate(instance, plan, "simulate", precision=0.002)
        print(f"cost {check.summary['cost']:.1f}, worst hour {check.summary['worst_period_service_level']:.4f}")
        if check.summary["meets_target"]:
            return check.summary["cost"]
        needs = np.where(check.periods.meets_target, needs, counts @ coverage + 1)


def two_step(instance: Instance) -> float:
    demand, hours = instance.demand, np.arange(0, instance.cycle_minutes, 60)
    rates = demand.calls_per_hour[demand.starts.searchsorted(hours, "right") - 1].round(9)
    shifts = tuple(replace(shift, starts=tuple(at for at in shift.starts if at < DAY)) for shift in instance.shifts)
    days = [
        replace(instance, demand=Demand(hours[:24], day, DAY), shifts=shifts, plan=None)
        for day in np.split(rates, len(rates) // 24)
    ]
    needs = hourly_needs(days[0], rates).reshape(-1, 24)
    calls = [day.demand.calls_per_hour.tobytes() for day in days]
    return sum(
        count * cost_of_day(days[calls.index(one)], needs[calls.index(one)]) for one, count in Counter(calls).items()
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        large = sys.argv[1] == "large"
        instance = load_instance(generate(Path(scratch, "large"), 2000)) if large else load_city(sys.argv[1])
    print(f"two-step: {two_step(instance):.1f}")
