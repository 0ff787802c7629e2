"""Find rotas as a flow of crews through the days of the week.

A node is a weekday with a crew's state, and an arc is one day's shift or rest. A flow that meets each day's need falls
into connected parts, and an Euler tour of a part is a rota. The method is that of Becker, Schiffer and Walther, "A
general branch-and-cut framework for rotating workforce scheduling" (2022).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Bools, Floats, Ints
from ..milp import Status, Stopping, least_circulation
from ..problem import Limit
from .records import SATURDAY, WEEKDAYS
from .sequences import OFF, Sequences

_MOST_ROUNDS = 200  # of adding cuts
_MOST_ARCS_FOR_PREFERENCES = 10_000  # with more, HiGHS overruns its time and rarely finds a solution
_EARLIER_STARTS_A_WEEKEND = 6  # a whole weekend off is worth so many starts that are earlier than the day before's


@dataclass(frozen=True)
class RotaProblem:
    """The shifts to cover, and the rules to keep."""

    needs: Ints  # [kind of shift, weekday]
    sequences: Sequences
    minutes: Ints  # by kind of shift
    weekly_minutes: float = math.inf  # the most that the crews of any one rota work on average
    crews: int | None = None  # if so many must be used, and not the fewest
    in_one_rota: bool = False


class Tours(NamedTuple):
    """The answer to a problem."""

    rotas: list[list[int]] | None  # each has a kind of shift, or OFF, for each day from a Monday. None if none is found
    least_crews: float  # a proved lower bound, which is infinite if there can be no rota


class _Graph(NamedTuple):
    """The arcs that lie on some cycle."""

    tail: Ints
    head: Ints
    day: Ints
    kind: Ints
    ends_a_weekend_off: Bools
    starts_earlier: Bools  # than the shift of the day before


def find_rotas(problem: RotaProblem, stopping: Callable[[], Stopping], starts: Sequence[int] = ()) -> Tours:
    """Find rotas with the fewest crews. `stopping` gives the limits for the next solve.

    Given the minute at which each kind of shift `starts`, find instead the rotas with the most weekends off and the
    fewest starts that are earlier than the day before's.
    """
    graph = _graph(problem, starts)
    if starts and len(graph.tail) > _MOST_ARCS_FOR_PREFERENCES:
        return Tours(None, 0)
    totals = [
        (np.flatnonzero((graph.kind == kind) & (graph.day == day)), int(problem.needs[kind, day]))
        for kind, day in np.argwhere(problem.needs > 0).tolist()
    ]
    if not all(len(arcs) for arcs, _ in totals):
        return Tours(None, math.inf)
    crews = (graph.day == 0).astype(float)
    least = math.ceil(problem.minutes @ problem.needs.sum(axis=1) / problem.weekly_minutes - 1e-9)
    limits = [Limit(-crews, -least)]
    if problem.crews is not None:
        totals.append((np.flatnonzero(crews), problem.crews))
    cost = graph.starts_earlier / _EARLIER_STARTS_A_WEEKEND - graph.ends_a_weekend_off if starts else crews
    for _ in range(_MOST_ROUNDS):
        found = least_circulation(graph.tail, graph.head, cost, totals, limits, stopping())
        if found.status == Status.INFEASIBLE:
            return Tours(None, math.inf)
        if not starts and math.isfinite(found.bound):
            least = max(least, math.ceil(found.bound - 1e-6))
        if found.flow is None:
            break
        parts = _parts(graph, found.flow)
        cuts = _cuts(problem, graph, found.flow, parts, max(len(limit.weights) for limit in limits))
        if not cuts:
            return Tours([_euler_tour(graph, found.flow * nodes[graph.tail]) for nodes in parts], least)
        limits += cuts
    return Tours(None, least)


def _graph(problem: RotaProblem, starts: Sequence[int]) -> _Graph:
    """Follow every allowed step from a rested crew on each weekday, and keep the steps that can be come back to."""
    sequences = problem.sequences
    # With `starts`, a node also knows whether the day before was a Saturday off, and when its shift started.
    nodes: list[tuple[int, Hashable, bool, int]] = [(day, sequences.rested, False, 0) for day in range(WEEKDAYS)]
    number, arcs = {node: k for k, node in enumerate(nodes)}, []
    for tail, (day, state, had_saturday_off, last_start) in enumerate(nodes):  # which grows as the loop runs
        for kind in (OFF, *np.flatnonzero(problem.needs[:, day]).tolist()):
            if (following := sequences.after(state, kind)) is None:
                continue
            is_off = kind == OFF
            start = starts[kind] if starts and not is_off else 0
            node = ((day + 1) % WEEKDAYS, following, bool(starts) and is_off and day == SATURDAY, start)
            if node not in number:
                number[node] = len(nodes)
                nodes.append(node)
            arcs.append((tail, number[node], day, kind, had_saturday_off and is_off, not is_off and start < last_start))
    tails, heads, days, kinds, weekends, earlier = np.array(arcs, np.int64).reshape(-1, 6).T
    part = _components(tails, heads, len(nodes), "strong")
    kept = part[tails] == part[heads]
    return _Graph(tails[kept], heads[kept], days[kept], kinds[kept], weekends[kept] > 0, earlier[kept] > 0)


def _components(tail: Ints, head: Ints, nodes: int, connection: str) -> Ints:
    arcs = coo_array((np.ones(len(tail)), (tail.astype(np.int32), head.astype(np.int32))), shape=(nodes, nodes))
    return np.asarray(connected_components(arcs, connection=connection)[1])


def _parts(graph: _Graph, flow: Ints) -> list[Bools]:
    """Return the nodes of each connected part of a flow."""
    used = flow > 0
    part = _components(graph.tail[used], graph.head[used], int(graph.tail.max()) + 1, "weak")
    return [part == one for one in np.unique(part[graph.tail[used]])]


def _cuts(problem: RotaProblem, graph: _Graph, flow: Ints, parts: list[Bools], width: int) -> list[Limit]:
    """Return limits that rule out a flow whose parts are not all allowed as rotas, and that rule out no rota.

    The limits so far have `width` variables.
    """
    cuts: list[Limit] = []
    minutes = np.where(graph.kind == OFF, 0, problem.minutes[graph.kind])
    for nodes in parts:
        inside, leaving = nodes[graph.tail] & nodes[graph.head], nodes[graph.tail] & ~nodes[graph.head]
        if problem.in_one_rota and len(parts) > 1:
            cuts += _joining(inside, ~nodes[graph.tail], leaving, graph.day == 0, int(problem.needs.sum()), width)
            width += 1
        elif math.isfinite(problem.weekly_minutes):
            # Unless some crew leaves these nodes, their own crews must have few enough hours.
            excess: Floats = inside * (minutes - problem.weekly_minutes * (graph.day == 0)) / 60
            if excess @ flow > 1e-9:
                cuts.append(Limit(excess - leaving * (problem.minutes @ problem.needs.sum(axis=1) / 60), 0))
    return cuts


def _joining(
    inside: Bools, outside: Bools, leaving: Bools, is_monday: Bools, most_crews: int, width: int
) -> list[Limit]:
    """Return limits by which some crew leaves a set of nodes, unless all crews are inside it or all are outside.

    One new variable, after `width` others, says which.
    """

    def limit(side: Bools, choice: int) -> Floats:
        weights = (side & is_monday) - float(most_crews) * leaving
        return np.concatenate([weights, np.zeros(width - len(side)), [choice * most_crews]])

    return [Limit(limit(inside, -1), 0), Limit(limit(outside, 1), most_crews)]


def _euler_tour(graph: _Graph, flow: Ints) -> list[int]:
    """Return the kinds of shift along a tour that uses each arc as often as its flow, by Hierholzer's method."""
    unused = defaultdict(list)
    for arc in np.repeat(np.arange(len(flow)), flow).tolist():
        unused[int(graph.tail[arc])].append(arc)
    path, tour = [(int(graph.tail[(flow > 0) & (graph.day == 0)][0]), OFF)], []
    while path:
        if unused[path[-1][0]]:
            arc = unused[path[-1][0]].pop()
            path.append((int(graph.head[arc]), int(graph.kind[arc])))
        else:
            tour.append(path.pop()[1])
    return tour[-2::-1]
