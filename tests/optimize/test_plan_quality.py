"""Short searches come near to the cheapest plans that long ones have found."""

from pathlib import Path

import numpy as np
from city_shapes import write_shape

from shiftcube.instances import load_instance
from shiftcube.optimize import propose

# From docs/methods/benchmarks.md. Each is the cheapest plan of any search that held in an independent simulation.
BEST_KNOWN = {"sf-west": 194.4, "san-francisco": 501.6, "long-and-thin": 358.4, "heavily-loaded": 519.6}


def test_plans_are_on_average_within_three_percent_of_the_best_known():
    """They are no cheaper than those, so this fails if they become 3% dearer than they are."""
    gaps = []
    for name, best_known in BEST_KNOWN.items():
        instance = load_instance(name if name.startswith("s") else write_shape(name, Path(name)))
        proposal = propose(instance, iterations=12_000, seed=1)
        gaps.append(proposal.evaluation.summary["cost"] / best_known - 1)
    assert np.mean(gaps) < 0.03, gaps
