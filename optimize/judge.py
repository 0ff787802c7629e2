"""Full evaluations of rosters: they choose the plan, and correct the quick estimate's bias."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ..model import Evaluation, evaluate
from ..model.arrays import Floats, Ints
from ..model.errors import TooLargeError, UnstableError
from .problem import Problem

CUT_QUEUE = 50
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Verdict:
    roster: Ints
    evaluation: Evaluation
    levels: Floats  # [row, period]
    settles: bool  # otherwise the evaluation is for a queue cut off at CUT_QUEUE
    rank: tuple[float, ...]  # lower is better


class Judge:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._seen: dict[bytes, Verdict] = {}
        self.best: Verdict | None = None
        self.seconds = 0.0  # that the last evaluation took

    def __call__(self, roster: Ints) -> Verdict:
        if roster.tobytes() not in self._seen:
            if len(self._seen) > 200:
                self._seen.clear()
            began = time.monotonic()
            verdict = self._seen[roster.tobytes()] = self._weigh(roster)
            self.seconds = time.monotonic() - began
            if self.best is None or verdict.rank < self.best.rank:
                self.best = verdict
        return self._seen[roster.tobytes()]

    def _weigh(self, roster: Ints) -> Verdict:
        problem, instance, plan = self._problem, self._problem.instance, self._problem.plan(roster)
        try:
            evaluation, settles = evaluate(instance, plan), True
        except (UnstableError, TooLargeError):
            cut = replace(instance, service=instance.service.model_copy(update={"queue_limit": CUT_QUEUE}))
            evaluation, settles = evaluate(cut, plan), False
        levels, summary = levels_of(problem, evaluation), evaluation.summary
        shortfall = float(np.nansum(np.maximum(problem.goal - levels - _ROUNDING, 0)))
        missed = bool((problem.wanted - levels > _ROUNDING).any())
        value = {
            "cost": summary["cost"],
            "service-level": -summary["service_level"],
            "travel": summary["mean_travel_minutes"],
        }
        over_budget = max(0.0, summary["cost"] - problem.rules.budget)
        objective = round(value[problem.objective] or 0.0, 9)
        rank = (
            over_budget,
            not settles,
            missed,
            shortfall,
            objective,
            summary["cost"],
            -summary["worst_period_service_level"],
        )
        return Verdict(roster, evaluation, levels, settles, rank)


def levels_of(problem: Problem, evaluation: Evaluation) -> Floats:
    """[row, period], as the quick estimate has them."""
    found = evaluation.period_measures
    travel = -found["mean_travel_minutes"] / problem.instance.target.response_minutes
    return np.array([found["service_level"], found["wait_service_level"], travel])[:, : len(problem.period_calls)]
