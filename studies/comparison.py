"""Evaluate several plans on the same measures, and set each against the first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..model import Evaluation, Instance, Plan, ShiftcubeError
from ..model.arrays import Floats
from ..model.engines import blaming, check_engine, checked_plan, evaluate_alike
from ..model.measures.ratios import RATIOS
from ..model.measures.standards import Standard
from ..model.simulate import PRECISION, STUDENT_T, Simulation

MEASURES = (
    "cost", "unit_hours", "max_on_duty", "service_level", "worst_period_service_level", "wait_service_level",
    "p_wait", "p_lost", "mean_wait_minutes", "mean_travel_minutes", "mean_response_minutes", "overtime_hours",
)  # fmt: skip


@dataclass(frozen=True)
class Comparison:
    """Several plans on the same measures, as `compare` returns them.

    Attributes:
        evaluations: Each plan's evaluation by its name, in the order given.
        differences: A row for each `plan` and `measure`, with its `value` and its `difference` from the first plan's. A
            simulation adds `difference_ci`, which is half the width of the difference's 95% interval, and
            `within_noise`, which is true if that interval includes zero.
    """

    evaluations: dict[str, Evaluation]
    differences: pd.DataFrame


def compare(
    instance: Instance,
    plans: Mapping[str, Plan] | Sequence[Plan],
    engine: str = "auto",
    *,
    seed: int = 0,
    precision: float = PRECISION,
) -> Comparison:
    """Evaluate several plans with one engine, and set each against the first.

    In a simulation all the plans meet the same calls, and each difference has its own 95% interval.

    Args:
        instance: The service, as `load_instance` returns it.
        plans: At least two plans, by name or in a list. Those in a list are named `plan 1`, `plan 2` and so on.
        engine: "auto", "exact", "approx" or "simulate", as for `evaluate`.
        seed: The seed of a simulation's random numbers.
        precision: A simulation runs until each period's service level is known to within this.

    Returns:
        Each plan's evaluation, and its differences from the first plan.

    Raises:
        ShiftcubeError: There are fewer than two plans, an argument is not valid, or a plan does not fit the instance or
            cannot be evaluated. The message names the plan.
    """
    check_engine(engine, seed, precision)
    named = dict(plans) if isinstance(plans, Mapping) else {f"plan {k}": plan for k, plan in enumerate(plans, 1)}
    if len(named) < 2:
        raise ShiftcubeError("Give at least two plans to compare.")
    for name, plan in named.items():
        with blaming(name):
            named[name] = checked_plan(instance, plan)
    evaluations = evaluate_alike({name: (instance, plan) for name, plan in named.items()}, engine, seed, precision)
    errors = {
        name: _replication_errors(found, found.source) if isinstance(found.source, Simulation) else {}
        for name, found in evaluations.items()
    }
    return Comparison(evaluations, _differences(evaluations, errors))


def standard_measure(standard: Standard) -> str:
    """Return the name that `Comparison.differences` gives to a standard's value where it is tightest."""
    return f"standard: {standard.name}"


def _compared_values(evaluation: Evaluation) -> dict[str, float]:
    """Return a plan's value on each measure that is compared, and on each listed standard where it is tightest."""
    summary, listed = evaluation.summary, evaluation.instance.listed_standards
    values = {
        name: np.nan if summary[name] is None else summary[name]
        for name in (*MEASURES, "max_workload")
        if name in summary
    }
    return values | {
        standard_measure(one.standard): one.values[one.tightest] for one in evaluation.scores if one.standard in listed
    }


def _differences(evaluations: dict[str, Evaluation], errors: dict[str, dict[str, Floats]]) -> pd.DataFrame:
    """Build `Comparison.differences`. Errors are paired by replication, since the plans met the same calls."""
    first, *_ = evaluations
    rows = []
    for name, evaluation in evaluations.items():
        first_values = _compared_values(evaluations[first])
        for measure, value in _compared_values(evaluation).items():
            first_value = first_values[measure]
            rows.append({"plan": name, "measure": measure, "value": value, "difference": value - first_value})
            if name != first and measure in errors[name]:
                paired = errors[name][measure] - errors[first][measure]
                noise = STUDENT_T * paired.std(ddof=1) / len(paired) ** 0.5
                rows[-1] |= {"difference_ci": noise, "within_noise": bool(abs(value - first_value) <= noise)}
    return pd.DataFrame(rows)


def _replication_errors(evaluation: Evaluation, run: Simulation) -> dict[str, Floats]:
    """Return each replication's part in the error of each measure, by the delta method."""
    totals, found = run.replications("cycle"), {}
    for measure in set(MEASURES) & RATIOS["system"].keys():
        numerator, denominator = np.broadcast_arrays(*(totals[name] for name in RATIOS["system"][measure]))
        found[measure] = _ratio_errors(numerator[:, 0], denominator[:, 0])
    named = [("worst_period_service_level", evaluation.lead_scores, evaluation.lead_scores.lowest)]
    named += [(standard_measure(one.standard), one, one.tightest) for one in evaluation.scores]
    for measure, scores, place in named:
        _, numerator, denominator = (term[:, *place] for term in run.terms(scores.standard))
        found[measure] = _ratio_errors(numerator, denominator)
    if evaluation.instance.overtime_cost:
        found["cost"] = evaluation.instance.overtime_cost * found["overtime_hours"]
    return found


def _ratio_errors(numerator: Floats, denominator: Floats) -> Floats:
    """Return each replication's part in the error of the ratio of two sums, or NaN if nothing was counted."""
    if not denominator.any():
        return np.full(len(numerator), np.nan)
    return np.asarray((numerator - numerator.sum() / denominator.sum() * denominator) / denominator.mean())
