"""The flow MILP: whole numbers on the arcs of a graph, with as much entering each node as leaves it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Floats, Ints
from ..problem import Limit
from .solver import Status, Stopping, solve_with_bound, weighted_sum, whole_values


@dataclass(frozen=True)
class Circulation:
    """How a solve ended, and its solution."""

    status: Status
    flow: Ints | None  # on each arc, if there is a solution
    bound: float  # no solution costs less


def least_circulation(
    tail: Ints,
    head: Ints,
    cost: Floats,
    totals: Sequence[tuple[Ints, int]],
    limits: Sequence[Limit],
    stopping: Stopping,
) -> Circulation:
    """Find the cheapest circulation in which each of the `totals`, which is some arcs and a number, is met exactly.

    A limit may have more weights than there are arcs. The further ones are for variables that are 0 or 1.
    """
    import pyomo.environ as pyo

    arcs, width = len(tail), max([len(tail), *(len(limit.weights) for limit in limits)])
    most = dict.fromkeys(range(arcs, width), 1) | {arc: total for own, total in totals for arc in own.tolist()}
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(range(width), domain=pyo.NonNegativeIntegers, bounds=lambda _, arc: (0, most.get(arc)))
    model.rows = pyo.ConstraintList()
    entering: dict[int, list[Any]] = defaultdict(list)
    leaving: dict[int, list[Any]] = defaultdict(list)
    for arc, (start, end) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        leaving[start].append(model.flow[arc])
        entering[end].append(model.flow[arc])
    for node in sorted(entering.keys() | leaving.keys()):
        model.rows.add(sum(entering[node]) == sum(leaving[node]))
    for own, total in totals:
        model.rows.add(sum(model.flow[arc] for arc in own.tolist()) == total)
    for weights, limit in limits:
        if weights.any():
            model.rows.add(weighted_sum(weights, model.flow) <= float(limit))
    model.cost = pyo.Objective(expr=weighted_sum(cost, model.flow) + 0 * model.flow[0])
    status, bound = solve_with_bound(model, stopping)
    return Circulation(status, np.array(whole_values(model.flow)[:arcs]) if status.solved else None, bound)
