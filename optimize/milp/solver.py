"""The one place that calls HiGHS. It reads the status before any value."""

import logging
import math
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from enum import Enum
from typing import Any

from ...model.polling import Poll, carry_on

_POLL_SECONDS = 0.05


class Status(Enum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    STOPPED = "stopped at a limit, with a solution"
    NO_SOLUTION = "stopped at a limit, without a solution"
    INFEASIBLE = "infeasible"

    @property
    def solved(self) -> bool:
        return self in (Status.OPTIMAL, Status.STOPPED)


class SolverError(RuntimeError):
    """HiGHS failed. That is a fault, and not an answer."""


@dataclass(frozen=True)
class Stopping:
    """When a solve ends. Without `seconds` it repeats exactly."""

    seconds: float | None = None
    nodes: int = 10_000
    gap: float = 0.0  # it may stop within this share of the best possible
    slack: float = 1e-6  # or within this amount
    poll: Poll = carry_on


def solve(model: Any, stopping: Stopping) -> Status:
    """Solve a Pyomo model, and load its variables if there is a solution."""
    return solve_with_bound(model, stopping)[0]


def solve_with_bound(model: Any, stopping: Stopping) -> tuple[Status, float]:
    """Do as `solve` does, and also return the value that no solution can be below."""
    from pyomo.contrib.solver.common.results import TerminationCondition as Ending

    results = _run(model, stopping)
    ending, bound = (
        results.termination_condition,
        -math.inf if results.objective_bound is None else results.objective_bound,
    )
    if ending in (Ending.provenInfeasible, Ending.infeasibleOrUnbounded):
        return Status.INFEASIBLE, math.inf
    if ending not in (Ending.convergenceCriteriaSatisfied, Ending.maxTimeLimit, Ending.iterationLimit):
        raise SolverError(f"HiGHS could not solve a model: its status is {ending.name!r}. {results.solver_log}".strip())
    if results.incumbent_objective is None:
        return Status.NO_SOLUTION, bound
    results.solution_loader.load_vars()
    return Status.OPTIMAL if ending == Ending.convergenceCriteriaSatisfied else Status.STOPPED, bound


def _run(model: Any, stopping: Stopping) -> Any:
    """Run HiGHS in a new thread, which leaves this one free to answer Ctrl-C.

    HiGHS also fixes its number of threads at each thread's first solve, and fails if asked for another. So a solve here
    neither upsets those of the program that called us, nor is upset by them.
    """
    from pyomo.contrib.solver.solvers.highs import Highs

    # One thread, since where a solve has got to at its limit of nodes depends on their number.
    highs, options = Highs(), {"mip_max_nodes": stopping.nodes, "output_flag": False, "threads": 1}
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(
            highs.solve,
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=None if stopping.seconds is None else max(stopping.seconds, 0.0),
            rel_gap=stopping.gap,
            abs_gap=stopping.slack,
            solver_options=options,
        )
        try:
            while wait([solving], _POLL_SECONDS).not_done:
                stopping.poll()
        finally:
            _cancel(highs, solving)
    return solving.result()


def _cancel(highs: Any, solving: Future[Any]) -> None:
    """Stop a solve through a private part of Pyomo. If that has gone, the solve runs on to its limit."""
    log = logging.getLogger(type(highs).__module__)  # it would warn of a status that it does not know
    was_disabled, log.disabled = log.disabled, True
    try:
        while not solving.done():
            if cancel := getattr(getattr(highs, "_solver_model", None), "cancelSolve", None):
                cancel()
            wait([solving], _POLL_SECONDS)
    finally:
        log.disabled = was_disabled


def weighted_sum(weights: Any, variables: Any) -> Any:
    """Σ weights[k] · variables[k], over the weights that are not zero."""
    return sum(float(weights[k]) * variables[k] for k in weights.nonzero()[0].tolist())


def whole_values(variables: Any) -> list[int]:
    """Return integer variables' values. One that is in no constraint has no value, and counts as 0."""
    return [round(variable.value or 0) for variable in variables.values()]
