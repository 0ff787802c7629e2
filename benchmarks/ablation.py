"""What each part of the search earns: python benchmarks/ablation.py [CITY...] [--seconds S] [--seeds N]

It searches with each part switched off in turn, and prints a table of how much dearer the plans are than those of the
whole search, in percent. A city is any name that search_cities.py knows, or a folder.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from search_cities import USUAL, load_city

from shiftcube.optimize import parameters, propose
from shiftcube.optimize.anneal import moves
from shiftcube.optimize.anneal.chains import Chains
from shiftcube.optimize.construct import covering
from shiftcube.optimize.steps import Steps

NEVER = 10**9
WHOLE = "nothing"
RECOMPILED = "abandoning of poor moves"  # this part is compiled into a kernel


def setting(group: str, **values: Any) -> Callable[[], None]:
    """Return a function that changes some parameters in every module that has imported their group."""

    def change() -> None:
        old = getattr(parameters, group)
        for module in list(sys.modules.values()):
            if module.__name__.startswith("shiftcube.") and getattr(module, group, None) is old:
                setattr(module, group, old._replace(**values))

    return change


def replacing(owner: object, name: str, new: Callable[[Any], Any]) -> Callable[[], None]:
    """Return a function that replaces a method. `new` is given the old one."""
    return lambda: setattr(owner, name, new(getattr(owner, name)))


def without_moves(*kinds: int) -> Callable[[], None]:
    return setting("MOVES", weights=tuple(0.0 if k in kinds else w for k, w in enumerate(parameters.MOVES.weights)))


PARTS = {
    WHOLE: lambda: None,
    "covering MILP": replacing(covering, "_covered", lambda old: lambda *given: old(*given[:-1], False)),
    "pair MILP": setting("EXCHANGE", least_shifts=NEVER),
    "rescheduling": setting("RESCHEDULING", least_shifts=NEVER),
    "acceptance of worse schedules": setting("RESCHEDULING", temperature=0.0),
    "clearance for noise": setting("LOOP", noise=0.0),
    "demand aggregation": setting("SURROGATE", least_atoms=NEVER),
    RECOMPILED: setting("SURROGATE", optimism_for_new_hours=1e3, optimism_for_new_bases=1e3),
    "moves in a repair": replacing(Chains, "repair", lambda _: lambda self, roster, *given: roster),
    "descent": replacing(Steps, "descend", lambda _: lambda *given: None),
    "relay move": without_moves(moves.MOVE_RELAY),
    "swap move": without_moves(moves.SWAP),
    "retime and rebuild moves": without_moves(moves.RETIME, moves.REBUILD),
}


def mean_costs(part: str, cities: list[str], seconds: float, seeds: int) -> list[float]:
    """Switch a part off for the rest of this process, and return each city's mean cost."""
    PARTS[part]()
    return [
        float(np.mean([propose(city, seconds=seconds, seed=1 + k).evaluation.summary["cost"] for k in range(seeds)]))
        for city in map(load_city, cities)
    ]


def in_own_process(part: str) -> np.ndarray:
    """A kernel that is compiled with other parameters must not be kept in the usual cache."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | ({"NUMBA_CACHE_DIR": scratch} if part == RECOMPILED else {})
        printed = subprocess.check_output([sys.executable, *sys.argv, "--run", part], env=environment)
    return np.array(json.loads(printed))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cities", nargs="*", default=USUAL)
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--without", action="append", choices=list(PARTS)[1:], help="by default, each part in turn")
    parser.add_argument("--run", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.run:
        print(json.dumps(mean_costs(args.run, args.cities, args.seconds, args.seeds)))
        sys.exit()
    whole = in_own_process(WHOLE)
    print("| Without |", *(f"`{Path(city).name}` |" for city in args.cities), "Mean |")
    print("|---" * (2 + len(args.cities)) + "|")
    print("| Nothing: the cost |", *(f"{cost:.1f} |" for cost in whole), "|", flush=True)
    for name in args.without or list(PARTS)[1:]:
        gaps = 100 * (in_own_process(name) / whole - 1)
        print(f"| The {name} |", *(f"{gap:+.1f} |" for gap in (*gaps, gaps.mean())), flush=True)
