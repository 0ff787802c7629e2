"""Several plans on the same measures. Each is set against the first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Floats
from .engines import AFFORDABLE, evaluate, exact_work
from .errors import ShiftcubeError
from .evaluation import Evaluation
from .instance import Instance
from .measures import RATIOS, Totals
from .plan import Plan
from .simulate.intervals import STUDENT_T
from .simulate.runs import Simulation, simulate
from .stages import Stages

MEASURES = (
    "cost", "unit_hours", "max_on_duty", "service_level", "worst_period_service_level", "wait_service_level",
    "p_wait", "p_lost", "mean_wait_minutes", "mean_travel_minutes", "mean_response_minutes", "overtime_hours",
)  # fmt: skip


@dataclass(frozen=True)
class Comparison:
    evaluations: dict[str, Evaluation]
    differences: pd.DataFrame  # plan, measure, value, difference; and if simulated, difference_ci and within_noise


def compare(instance: Instance, plans: Mapping[str, Plan], engine: str, seed: int, precision: float) -> Comparison:
    if engine == "auto":
        engine = (
            "exact" if all(exact_work(Stages(instance, plan)) <= AFFORDABLE for plan in plans.values()) else "approx"
        )
    evaluations: dict[str, Evaluation] = {}
    for name, plan in plans.items():
        try:
            evaluations[name] = evaluate(instance, plan, engine, seed=seed, precision=precision)
        except ShiftcubeError as error:
            raise ShiftcubeError(f"{name}: {error}") from None
    errors: dict[str, dict[str, Floats]] = {name: {} for name in plans}
    if engine == "simulate":  # again for equally long, so that every plan meets the very same calls
        laps = max(simulate(instance, plan, seed, precision).laps for plan in plans.values())
        for name, plan in plans.items():
            run = Simulation(instance, plan, seed, laps)
            evaluations[name] = Evaluation(instance, plan, engine, run, run.facts)
            errors[name] = _errors(evaluations[name], run.replications())
    first, *_ = plans
    rows = []
    for name, evaluation in evaluations.items():
        for measure in MEASURES:
            value, base = (
                np.nan if found.summary[measure] is None else found.summary[measure]
                for found in (evaluation, evaluations[first])
            )
            rows.append({"plan": name, "measure": measure, "value": value, "difference": value - base})
            if name != first and measure in errors[name]:
                paired = errors[name][measure] - errors[first][measure]
                noise = STUDENT_T * paired.std(ddof=1) / len(paired) ** 0.5
                rows[-1] |= {"difference_ci": noise, "within_noise": bool(abs(value - base) <= noise)}
    return Comparison(evaluations, pd.DataFrame(rows))


def _errors(evaluation: Evaluation, replications: list[Totals]) -> dict[str, Floats]:
    """Each replication's part in the error of each measure, by the delta method."""

    def errors(measure: str, periods: slice) -> Floats:
        top, under = (
            np.array([totals[name][periods].sum() for totals in replications]) for name in RATIOS["system"][measure]
        )
        return (
            np.asarray((top - top.sum() / under.sum() * under) / under.mean())
            if under.any()
            else np.full(len(top), np.nan)
        )

    worst = int(np.fmin(evaluation.period_measures["service_level"], 2).argmin())
    found = {measure: errors(measure, slice(None)) for measure in MEASURES if measure in RATIOS["system"]}
    found["worst_period_service_level"] = errors("service_level", slice(worst, worst + 1))
    if evaluation.instance.overtime_cost:
        found["cost"] = evaluation.instance.overtime_cost * found["overtime_hours"]
    return found
