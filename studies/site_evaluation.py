"""Evaluate the options of a site study in the same way as today's plan, so that their differences mean something."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..instances.variants import DividedInstance
from ..model import Evaluation, Instance, Plan, evaluate
from ..model.analytic import Solver, why_not_exact
from ..model.errors import NotExactError, TooLargeError, UnstableError
from ..model.simulate import PRECISION, Simulation, simulate
from ..model.verdicts import is_close_call, needs_simulation, stands_beside_simulation
from .bias_correction import bias_corrected
from .new_ground import ScreenedPoints
from .site_options import ADD, GAIN_MEASURES, NEW, AddedUnitGain, SiteOption, why_impossible

_EXACT_WORK = 3e6  # the most work for which the exact engine is chosen: about a second an option
_MOST_SIMULATED = 12  # units on duty. Where the exact engine does not apply, a larger fleet suits the approximation
_AUTO_PRECISION = 0.008  # differences are far finer than this, since all options meet the same calls
_UNSTABLE = "the plan could not keep up"

# Given the instance, today's plan, an option and a seed, it returns the option's plan with the other units re-placed.
ReplaceOthers = Callable[[Instance, Plan, SiteOption, int], Plan]


def choose_engine(instance: Instance, largest: Plan) -> tuple[str, float]:
    """Return the one engine that is to evaluate every option, and its precision, given the largest of their plans."""
    engine = Solver(instance, largest).best_engine(_EXACT_WORK)
    is_small = largest.max_on_duty(instance.cycle_minutes) <= _MOST_SIMULATED
    if (why_not_exact(instance, largest) and is_small) or not instance.has_route.all():
        return "simulate", _AUTO_PRECISION
    return engine, PRECISION


class PlanEvaluator:
    """Evaluates today's plan, and then other plans with the same engine. In a simulation all meet the same calls."""

    def __init__(self, instance: Instance, plan: Plan, engine: str, seed: int, precision: float) -> None:
        self.instance, self.plan = instance, plan
        self.engine, self.seed, self.precision = engine, seed, precision
        self._todays_run = simulate(instance, plan, seed, precision) if engine == "simulate" else None
        self.today = self.evaluate(instance, plan)

    def evaluate(self, instance: Instance, plan: Plan) -> Evaluation:
        """Evaluate a plan on an instance that is today's, or today's with more sites."""
        if self._todays_run is None:
            return evaluate(instance, plan, self.engine)
        run = self._todays_run if plan is self.plan else Simulation(instance, plan, self.seed, self._todays_run.cycles)
        return Evaluation(instance, plan, self.engine, run, run.facts)


class _GainMeasurer:
    """Measures what an added unit gains over today's plan, with each atom's calls spread over its ground."""

    def __init__(self, divided: DividedInstance, like: PlanEvaluator) -> None:
        self._divided = divided
        self._plans = PlanEvaluator(divided.instance, like.plan, like.engine, like.seed, like.precision)
        self._levels_today = self._plans.today.atoms["service_level"].to_numpy()

    def gain_of(self, plan: Plan) -> AddedUnitGain:
        today, changed = self._plans.today, self._plans.evaluate(self._divided.instance, plan)
        before, after = (np.array([one.summary[name] for name in GAIN_MEASURES], float) for one in (today, changed))
        by_atom = self._divided.mean_by_atom(changed.atoms["service_level"].to_numpy() - self._levels_today)
        return AddedUnitGain(dict(zip(GAIN_MEASURES, (after - before).tolist(), strict=True)), by_atom)


class OptionEvaluator:
    """Fills in each option's figures and verdict. Several threads may use it at once.

    With `checks_verdicts`, today's plan is simulated wherever `shiftcube evaluate` would simulate it, and each option's
    figures are then corrected by the difference. `today` is the evaluation that the options are set against.
    """

    def __init__(
        self,
        plans: PlanEvaluator,
        ground: ScreenedPoints | None,
        checks_verdicts: bool,
        replace_others: ReplaceOthers | None,
    ) -> None:
        self._plans, self._ground = plans, ground
        self._checks_verdicts, self._replace_others = checks_verdicts, replace_others
        self.today = plans.today
        if checks_verdicts and (plans.engine == "simulate" or needs_simulation(plans.today)):
            verified = evaluate(plans.instance, plans.plan, seed=plans.seed, verify=True)
            if verified.engine == "simulate":
                self.today = verified
        self._corrects_bias = self.today is not plans.today
        self._gains = _GainMeasurer(ground.divided, plans) if ground and ground.divided.is_divided else None

    def evaluate(self, option: SiteOption) -> SiteOption:
        """Return the option with its figures and verdict, or with a note that says why it has none."""
        plans, instance = self._plans, self._instance_for(option)
        if note := why_impossible(instance, plans.plan, option):
            return replace(option, note=note)
        plan = self._replace_others(instance, plans.plan, option, plans.seed) if self._replace_others else option.plan
        try:
            found = plans.evaluate(instance, plan)
            if plan != option.plan:  # the surrogate chose it, so make sure that it is better
                found = min(plans.evaluate(instance, option.plan), found, key=_misses_then_level)
            gain = self._gains.gain_of(found.plan) if self._gains and option.action in (ADD, NEW) else None
        except UnstableError:
            return replace(option, note=_UNSTABLE)
        except (TooLargeError, NotExactError) as error:
            return replace(option, note=str(error))
        if self._corrects_bias:
            found = bias_corrected(found, plans.today, self.today)
        levels = found.atoms["service_level"].to_numpy()
        option = replace(option, plan=found.plan, summary=found.summary, atom_levels=levels, gain=gain)
        return self._with_verdict(option, found, self._is_unsure(found))

    def check_by_simulation(self, option: SiteOption) -> SiteOption:
        """Return an evaluated option with the verdict that `shiftcube evaluate` would give its plan."""
        try:
            found = evaluate(self._instance_for(option), option.plan, seed=self._plans.seed, verify=True)
            return self._with_verdict(option, found, unsure=False)
        except UnstableError:
            return SiteOption(option.action, option.base, option.to, option.plan, _UNSTABLE)

    def _instance_for(self, option: SiteOption) -> Instance:
        return self._ground.instance if self._ground and option.action == NEW else self._plans.instance

    def _is_unsure(self, found: Evaluation) -> bool:
        """Whether a simulation could overturn the evaluation's verdict."""
        is_trusted = stands_beside_simulation(found)
        may_be_wrong = self._checks_verdicts or not is_trusted
        is_certain_miss = is_trusted and not self._corrects_bias and not found.summary["meets_target"]
        return may_be_wrong and not is_certain_miss and is_close_call(found)

    def _with_verdict(self, option: SiteOption, found: Evaluation, unsure: bool) -> SiteOption:
        """Return the option with the verdict of an evaluation of its plan."""
        assert option.summary is not None
        missed_today = _other_standards_missed(self.today)
        return replace(
            option,
            summary=option.summary | {"meets_target": found.summary["meets_target"]},
            breaks=tuple(name for name in _other_standards_missed(found) if name not in missed_today),
            breaks_service_level=bool(found.lead_scores.missed.any() and not self.today.lead_scores.missed.any()),
            unsure=unsure,
        )


def _other_standards_missed(evaluation: Evaluation) -> list[str]:
    """Name the missed standards and workload limit, apart from the standard that the service level refers to."""
    lead = evaluation.instance.lead
    names = [scores.standard.name for scores in evaluation.scores if scores.standard != lead and scores.missed.any()]
    return [*names, "limits.workload"] if evaluation.overworked.any() else names


def _misses_then_level(evaluation: Evaluation) -> tuple[int, float]:
    """Sort the plan that misses fewest other standards first, and then that with the best service level."""
    return len(_other_standards_missed(evaluation)), -evaluation.summary["service_level"]
