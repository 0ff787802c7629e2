"""A quick evaluation of a plan that is much like today's, corrected by the engine's known error on today's plan."""

import numpy as np

from ..model import Evaluation
from ..model.arrays import Floats
from ..model.measures.ratios import AreaTotals, Over, Subject
from ..model.measures.standards import Scores, Standard

_ERROR_IN_A_CHANGE = 0.5  # the most by which the engine is taken to misjudge a change from today, as a part of it
_NOT_CORRECTED = ("calls", "units_on_duty")


def bias_corrected(option: Evaluation, today: Evaluation, simulated_today: Evaluation) -> Evaluation:
    """The option's figures, each moved by what a simulation adds to the same engine's figure for today's plan."""
    return Evaluation(option.instance, option.plan, option.engine, _BiasCorrectedSource(option, today, simulated_today))


class _BiasCorrectedSource:
    """A `Source`. Its intervals say how far a corrected level may still be off."""

    def __init__(self, option: Evaluation, today: Evaluation, simulated_today: Evaluation) -> None:
        self._option, self._today, self._simulated = option, today, simulated_today

    def slot_starts(self, over: Over) -> Floats:
        return self._option.source.slot_starts(over)

    def measures(self, subject: Subject, over: Over) -> dict[str, Floats]:
        own = self._option.source.measures(subject, over)
        if (subject, over) == ("units", "cycle"):
            return own | self._workloads()
        if over != "cycle" or subject not in ("system", "atoms"):
            return own
        before, simulated = (one.source.measures(subject, over) for one in (self._today, self._simulated))
        if subject == "system":  # today's cost has its overtime from a run of its own
            simulated = simulated | {"overtime_hours": np.array([self._simulated.summary["overtime_hours"]])}
        return {
            name: values if name in _NOT_CORRECTED else _add_bias(name, values, simulated[name] - before[name])
            for name, values in own.items()
            if not name.endswith("_ci")
        }

    def _workloads(self) -> dict[str, Floats]:
        """A row that today's plan lacks is not corrected, and all of its workload counts as a change."""
        rows = {(unit.name, unit.start): row for row, unit in enumerate(self._today.plan)}
        row = np.array([rows.get((unit.name, unit.start), -1) for unit in self._option.plan])
        before, simulated = (np.append(one.workloads, 0)[row] for one in (self._today, self._simulated))
        own, noise = self._option.workloads, np.append(self._simulated.unit_measures["workload_ci"][0], 0)[row]
        error = noise + _ERROR_IN_A_CHANGE * np.abs(own - before) * np.where(row < 0, 0.1, 1)
        return {"workload": _add_bias("workload", own, simulated - before)[None], "workload_ci": error[None]}

    def scores(self, standard: Standard) -> Scores:
        own, before, simulated = (one.scores_on(standard) for one in (self._option, self._today, self._simulated))
        assert simulated.intervals is not None
        values = _add_bias(standard.measure.name, own.values, simulated.values - before.values)
        error = simulated.intervals + _ERROR_IN_A_CHANGE * np.abs(own.values - before.values)
        return Scores(standard, own.calls, values, error)

    def waiting(self, minutes: Floats, over: Over) -> dict[str, Floats]:
        return self._option.source.waiting(minutes, over)

    def by_part_of_day(self) -> AreaTotals:
        return self._option.source.by_part_of_day()


def _add_bias(measure: str, values: Floats, error: Floats) -> Floats:
    """Values plus an error, kept within what the measure can be."""
    is_share = measure.startswith("p_") or measure.endswith(("level", "workload"))
    return np.asarray(np.clip(values + np.nan_to_num(error), 0, 1 if is_share else np.inf))
