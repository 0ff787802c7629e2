"""Check an analytic engine against the simulator, on the same plan."""

from dataclasses import dataclass, replace

import pandas as pd

from ..model import ShiftcubeError
from ..model.analytic import AFFORDABLE, Solver
from ..model.clock import DAY
from ..model.engines import checked_plan, evaluate
from ..model.evaluation import Evaluation
from ..model.inputs.instance import Instance
from ..model.inputs.plan import Plan
from ..model.measures.ratios import RATIOS
from ..model.simulate import PRECISION, Simulation, simulate

SYSTEM_CURVES = ("service_level", "p_wait", "mean_wait_minutes", "mean_queue_length", "mean_travel_minutes")
PRIORITY_MEASURES = ("service_level", "p_wait", "mean_wait_minutes", "mean_travel_minutes", "mean_response_minutes")
UNIT_CURVES = ("workload", "mean_service_minutes")


@dataclass(frozen=True)
class Validation:
    """An analytic engine's figures set beside a simulation's, as `validate` returns them.

    Both tables have the columns `measure`, `unit`, `model`, `simulated`, `ci` and `residual`. `ci` is half the width of
    the simulated figure's 95% interval, and `residual` is the simulated figure less the model's.

    Attributes:
        model: The evaluation by the analytic engine.
        simulated: The evaluation by simulation.
        residuals: The measures over the whole cycle, for the system, each unit and each `priority`. It also has the
            value of each `standard` by `district` and `start`.
        curves: The measures over time, by `start` and `hour`. Each is the mean over one slot.
        slot_minutes: The length of those slots.
    """

    model: Evaluation
    simulated: Evaluation
    residuals: pd.DataFrame
    curves: pd.DataFrame
    slot_minutes: int


def validate(
    instance: Instance, plan: Plan | None = None, engine: str = "auto", *, seed: int = 0, precision: float = PRECISION
) -> Validation:
    """Evaluate a plan with an analytic engine and by simulation, and set the figures side by side.

    Args:
        instance: The service, as `load_instance` returns it.
        plan: The plan to evaluate. By default it is the instance's own.
        engine: The engine to test: "exact" or "approx". "auto" is exact if the plan is small enough for it.
        seed: The seed of the simulation's random numbers.
        precision: The simulation runs until each period's service level is known to within this.

    Returns:
        Both evaluations, and their differences over the cycle and over time.

    Raises:
        ShiftcubeError: The engine is "simulate" or does not apply, an argument is not valid, there is no plan, or the
            plan cannot keep up with the calls.
    """
    if engine == "simulate":
        raise ShiftcubeError("validate tests an engine against the simulator. Choose auto, exact or approx.")
    plan = checked_plan(instance, plan)
    if engine == "auto":
        engine = "exact" if Solver(instance, plan).exact_work <= AFFORDABLE else "approx"
    model = evaluate(instance, plan, engine, seed=seed, precision=precision)
    run = simulate(instance, plan, seed, precision)
    simulated = Evaluation(instance, plan, "simulate", run, run.facts)
    minutes = 15 if instance.horizon_minutes <= 2 * DAY else 60
    fine = replace(
        instance,
        target=instance.target and instance.target.model_copy(update={"period_minutes": minutes}),
        listed_standards=tuple(replace(standard, period_minutes=minutes) for standard in instance.listed_standards),
    )
    pair = (
        evaluate(fine, plan, model.engine),
        Evaluation(fine, plan, "simulate", Simulation(fine, plan, seed, run.cycles)),
    )
    rows = [name for name in ("unit", "base", "row") if name in model.units]
    whole = [_residual_table(model.table("system"), simulated.table("system"), [], tuple(RATIOS["system"]))]
    whole.append(_residual_table(model.units, simulated.units, rows, ("workload", "mean_travel_minutes")))
    curves = [_residual_table(pair[0].periods, pair[1].periods, ["start", "hour"], SYSTEM_CURVES)]
    by_unit = [evaluation.table("units", "period") for evaluation in pair]
    curves.append(_residual_table(by_unit[0], by_unit[1], ["start", "hour", *rows], UNIT_CURVES))
    if instance.listed_priorities:
        whole.append(_residual_table(model.priorities, simulated.priorities, ["priority"], PRIORITY_MEASURES))
        by_priority = [evaluation.table("priorities", "period") for evaluation in pair]
        curves.append(
            _residual_table(by_priority[0], by_priority[1], ["start", "hour", "priority"], PRIORITY_MEASURES[:3])
        )
    if instance.listed_standards:
        whole.append(
            _residual_table(model.standards, simulated.standards, ["standard", "district", "start"], ("value",))
        )
    return Validation(
        model, simulated, pd.concat(whole, ignore_index=True), pd.concat(curves, ignore_index=True), minutes
    )


def _residual_table(
    model: pd.DataFrame, simulated: pd.DataFrame, keys: list[str], measures: tuple[str, ...]
) -> pd.DataFrame:
    """Match the two tables' rows on the keys, and return a row for each match and measure, with its residual."""
    if keys:
        both = model.merge(simulated, on=keys, suffixes=("", "_simulated"))
    else:
        both = model.merge(simulated, how="cross", suffixes=("", "_simulated"))
    parts = [
        both[keys].assign(measure=name, model=both[name], simulated=both[f"{name}_simulated"], ci=both[f"{name}_ci"])
        for name in measures
    ]
    table = pd.concat(parts).dropna(subset=["model", "simulated"])
    return table.assign(residual=table["simulated"] - table["model"])
