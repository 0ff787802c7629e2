"""Inferred unit-hours against the truth, on invented services: python benchmarks/inferred_rosters.py [COUNT] [FIRST]

The services are those of tests/support/invented_fleets.py, with COUNT seeds from FIRST on. An import is wrong if its
hours are over 10% from the truth and it does not call them a guess.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
from invented_fleets import inferred_from, random_service, write_log


def outcome(seed: int, folder: Path) -> dict:
    service = random_service(seed)
    write_log(service, folder, seed)
    today = inferred_from(folder)
    error, guessed = today.plan.unit_hours(1440) / service.unit_hours - 1, bool(today.why_hours_are_guessed)
    wrong = abs(error) > 0.1 + 1e-9 and not guessed
    if wrong:
        print(f"Seed {seed} is {error:+.0%} off: {', '.join(service.shape.values())}", flush=True)
    return service.shape | {"all": "all", "guessed": guessed, "wrong": wrong, "error": None if guessed else abs(error)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count, first = int(sys.argv[1]) if sys.argv[1:] else 1000, int(sys.argv[2]) if sys.argv[2:] else 10_000
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame([outcome(seed, Path(scratch)) for seed in range(first, first + count)])
    print(f"\n{'':28}services  guessed  wrong  mean error if not guessed")
    for grouping in ("all", *random_service(0).shape):
        for name, own in table.groupby(grouping):
            print(f"{name:28}{len(own):8} {own.guessed.mean():8.1%} {own.wrong.sum():6} {own.error.mean():8.1%}")
