"""The result folder of `shiftcube whatif`: that of the changed plan, set against today's."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model import Evaluation
from ...model.arrays import Floats
from ...model.inputs.costs import rows_note
from ...model.inputs.limits import breaches
from ...model.inputs.station_areas import own_area_calls
from ...studies import WhatIf
from ..charts.timeline import hours_phrase
from ..maps import Pin
from ..maps.gains import Legend, map_of_changes
from ..text.against_today import AgainstToday
from ..text.districts import NOTICEABLE, late_calls
from ..text.money import rounded_yearly, yearly_amount
from ..text.places import location_phrase
from ..text.saving import NEGLIGIBLE_COST, sources_sentence
from ..text.wording import (
    amount,
    close_call_sentence,
    has_only_target,
    joined,
    lead_calls,
    percent,
    points,
    standards_verdict,
)
from .contents import Contents, result_contents
from .plan import PlanReport

_MOST_AREAS = 4  # the text describes only this many areas, and summary.json has them all


class LocalEffect(NamedTuple):
    """The service level in the area that a base answers first, today and after the changes."""

    base: str
    calls_a_year: float
    today: float
    changed: float

    @property
    def change(self) -> float:
        return self.changed - self.today


class WhatIfReport:
    """The text and the map of a what-if, for its page and for the terminal."""

    def __init__(self, study: WhatIf) -> None:
        self._study, self._edits, self._instance = study, study.edits, study.changed.instance
        measured = study.spread_out or study
        self._today, self._changed = measured.today, measured.changed
        self.plan = PlanReport(study.changed, study.today, AgainstToday(self._today, self._changed))
        self._saving = self.plan.against.saving if self.plan.against else None
        self._people = self.plan.against.people if self.plan.against else None

    @cached_property
    def changes(self) -> list[str]:
        """Each change as a phrase that starts in lower case, such as `closing Station 4`."""
        edits = self._edits
        hours = ", ".join(filter(None, [edits.unit.unit_type, hours_phrase(self._instance, edits.unit)]))
        phrases = [f"closing {base}" for base in edits.closed]
        phrases += [f"moving {base} to {site}" for base, site in edits.moved.items()]
        phrases += [f"adding a unit at {site} ({hours})" for site in edits.added]
        if (factor := self._study.demand) != 1:
            phrases.append(f"a {'rise' if factor > 1 else 'fall'} of {amount(100 * abs(factor - 1))}% in calls")
        return phrases + [f"setting {name} to {value}" for name, value in self._study.settings.items()]

    @cached_property
    def local_effects(self) -> list[LocalEffect]:
        """The effect in the own area of each base that closes or moves and each site that gains a unit, worst first."""
        edits, today, changed = self._edits, self._today, self._changed
        areas = {base: own_area_calls(today.instance, today.plan, base) for base in (*edits.closed, *edits.moved)}
        for site in (*edits.moved.values(), *edits.added):
            areas.setdefault(site, own_area_calls(changed.instance, changed.plan, site))
        levels = np.array([one.atoms["service_level"].to_numpy() for one in (today, changed)])
        effects = []
        for base, calls in areas.items():
            if (known := calls * np.isfinite(levels).all(axis=0)).any():
                before, after = (np.nan_to_num(levels) @ known / known.sum()).tolist()
                effects.append(LocalEffect(base, float(calls.sum()) * self._instance.cycles_a_year, before, after))
        return sorted(effects, key=lambda effect: effect.change)

    @cached_property
    def extra_late_calls(self) -> float:
        """How many more calls would be late in a year."""
        return (late_calls(self._changed) - late_calls(self._today)) * self._instance.cycles_a_year

    @property
    def headline(self) -> str:
        subject = self.changes[0] if len(self.changes) == 1 else "this set of changes"
        if self._changes_only("staffing") and self._people_clause:
            return f"After {subject}, today's plan {self._people_clause}"
        if self._changes_only("target", "standard", "limits"):
            return f"After {subject}, today's plan {self._verdict_on(self._study.changed)}"
        clauses = filter(None, [self._local_clause, self._late_calls_clause, self._cost_clause, self._people_clause])
        return f"{subject[0].upper()}{subject[1:]} {joined(list(clauses))}"

    def _changes_only(self, *kinds: str) -> bool:
        """Return whether every change is to a setting in these sections."""
        sections = [name.split(".")[0] for name in self._study.settings]
        return len(sections) == len(self.changes) and set(sections) <= set(kinds)

    @property
    def _local_clause(self) -> str:
        """The headline's clause about service.

        It gives the largest loss in any base's own area. If none loses, it gives any loss overall, and otherwise the
        largest gain.
        """
        effects, change, where = self.local_effects, self._overall_change, ""
        if effects and (effects[0].change <= -NOTICEABLE or change > -NOTICEABLE):
            effect = effects[0] if effects[0].change <= -NOTICEABLE else effects[-1]
            is_the_only = len(self.changes) == 1 and not self._edits.moved
            change, where = effect.change, " in its own area" if is_the_only else f" in the area around {effect.base}"
        whose = "" if self._instance.lead.priority is None else f" for {lead_calls(self._instance)}"
        if abs(change) < NOTICEABLE / 20:
            return f"leaves service{whose}{where} as it is"
        return f"{'raises' if change > 0 else 'lowers'} service{whose}{where} by {_points(change).lstrip('+-')} points"

    @property
    def _overall_change(self) -> float:
        return float(self._changed.summary["service_level"] - self._today.summary["service_level"])

    @property
    def _late_calls_clause(self) -> str:
        if self._instance.one_off:
            return ""
        if abs(self.extra_late_calls) < 1:
            return "changes late calls by less than one a year"
        number = rounded_yearly(abs(self.extra_late_calls))
        noun = "late call" if number == "1" else "late calls"
        return f"{'adds' if self.extra_late_calls > 0 else 'prevents'} {number} {noun} a year"

    @property
    def _cost_clause(self) -> str:
        if self._saving is None:
            return ""
        if abs(saved := self._saving.per_cycle) < NEGLIGIBLE_COST:
            return "costs the same" if self.plan.changes else ""
        total = yearly_amount(self._instance, abs(saved))
        if saved > 0 and self._people and self._people.saving_survives is False:
            return f"saves {total} a year on paper"
        return f"saves {total} a year" if saved > 0 else f"costs a further {total} a year"

    @property
    def _people_clause(self) -> str:
        return self._people.clause if self._people else ""

    @property
    def paragraphs(self) -> list[str]:
        listed = [f"The changes are {joined(self.changes)}."] if len(self.changes) > 1 else []
        parts = (listed, self._service, [*self._costs, *self._verdicts], [self.plan.people_sentences])
        return list(filter(None, (" ".join(sentences) for sentences in parts)))

    @property
    def _service(self) -> Iterator[str]:
        calls, in_time = lead_calls(self._instance), f"reached within {self._instance.lead.response_minutes:g} minutes"
        for effect in self.local_effects[:_MOST_AREAS]:
            yield (
                f"The area that {effect.base} answers first has {rounded_yearly(effect.calls_a_year)} "
                f"{calls} a year. There, those {in_time} go {_from_to(effect.today, effect.changed)}."
            )
        before, after = (one.summary["service_level"] for one in (self._today, self._changed))
        yield f"Over the whole service, {calls} {in_time} go {_from_to(before, after)}."

    @property
    def _verdicts(self) -> Iterator[str]:
        """The sentences on whether the changed plan meets the standards, and on any limits that it newly breaks."""
        yield from filter(None, [self._verdict, close_call_sentence(self._study.changed)])
        todays = set(breaches(self._study.today.instance, self._study.today.plan))
        yield from (
            f"The changed plan {one}." for one in breaches(self._instance, self._study.plan) if one not in todays
        )

    @property
    def _costs(self) -> Iterator[str]:
        instance = self._instance
        before, after = (
            f"{yearly_amount(instance, one.summary['cost'])} a year" for one in (self._today, self._changed)
        )
        if self._saving is None:
            yield f"The changed plan costs {after}. No saving can be stated against today's."
        elif abs(self._saving.per_cycle) >= NEGLIGIBLE_COST:
            yield f"The cost goes from {before} to {after}."
            if sum(abs(part) >= NEGLIGIBLE_COST for part in self._saving.parts.values()) > 1:
                yield sources_sentence(self._saving, self._today, self._changed)
        # Rows that fit no shift type have only an estimated price.
        note = rows_note(instance, self._study.plan)
        if note and note != rows_note(self._study.today.instance, self._study.today.plan):
            yield note

    def _verdict_on(self, evaluation: Evaluation) -> str:
        if has_only_target(self._instance):
            return "meets the target" if evaluation.summary["meets_target"] else "misses the target"
        return standards_verdict(evaluation)

    @property
    def _verdict(self) -> str:
        today, changed = (self._verdict_on(one) for one in (self._study.today, self._study.changed))
        if today == changed:
            return f"The changed plan {changed}, as today's does."
        return f"The changed plan {changed}, where today's {today}."

    @property
    def ground_notes(self) -> Iterator[str]:
        """The sentences that say where each new site is, and how its effect was measured."""
        sites, spread_out = self._edits.new_sites, self._study.spread_out
        for k, name in enumerate(sites.names):
            place = location_phrase(self._study.today.instance, sites.points[:, [k]], "")
            yield f"{name} is at {sites.lat[k]:g}, {sites.lon[k]:g}, {place}. No cost is counted for the land."
            if spread_out and (note := spread_out.divided.coarseness_note(name)):
                yield note
        if spread_out:
            yield (
                "To be fair to new ground, the service figures here spread each area's calls over its ground, for "
                "today's plan too. So they differ from those of other answers, which have each area's calls at one "
                "point. The verdict, the report's later pages and the tables of measures are like those other answers."
            )

    @property
    def atom_changes(self) -> Floats:
        """The change in each atom's service level, or 0 where it has no figure."""
        today, changed = (one.atoms["service_level"].to_numpy() for one in (self._today, self._changed))
        spread_out = self._study.spread_out
        return np.nan_to_num(spread_out.divided.mean_by_atom(changed - today) if spread_out else changed - today)

    @property
    def map(self) -> tuple[dict[str, Any], Legend]:
        edits = self._edits
        pins = {site: Pin("+", "new") for site in (*edits.moved.values(), *edits.added)}
        pins |= {base: Pin("\u00d7", "gone") for base in (*edits.closed, *edits.moved) if base not in pins}
        pins |= {unit.base: Pin("", "used") for unit in self._study.plan if unit.base not in pins}
        return map_of_changes(self._study.today.instance, self.atom_changes, pins, self._instance.bases)

    @property
    def facts(self) -> dict[str, Any]:
        """The entry for summary.json."""
        return {
            "changes": self.changes,
            "service_level_change": self._overall_change,
            "extra_late_calls_a_year": None if self._instance.one_off else self.extra_late_calls,
            "own_areas": [effect._asdict() | {"change": effect.change} for effect in self.local_effects],
        }


def _from_to(before: float, after: float) -> str:
    return f"from {percent(before, 1)} to {percent(after, 1)} ({_points(after - before)} points)"


def _points(change: float) -> str:
    """Format a change in percentage points. A change of under a point gets a second decimal."""
    return points(change, 1 if abs(change) >= 0.01 else 2)


def what_if_contents(study: WhatIf, detail: bool) -> Contents:
    report, sites = WhatIfReport(study), study.edits.new_sites
    summary, files = result_contents(study.changed, detail, "what_if.html", report.plan, what_if=report)
    files["atoms.csv"] = study.changed.atoms.assign(service_level_change=report.atom_changes)
    if len(sites):
        files["new_sites.csv"] = pd.DataFrame({"base": sites.names, "lat": sites.lat, "lon": sites.lon})
    return summary | {"what_if": report.facts, "today": study.today.summary}, files
