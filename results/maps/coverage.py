"""The map of a plan's service by area, which the reader switches between standards and between parts of the day."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...model import Evaluation, Plan
from ...model.areas import PART_MINUTES, PARTS, part_of_day
from ...model.arrays import Floats, Ints
from ...model.measures.ratios import divide
from ...model.measures.standards import TARGET, Standard
from ..charts.geometry import as_percent
from ..text.places import localities
from ..text.wording import calls_phrase, count, percent, scope_phrase, upper_first
from .canvas import Pin, map_of

_MOST_STANDARDS = 8
_NO_FIGURE = 5  # the colour class of an area with no figure. The other classes run from 0, the worst
_SHARE_CLASS_FACTORS, _MEAN_CLASS_FACTORS = (0.78, 0.89), (1.4, 1.2, 1.0, 0.75)  # times the required level
PART_NAMES = (
    "all day",
    *(f"{PART_MINUTES * k // 60:02d}:00-{PART_MINUTES * (k + 1) // 60:02d}:00" for k in range(PARTS)),
)


class _StandardView:
    """One standard's figures, indexed by [part of the day, atom]. The first part is the whole cycle."""

    def __init__(self, evaluation: Evaluation, standard: Standard) -> None:
        instance, scores = evaluation.instance, evaluation.area_scores_on(standard)
        self.standard, self._instance = standard, instance
        inside = np.ones(len(instance.atoms), bool)
        if standard.districts and instance.districts:
            inside = np.isin(instance.districts.of_atom, standard.districts)
        self.calls, self.values = scores.calls, np.where(inside, scores.values, np.nan)
        self.overall = divide(scores.numerator @ inside, scores.denominator @ inside)
        if standard is instance.lead:  # a simulation has counted more calls for these
            self.values[0] = np.where(inside, evaluation.atoms["service_level"], np.nan)

    @property
    def name(self) -> str:
        return {TARGET: "Target", "": "In time"}.get(self.standard.name, self.standard.name)

    @property
    def title(self) -> str:
        standard, calls = self.standard, calls_phrase(self._instance, self.standard)
        if standard.measure.has_deadline:
            return f"{upper_first(calls)} reached within {standard.response_minutes:g} minutes"
        return f"{standard.measure.noun.capitalize()} to {calls}"

    def shown(self, value: float) -> str:
        if np.isnan(value):
            return "no figure"
        return percent(value, 1) if self.standard.is_share else f"{value:.1f} min"

    @cached_property
    def _class_limits(self) -> Floats:
        """The four values at which the colour changes, from worst to best. The third is what the standard requires."""
        required = self.standard.required
        if not self.standard.measure.higher_is_better:
            return np.array(
                [float(f"{factor * required:.2g}") if factor != 1 else required for factor in _MEAN_CLASS_FACTORS]
            )
        required = required or round(float(self.overall[0]), 2)
        return np.array(
            [*(round(required * part, 2) for part in _SHARE_CLASS_FACTORS), required, round((1 + required) / 2, 2)]
        )

    @cached_property
    def classes(self) -> Ints:
        """The colour class of each figure, which is the number of class limits that it passes."""
        values, limits = self.values[..., None], self._class_limits
        passed = values >= limits if self.standard.measure.higher_is_better else values <= limits
        return np.where(np.isnan(self.values), _NO_FIGURE, passed.sum(axis=-1))

    @property
    def legend(self) -> list[tuple[str, str]]:
        """The label and the style of each colour class."""
        measure = self.standard.measure
        limits = [as_percent(limit) if measure.is_share else f"{limit:g}" for limit in self._class_limits]
        worst, better = ("under", "from") if measure.higher_is_better else ("over", "up to")
        unit = "" if measure.is_share else " min"
        names = [f"{worst} {limits[0]}{unit}", *(f"{better} {limit}" for limit in limits)]
        if self.standard.district_levels:
            names[3] += " (the least that a district requires)"
        elif self.standard.required:
            names[3] += f" (required {scope_phrase(self._instance, self.standard)})"
        if (self.classes == _NO_FIGURE).any():
            names.append("no figure")
        return [(name, f"m{k}") for k, name in enumerate(names)]


class CoverageMap:
    """A plan's figures by area, with a view for each standard that can be shown by area."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self._instance = evaluation, evaluation.instance
        standards = dict.fromkeys([self._instance.lead, *self._instance.standards])
        by_area = [one for one in standards if one.measure.is_by_area]
        self._all_views = [_StandardView(evaluation, standard) for standard in by_area]
        self.views = self._all_views[:_MOST_STANDARDS]
        self.parts = {k: name for k, name in enumerate(PART_NAMES) if any(view.calls[k].any() for view in self.views)}

    @property
    def left_out(self) -> int:
        """The number of standards that are in cover.csv but have no room on the map."""
        return len(self._all_views) - len(self.views)

    def caption(self, view: _StandardView, part: int) -> str:
        """Return the caption of one view, for one part of the day."""
        if not part:
            return f"{view.title}, all day"
        available = self._available[self._part_by_minute == part]
        fewest, most = int(available.min()), int(available.max())
        units = count(most, "unit") if fewest == most else f"{fewest} to {most} units"
        return f"{view.title}, {self.parts[part]}: {view.shown(view.overall[part])} overall, with {units}"

    @cached_property
    def _available(self) -> Ints:
        return self._evaluation.plan.available_by_minute(self._instance.cycle_minutes)

    @cached_property
    def _part_by_minute(self) -> Ints:
        return 1 + part_of_day(np.arange(float(self._instance.cycle_minutes)))

    def drawing(self, pins: Mapping[str, Pin]) -> dict[str, Any]:
        """Return the map with every view in it, so that the page can switch between them without a script.

        An area has the style of its colour in the first view, and a further style for each view in which that differs.
        """
        first, styles = self.views[0].classes[0], [[f"m{k}"] for k in self.views[0].classes[0].tolist()]
        for number, view in enumerate(self.views):
            for part, atom in np.argwhere(view.classes != first).tolist():
                styles[atom].append(f"v{number}{part}{view.classes[part, atom]}")
        canvas = map_of(self._instance)
        areas = canvas.areas(list(map(" ".join, styles)), self._notes())
        return canvas.draw(areas, {base: self._faded_when_unstaffed(base, pin) for base, pin in pins.items()})

    def _faded_when_unstaffed(self, base: str, pin: Pin) -> Pin:
        """Add a style to a base's pin for each part of the day in which the base has no unit."""
        own = Plan(tuple(unit for unit in self._evaluation.plan if unit.base == base))
        staffed = set(self._part_by_minute[own.available_by_minute(self._instance.cycle_minutes) > 0].tolist())
        return pin._replace(
            style=" ".join([pin.style, *(f"off{part}" for part in self.parts if part not in {0, *staffed})])
        )

    def _notes(self) -> list[str]:
        """Return the text that shows on hovering over each area."""
        lead, notes = self.views[0], []
        for atom, (name, locality) in enumerate(
            zip(self._instance.atoms.names, localities(self._instance), strict=True)
        ):
            lines = [f"{view.name}: {view.shown(view.values[0, atom])}" for view in self.views]
            lines[1:1] = (f"  {hours}: {lead.shown(lead.values[k, atom])}" for k, hours in self.parts.items() if k)
            notes.append("\n".join([name if locality == name else f"{name}, {locality}", *lines]))
        return notes

    @property
    def table(self) -> pd.DataFrame:
        """The table for cover.csv."""
        frames, atoms = [], np.array(self._instance.atoms.names, object)
        for view in self._all_views:
            part, atom = cells = np.nonzero(np.isfinite(view.values))
            columns = {"standard": view.standard.name, "hours": np.array(PART_NAMES, object)[part], "atom": atoms[atom]}
            frames.append(pd.DataFrame(columns | {"calls": view.calls[cells], "value": view.values[cells]}))
        return pd.concat(frames)
