"""Evaluate a plan with one of the engines."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from .analytic import Solver, why_not_exact
from .errors import NotExactError, ShiftcubeError, UnstableError
from .evaluation import Evaluation
from .inputs.dispatch import missing_route, never_answered, why_never_answered
from .inputs.instance import Instance
from .inputs.plan import Plan
from .polling import Poll, carry_on
from .simulate import (
    MOST_CALLS,
    PRECISION,
    Simulation,
    lengthened,
    make_scenario,
    simulate_together,
    simulated_cost,
    where_in_doubt,
)
from .verdicts import is_plainly_missed, needs_simulation, stands_beside_simulation, to_report

ENGINES = ("auto", "exact", "approx", "simulate")

_FIRST_CHECK_CALLS = 3e6
_LONGER_CALLS = (1e7, 6e7)  # the most in each further run, for a miss that may be noise
_FINER_IN_DOUBT = 5  # those runs aim for the precision divided by this


def evaluate(
    instance: Instance,
    plan: Plan | None = None,
    engine: str = "auto",
    *,
    seed: int = 0,
    precision: float = PRECISION,
    verify: bool = False,
) -> Evaluation:
    """Measure how well a plan serves an instance.

    Args:
        instance: The service area, as `load_instance` returns it.
        plan: The plan to evaluate. By default it is the instance's own.
        engine: "exact", "approx", "simulate" or "auto". The last uses the exact engine where that is affordable,
            simulation where it does not apply, and otherwise the approximation. It also checks by simulation any
            verdict or cost that the other two could have wrong.
        seed: The seed of a simulation's random numbers, which must be 0 or more.
        precision: A simulation runs until each standard's service level is known to within this much in each of its
            periods, at 95% confidence.
        verify: Whether "auto" checks a close verdict of the exact engine by simulation even when time on scene is
            exponential. The commands do so. It can take a thousand times as long as the exact solution.

    Returns:
        The plan's summary, and its tables of measures.

    Raises:
        ShiftcubeError: If an argument is not valid, there is no plan, the plan cannot keep up with its calls, or the
            chosen engine cannot handle the plan.
    """
    plan = checked_plan(instance, plan)
    check_engine(engine, seed, precision)
    return evaluate_alike({"": (instance, plan)}, engine, seed, precision, verify)[""]


def evaluate_alike(
    cases: Mapping[str, tuple[Instance, Plan]], engine: str, seed: int, precision: float, verify: bool = True
) -> dict[str, Evaluation]:
    """Evaluate checked plans with one engine, and if that is simulation, on the same random numbers.

    Args:
        cases: Each plan with its instance, under a name that opens any error about it.
        engine: As for `evaluate`.
        seed: Of a simulation.
        precision: Of a simulation.
        verify: As for `evaluate`.
    """
    if engine == "simulate":
        return _as_evaluations(cases, _simulations(cases, seed, precision), precision)
    if engine == "auto" and any(why_not_exact(*case) for case in cases.values()):
        return _simulated_for_verdicts(cases, seed, precision)
    for name, case in cases.items():
        if reason := missing_route(*case):
            with blaming(name):
                raise NotExactError(f"Only simulation applies, since {reason}. Use `evaluate --engine simulate`.")
    solvers, chosen = {name: Solver(*case) for name, case in cases.items()}, engine
    if engine == "auto":
        chosen = "exact" if all(solver.best_engine() == "exact" for solver in solvers.values()) else "approx"
    models = {}
    for name, solver in solvers.items():
        with blaming(name):
            models[name] = solved(solver, chosen)
    if engine != "auto" or (not verify and all(map(stands_beside_simulation, models.values()))):
        return models
    return _confirmed(models, seed, precision)


def _confirmed(models: Mapping[str, Evaluation], seed: int, precision: float) -> dict[str, Evaluation]:
    """Return analytic evaluations as they are, or simulations of them all if any has a verdict or a cost in doubt."""
    if not any(map(needs_simulation, models.values())):
        return dict(models)
    cases = {name: (model.instance, model.plan) for name, model in models.items()}
    if all(map(stands_beside_simulation, models.values())):
        # Only a plain miss overturns these figures, and a short simulation is enough to rule most out.
        runs = _simulations(cases, seed, precision, _FIRST_CHECK_CALLS)
        checks = _as_evaluations(cases, runs, precision)
        if all(to_report(models[name], checks[name]) is models[name] for name in cases):
            return dict(models)
    return _simulated_for_verdicts(cases, seed, precision)


def _simulated_for_verdicts(
    cases: Mapping[str, tuple[Instance, Plan]], seed: int, precision: float
) -> dict[str, Evaluation]:
    """Simulate to the precision, and for longer while a plan seems to miss a standard by no more than the noise."""
    runs = _simulations(cases, seed, precision)
    for most_calls in _LONGER_CALLS:
        found = _as_evaluations(cases, runs, precision)
        if all(one.summary["meets_target"] or is_plainly_missed(one) for one in found.values()):
            break
        runs = lengthened(runs, where_in_doubt(precision / _FINER_IN_DOUBT), most_calls)
    return _as_evaluations(cases, runs, precision, with_one_cost=True)


def _simulations(
    cases: Mapping[str, tuple[Instance, Plan]], seed: int, precision: float, most_calls: float = MOST_CALLS
) -> list[Simulation]:
    """Simulate the plans on the same random numbers, to a precision or for at most so many calls."""
    scenarios = []
    for name, (instance, plan) in cases.items():
        with blaming(name):
            scenarios.append((instance, plan, make_scenario(instance, plan)))
    return simulate_together(scenarios, seed, precision, most_calls)


def _as_evaluations(
    names: Iterable[str], runs: list[Simulation], precision: float, with_one_cost: bool = False
) -> dict[str, Evaluation]:
    """Wrap simulations as evaluations. `with_one_cost` gives each the cost that every command gives it."""
    evaluations = {}
    for name, run in zip(names, runs, strict=True):
        cost = simulated_cost(run.instance, run.plan) if with_one_cost else {}
        facts = {"precision": precision, **run.facts, **cost}
        evaluations[name] = Evaluation(run.instance, run.plan, "simulate", run, facts)
    return evaluations


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Open any error about a plan with its name, if it has one."""
    try:
        yield
    except ShiftcubeError as error:
        raise (type(error)(f"{name}: {error}") if name else error) from None


def solved(solver: Solver, engine: str, poll: Poll = carry_on) -> Evaluation:
    """Solve a plan with the engine "exact" or "approx", and return its evaluation without any check by simulation."""
    return Evaluation(solver.instance, solver.plan, engine, solver.solve(engine, poll))


def check_engine(engine: str, seed: int, precision: float = PRECISION) -> None:
    """Raise a `ShiftcubeError` if the engine's name, the seed or the precision is not allowed."""
    if engine not in ENGINES:
        raise ShiftcubeError(f"There is no engine called {engine!r}. Choose from {', '.join(ENGINES)}.")
    if not 0 < precision < 1 or seed < 0:
        raise ShiftcubeError(f"The precision ({precision}) must be between 0 and 1, and the seed ({seed}) 0 or more.")


def checked_instance(instance: Instance) -> Instance:
    """Return the instance, or raise a `ShiftcubeError` if the caller passed something else."""
    if not isinstance(instance, Instance):
        raise ShiftcubeError(f"The instance is a {type(instance).__name__}. Give what load_instance returns.")
    return instance


def checked_plan(instance: Instance, plan: Plan | None) -> Plan:
    """Return the plan to evaluate, as `known_plan` does. Raises an `UnstableError` if some call could never be
    answered.
    """
    plan = known_plan(instance, plan)
    for priority, setting in never_answered(instance, plan):
        raise UnstableError(f"The plan cannot answer every call: {why_never_answered(instance, priority, setting)}")
    return plan


def known_plan(instance: Instance, plan: Plan | None) -> Plan:
    """Return the given plan or else the instance's own, after checking that the instance has its bases and unit types.

    A unit with no type is given the first.
    """
    instance = checked_instance(instance)
    plan = instance.plan if plan is None else plan
    if plan is not None and not isinstance(plan, Plan):
        raise ShiftcubeError(f"The plan is a {type(plan).__name__}. Give what load_plan returns, or a result's .plan.")
    if not plan:
        raise ShiftcubeError("There is no plan to evaluate. Give one, or put a plan.csv in the instance's folder.")
    for unit in plan:
        if unit.base not in instance.bases.index:
            raise ShiftcubeError(f"Unit {unit.name!r} is at base {unit.base!r}, which this instance does not have.")
        if unit.unit_type not in instance.type_index:
            raise ShiftcubeError(
                f"Unit {unit.name!r} is of type {unit.unit_type!r}, which this instance does not have."
            )
    if (first := instance.unit_types[0].name) and not all(unit.unit_type for unit in plan):
        plan = Plan(tuple(replace(unit, unit_type=unit.unit_type or first) for unit in plan))
    return plan
