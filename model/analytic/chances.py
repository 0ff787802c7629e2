"""The binomial distribution, without the cost of importing SciPy."""

import numpy as np

from ..arrays import Floats


def binomial(trials: int, chance: float) -> Floats:
    """Return the chance of each number of successes. It does not overflow, however many the trials."""
    chances = np.ones(1)
    for _ in range(trials):
        chances = np.convolve(chances, [1 - chance, chance])
    return chances
