"""When an engine's verdict on a plan can be relied on, and when simulation has the last word.

Every command follows these rules, so that one plan has one cost and one verdict.
"""

import numpy as np

from .arrays import Floats
from .evaluation import Evaluation
from .inputs.instance import Instance
from .inputs.plan import Plan
from .measures.standards import Scores

# How far an analytic engine's levels can be from a simulation's, when few calls wait. These are about twice the largest
# errors that docs/methods/validation.md and docs/methods/benchmarks.md show.
_USUAL_ERROR = {"exact": 0.012, "approx": 0.025}
_ERROR_IN_WAITING = 0.15  # and further, as a part of the share of calls that wait


def is_exponential(instance: Instance) -> bool:
    """Whether time on scene is exponential, as both analytic engines take it to be."""
    return instance.service.on_scene_distribution == "exponential"


def has_no_approximation(instance: Instance, plan: Plan) -> bool:
    """Whether the exact engine and the simulator follow the very same process."""
    return is_exponential(instance) and not instance.service_varies and not any(unit.breaks for unit in plan)


def stands_beside_simulation(evaluation: Evaluation) -> bool:
    """Whether these figures are still the ones to report once the plan has been simulated too."""
    return evaluation.engine == "exact" and is_exponential(evaluation.instance)


def possible_errors(evaluation: Evaluation, scores: Scores) -> Floats:
    """How far each of a standard's levels may be from the truth, by [district, period]."""
    if scores.intervals is not None:
        return np.nan_to_num(scores.intervals) / abs(scores.standard.per_level)
    return np.full(scores.values.shape, _analytic_error(evaluation))


def _analytic_error(evaluation: Evaluation) -> float:
    instance = evaluation.instance
    if has_no_approximation(instance, evaluation.plan):
        return 0.0 if evaluation.engine == "exact" else _USUAL_ERROR[evaluation.engine]
    # Waits are about proportional to 1 + cv², and only the calls that wait are affected.
    misfit = max(abs(priority.on_scene_cv**2 - 1) for priority in instance.priorities)
    waiting = float(np.nanmax(evaluation.period_measures["p_wait"], initial=0))
    return _USUAL_ERROR[evaluation.engine] + waiting * (_ERROR_IN_WAITING + min(1.0, misfit))


def _slacks_and_errors(evaluation: Evaluation) -> tuple[Floats, Floats]:
    """For every bound that the plan is held to: by how much it is cleared, and how wrong that may be."""
    slacks = [scores.slack.ravel() for scores in evaluation.scores]
    errors = [possible_errors(evaluation, scores).ravel() for scores in evaluation.scores]
    if (limit := evaluation.instance.limits.workload) is not None:
        slacks.append(limit - evaluation.workloads)
        intervals = evaluation.unit_measures.get("workload_ci")
        errors.append(np.full(len(slacks[-1]), _analytic_error(evaluation)) if intervals is None else intervals[0])
    return np.concatenate(slacks), np.concatenate(errors)


def is_plainly_missed(evaluation: Evaluation) -> bool:
    """Whether some standard, or the workload limit, is missed by more than the engine's error."""
    slacks, errors = _slacks_and_errors(evaluation)
    return not evaluation.summary["meets_target"] and bool((slacks < -errors).any())


def is_close_call(evaluation: Evaluation) -> bool:
    """Whether the engine's error is enough to reverse the verdict."""
    slacks, errors = _slacks_and_errors(evaluation)
    return bool((np.abs(slacks) < errors).any()) and not is_plainly_missed(evaluation)


def needs_simulation(evaluation: Evaluation) -> bool:
    """Whether simulation could change an analytic engine's verdict or its cost.

    Where the exact engine's figures stand, a plan must meet its standards in both. So only a "met" needs a check.
    """
    if stands_beside_simulation(evaluation):
        return bool(evaluation.summary["meets_target"]) and is_close_call(evaluation)
    pays_overtime = evaluation.instance.overtime_cost > 0 and bool(evaluation.summary["overtime_hours"])
    return pays_overtime or is_close_call(evaluation)


def to_report(model: Evaluation, simulated: Evaluation) -> Evaluation:
    """Of an analytic evaluation and a simulation of the same plan, the one whose figures and verdict are reported."""
    if not stands_beside_simulation(model):
        return simulated
    if has_no_approximation(model.instance, model.plan):
        return model
    return simulated if model.summary["meets_target"] and is_plainly_missed(simulated) else model
