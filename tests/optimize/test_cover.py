import json

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from cities import DATA

from shiftcube.optimize.milp.cover import cover_shifts
from shiftcube.optimize.milp.solver import SolverError, Status, Stopping, solve

CASES = json.loads((DATA / "shift-cover.json").read_text())


def problem(name):
    case = CASES[name]
    coverage = np.array([np.isin(range(len(case["required"])), periods) for periods in case["shift_periods"]], int)
    return np.array(case["required"]), coverage, np.array(case["cost"], float)


@pytest.mark.parametrize("name", CASES)
def test_published_optimum(name):
    needs, coverage, cost = problem(name)
    cover = cover_shifts(needs, coverage, cost)
    assert cover.status is Status.OPTIMAL
    assert cover.counts @ cost == CASES[name]["optimum"]
    assert (cover.counts @ coverage >= needs).all()


def test_an_infeasible_model_gives_a_status_and_no_values():
    cover = cover_shifts(*problem("post-office"), [(np.ones(7), 22)])
    assert (cover.status, cover.counts) == (Status.INFEASIBLE, None)


def test_stopping_before_any_solution_gives_no_values():
    cover = cover_shifts(*problem("cyclic-24h"), stopping=Stopping(seconds=0))
    assert (cover.status, cover.counts) == (Status.NO_SOLUTION, None)


def test_a_shortage_is_spread_over_the_periods():
    cover = cover_shifts(np.array([6, 6]), np.eye(2), np.ones(2), [(np.ones(2), 8)], np.full(2, 10.0))
    assert list(cover.counts) == [4, 4]


def test_another_programs_solves_with_other_threads_do_not_matter(monkeypatch):
    def solve_their_own():
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 3)
        theirs.addIntegral(lb=1, ub=3, obj=1)
        return theirs.run()

    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    for _ in range(2):
        assert solve_their_own() == highspy.HighsStatus.kOk
        assert list(cover_shifts(np.array([2]), np.ones((1, 1)), np.ones(1)).counts) == [2]


@pytest.mark.parametrize("status", ["kNotset", "kSolveError", "kModelError"])
def test_a_highs_error_is_an_error(monkeypatch, status):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: getattr(highspy.HighsModelStatus, status))
    with pytest.raises(SolverError, match="HiGHS could not solve"):
        cover_shifts(*problem("post-office"))


def test_a_poll_can_cancel_a_solve():
    """A market-split problem of this size takes branch and bound for ever."""
    model, weights = pyo.ConcreteModel(), np.random.default_rng(0).integers(0, 100, (8, 70))
    model.x = pyo.Var(range(70), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for row in weights.tolist():
        model.rows.add(sum(weight * model.x[k] for k, weight in enumerate(row)) == sum(row) // 2)
    model.nothing = pyo.Objective(expr=model.x[0])

    def give_up():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        solve(model, Stopping(nodes=10**9, poll=give_up))
