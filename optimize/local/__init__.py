"""The local search: moves, annealing, and the quick estimate that steers them."""

from ..anneal.chain import Chain, Estimate, Steering
from ..anneal.moves import options_of
from ..anneal.neighbours import neighbours_of
from ..surrogate.gains import Gains, importance, marginal_gains, missed_calls

__all__ = [
    "Chain",
    "Estimate",
    "Gains",
    "Steering",
    "importance",
    "marginal_gains",
    "missed_calls",
    "neighbours_of",
    "options_of",
]
