"""Published rotating rota problems: python benchmarks/rotating_rotas.py ROTATING-ROTAS.json

Each case has a number of people, the number that each shift needs on each weekday, and limits on runs. The solver must
find a rota for just those that are known to have one. Each rota is checked without the solver's code.
"""

import json
import math
import sys
import time
from itertools import groupby
from pathlib import Path

import numpy as np

from shiftcube.optimize.milp import Stopping
from shiftcube.optimize.rota.flow import RotaProblem, find_rotas
from shiftcube.optimize.rota.sequences import OFF


class CaseSequences:
    """A state is the last day's shift, the length of its block, the days worked in a row, and the last shift worked."""

    def __init__(self, case: dict) -> None:
        self._case, self.rested = case, (OFF, case["off"][0], 0, None)

    def after(self, state: tuple, kind: int) -> tuple | None:
        case, (last, block, worked, before) = self._case, state
        least, most = case["off"] if last == OFF else case["block"][last]
        if kind == last:
            block += 1
        elif block < least or [last, kind] in case["not_next"] or [before, kind] in case["not_after_one_day_off"]:
            return None
        if (kind == last and block > most) or (kind == OFF and 0 < worked < case["work"][0]):
            return None
        worked = 0 if kind == OFF else worked + 1
        remembered = last if kind == OFF and last != OFF and case["not_after_one_day_off"] else None
        return (kind, block if kind == last else 1, worked, remembered) if worked <= case["work"][1] else None


def check(case: dict, days: list[int]) -> None:
    weeks = np.reshape(days, (case["people"], 7))
    assert [(weeks == kind).sum(axis=0).tolist() for kind in range(len(case["need"]))] == case["need"]
    first = next(day for day in range(len(days)) if days[day] != OFF and days[day - 1] == OFF)
    days = days[first:] + days[:first]
    for kind, run in groupby(days):
        least, most = case["off"] if kind == OFF else case["block"][kind]
        assert least <= len(list(run)) <= most
    assert all(case["work"][0] <= len(list(run)) <= case["work"][1] for on, run in groupby(days, OFF.__ne__) if on)
    for day in range(len(days)):
        assert [days[day - 1], days[day]] not in case["not_next"]
        assert days[day - 1] != OFF or [days[day - 2], days[day]] not in case["not_after_one_day_off"]


longest = 0.0
for name, case in json.loads(Path(sys.argv[1]).read_text()).items():
    needs, began = np.array(case["need"]), time.perf_counter()
    problem = RotaProblem(needs, CaseSequences(case), np.ones(len(needs), int), crews=case["people"], in_one_rota=True)
    found = find_rotas(problem, lambda: Stopping(60, 100_000))
    longest = max(longest, seconds := time.perf_counter() - began)
    if found.rotas:
        check(case, *found.rotas)
    verdict = "feasible" if found.rotas else "infeasible" if math.isinf(found.least_crews) else "undecided"
    wrong = "" if verdict == case["known"] else f", but it is {case['known'].upper()}"
    print(f"{name}: {verdict} in {seconds:.1f} s{wrong}")
print(f"The longest took {longest:.1f} s.")
