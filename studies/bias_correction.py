"""Correct a quick evaluation of a plan that is much like today's, by the engine's known bias on today's plan."""

import numpy as np

from ..model import Evaluation
from ..model.arrays import Floats
from ..model.measures.measure import MEASURES
from ..model.measures.ratios import AreaTotals, Over, Subject
from ..model.measures.standards import Scores, Standard

_ERROR_IN_A_CHANGE = 0.5  # the engine is taken to misjudge a change from today by at most this fraction of it
_NOT_CORRECTED = ("calls", "units_on_duty")


def bias_corrected(option: Evaluation, today: Evaluation, simulated_today: Evaluation) -> Evaluation:
    """Return the option's evaluation, with each figure moved by `simulated_today` less `today`.

    `option` and `today` must come from the same engine.
    """
    return Evaluation(option.instance, option.plan, option.engine, _BiasCorrectedSource(option, today, simulated_today))


class _BiasCorrectedSource:
    """The `Source` of a bias-corrected evaluation. Its intervals say how far a corrected level may still be off."""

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
            name: values
            if name in _NOT_CORRECTED
            else _add_bias(values, simulated[name] - before[name], _is_share(name))
            for name, values in own.items()
            if not name.endswith("_ci")
        }

    def _workloads(self) -> dict[str, Floats]:
        """Return the corrected workloads and their intervals.

        A row that today's plan lacks is not corrected, and all of its workload counts as a change.
        """
        rows = {(unit.name, unit.start): row for row, unit in enumerate(self._today.plan)}
        row = np.array([rows.get((unit.name, unit.start), -1) for unit in self._option.plan])
        before, simulated = (np.append(one.workloads, 0)[row] for one in (self._today, self._simulated))
        own, noise = self._option.workloads, np.append(self._simulated.unit_measures["workload_ci"][0], 0)[row]
        error = noise + _ERROR_IN_A_CHANGE * np.abs(own - before) * np.where(row < 0, 0.1, 1)
        return {"workload": _add_bias(own, simulated - before, is_share=True)[None], "workload_ci": error[None]}

    def scores(self, standard: Standard) -> Scores:
        own, before, simulated = (one.scores_on(standard) for one in (self._option, self._today, self._simulated))
        assert simulated.intervals is not None
        values = _add_bias(own.values, simulated.values - before.values, standard.is_share)
        error = simulated.intervals + _ERROR_IN_A_CHANGE * np.abs(own.values - before.values)
        return Scores(standard, own.calls, values, error)

    def waiting(self, minutes: Floats, over: Over) -> dict[str, Floats]:
        return self._option.source.waiting(minutes, over)

    def by_part_of_day(self) -> AreaTotals:
        return self._option.source.by_part_of_day()


def _is_share(column: str) -> bool:
    """Whether a column of the system's or the atoms' measures is a share, from 0 to 1."""
    if column in MEASURES:
        return MEASURES[column].is_share
    return column.startswith("p_") or column.endswith(("level", "workload"))


def _add_bias(values: Floats, bias: Floats, is_share: bool) -> Floats:
    """Add the bias to the values, and keep them at 0 or more, and a share at 1 or less."""
    return np.asarray(np.clip(values + np.nan_to_num(bias), 0, 1 if is_share else np.inf))
