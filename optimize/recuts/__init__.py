"""Recuts: other shifts at much the same posts, chosen all at once.

Annealing moves bases well, but cannot cash in an hour's slack if that takes a dozen shifts to change together. A level
is nearly linear in the numbers of shifts, fresh crews included, so a MILP can.
"""

from ..lns.rescheduling import Recuts

__all__ = ["Recuts"]
