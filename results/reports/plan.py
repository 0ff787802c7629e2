"""What report.html shows of one plan. The pages of sites, compare and the frontier add to it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Evaluation
from ...model.clock import period_word
from ...model.inputs.dispatch import unreached_note
from ...optimize import Proposal
from ..files.geojson import base_table
from ..maps import CoverageMap, Map, Pin, has_map, map_of
from ..text.against_today import AgainstToday
from ..text.assumptions import assumptions
from ..text.changes import ShiftChange
from ..text.districts import DistrictComparison
from ..text.history import HistoryLine, history_line
from ..text.money import cost_phrase
from ..text.people import HeadCount, head_count_of, needs_sentence
from ..text.places import localities, station_numbers
from ..text.search_notes import short_search_sentence, todays_cost_sentences, was_cut_short, why_nothing_changes
from ..text.standards import Table, districts_table, priorities_table, standards_table
from ..text.wording import (
    close_call_sentence,
    count,
    has_only_target,
    lead_calls,
    overtime_phrase,
    per_cycle_phrase,
    percent,
    points,
    share_with_interval,
    standards_verdict,
    target_phrase,
    worst_period_noun,
    worst_period_phrase,
)
from .first_page import Tile, placeholders_sentence, tiles
from .plan_charts import PlanCharts

_WORST_AREAS = 10
_MOST_ROWS = 60
_MINOR_SHARE = 0.01  # a note about fewer of the calls goes at the end of the report


class PlanReport:
    """The text, tables and maps of one plan's result, for its page and for the terminal.

    Attributes:
        proposal: The search's proposal, or None if the plan was only evaluated.
        today: The evaluation of today's plan, if there is one to set this plan against.
        against: The comparison with today's plan, from which the first page is made.
        other: The same as `today`, but None if the search proposed today's plan unchanged.
        check: A simulation of the proposal, if it is separate from the proposal's own evaluation.
        period: The noun that follows "the worst", such as `hour`.
        slot: The noun for one period of the charts.
        span: `a day` or `a week`.
    """

    def __init__(
        self, result: Evaluation | Proposal, today: Evaluation | None = None, against: AgainstToday | None = None
    ) -> None:
        """A proposal brings its own evaluation of `today`. A study may give `against` from other evaluations."""
        self.proposal = result if isinstance(result, Proposal) else None
        self.evaluation = result.evaluation if isinstance(result, Proposal) else result
        self.instance, self.summary = self.evaluation.instance, self.evaluation.summary
        self.period, self.span = worst_period_noun(self.instance), per_cycle_phrase(self.instance)
        self.slot = period_word(self.instance.period_minutes)
        self.today = self.proposal.today if self.proposal else today
        self.against = against or (AgainstToday(self.today, self.evaluation) if self.today else None)
        proposes_todays_plan = self.proposal and self.against and not self.against.changes
        self.other = None if proposes_todays_plan else self.today
        simulated = self.proposal.simulated if self.proposal else None
        self.check = None if simulated is self.evaluation else simulated

    @property
    def headline(self) -> str:
        cost, evaluation = f"at a cost of {cost_phrase(self.instance, self.summary['cost'])}", self.evaluation
        if self.saving_headline:
            return self.saving_headline
        if not has_only_target(self.instance):
            return f"This plan {standards_verdict(evaluation)}, {cost}"
        if self.summary["meets_target"]:
            return f"This plan meets the target in every {self.period}, {cost}"
        short = 0 if self.proposal else int((~evaluation.periods["meets_target"]).sum())  # its reasons say which
        where = f" in every {self.period}" if short == len(evaluation.periods) else f" in {count(short, self.period)}"
        return f"This plan misses the target{where if short else ''}, {cost}"

    @cached_property
    def saving_headline(self) -> str:
        """The headline about a saving.

        It is empty unless a search was asked for the same service as that of a known plan, and met its standards.
        """
        proposal, against = self.proposal, self.against
        if not (proposal and against and against.saving) or proposal.reasons or not self.summary["meets_target"]:
            return ""
        if against.changes or against.departures is None:
            return against.saving_headline
        if was_cut_short(proposal):
            return "The search had too little time to look for a cheaper plan"
        cost = cost_phrase(self.instance, self.summary["cost"])
        return f"No cheaper plan was found that gives the same service as today's, at {cost}"

    @property
    def target_sentence(self) -> str:
        instance = self.instance
        if has_only_target(instance):
            return f"The target is {target_phrase(instance)}."
        return (
            f"The service level is that of {lead_calls(instance)}, within {instance.lead.response_minutes:g} minutes."
        )

    @property
    def sentences(self) -> Iterator[str]:
        """The sentences under the headline, which give the service level and any doubt about it."""
        summary, calls = self.summary, lead_calls(self.instance)
        if has_only_target(self.instance):
            yield self.target_sentence
        when = (
            "in time" if has_only_target(self.instance) else f"within {self.instance.lead.response_minutes:g} minutes"
        )
        calls = "all calls" if calls == "calls" else calls
        reached = f"The plan reaches {percent(summary['service_level'], 1)} of {calls} {when}"
        if self.evaluation.lead_scores.values.size == 1:
            yield f"{reached}."
        else:
            worst = percent(summary["worst_period_service_level"], 1)
            yield f"{reached}, and {worst} in its worst {self.period}, {worst_period_phrase(self.evaluation)}."
        if not self.proposal and (doubt := close_call_sentence(self.evaluation)):
            yield doubt
        if self.check:
            worst = share_with_interval(self.check.summary, "worst_period_service_level")
            which = (
                "The simulation that chose it"
                if "chose_the_plan" in self.check.summary
                else "An independent simulation"
            )
            where = f" for the worst {self.period}" if self.evaluation.lead_scores.values.size > 1 else ""
            yield f"{which} gives {worst}{where}."

    @property
    def overtime_sentence(self) -> str:
        return f"Expected overtime is {overtime_phrase(self.evaluation)}."

    @property
    def standards(self) -> Table:
        return standards_table(self.evaluation, self.today, in_full=True)

    @property
    def priorities(self) -> Table | None:
        return priorities_table(self.evaluation) if self.instance.listed_priorities else None

    @property
    def districts(self) -> Table | None:
        return districts_table(self.evaluation)

    @property
    def stopped_sentence(self) -> str:
        """The warning that the search was interrupted or too short, or an empty string."""
        if self.proposal and self.proposal.interrupted:
            return "Stopped by Ctrl-C: this is the best plan found so far."
        is_said_already = self.against and not self.against.changes
        return short_search_sentence(self.proposal) if self.proposal and not is_said_already else ""

    @property
    def change_sentence(self) -> str:
        """The paragraph on what changes from today's plan, or an empty string."""
        if self.against is None:
            return ""
        unchanged = [why_nothing_changes(self.proposal)] if self.proposal and not self.against.changes else []
        return " ".join([*unchanged, *self.against.cost_sentences, self.against.emptied_stations_sentence]).strip()

    @property
    def head_count(self) -> HeadCount:
        return head_count_of(self.against.proposed if self.against else self.evaluation)

    @property
    def people_sentences(self) -> str:
        """The paragraph on the people that the plan needs, or an empty string if the instance has no [staffing]."""
        if (found := self.head_count) is None:
            return ""
        change = self.against.people if self.against and self.other else None
        return " ".join([needs_sentence(found), *(change.sentences() if change else ())])

    @property
    def todays_cost_sentence(self) -> str:
        return " ".join(todays_cost_sentences(self.proposal)) if self.proposal else ""

    @property
    def changes(self) -> list[ShiftChange]:
        """The changes from today's plan. None are listed if its hours are a guess, since they would mean nothing."""
        return self.against.changes if self.against and self.against.hours_are_known else []

    @property
    def tiles(self) -> list[Tile]:
        return tiles(self.against.proposed if self.against else self.evaluation, self.against)

    @property
    def compared_districts(self) -> DistrictComparison | None:
        """The districts' gains and losses, or None unless there are two plans and several districts."""
        districts = self.against.districts if self.against and self.other else None
        return districts if districts and len(districts.names) > 1 else None

    @property
    def history(self) -> HistoryLine | None:
        today = self.today or self.evaluation
        return history_line(today.instance, self.today.plan if self.today else None)

    @property
    def placeholders_sentence(self) -> str:
        return placeholders_sentence(self.instance)

    @property
    def unreached_sentences(self) -> str:
        return unreached_note(self.instance, self.evaluation.plan)

    @property
    def road_warnings(self) -> list[str]:
        """The warnings about the road map that affect enough of the calls to stand on the first page."""
        return [one.text for one in self.instance.landscape.road_warnings if one.share >= _MINOR_SHARE]

    @cached_property
    def charts(self) -> PlanCharts:
        return PlanCharts(self.evaluation, self.other, self.check)

    @cached_property
    def map(self) -> Map | None:
        return map_of(self.instance) if has_map(self.instance) else None

    @cached_property
    def cover(self) -> CoverageMap | None:
        return CoverageMap(self.evaluation) if self.map else None

    @cached_property
    def bases(self) -> list[dict[Any, Any]]:
        return base_table(self.evaluation).to_dict("records")

    @cached_property
    def pins(self) -> dict[str, Pin]:
        """A pin for each base in use. The busiest comes first, so that it has first claim on room for its name."""
        busiest = sorted(self.bases, key=lambda row: -row["calls"])
        return {
            row["base"]: Pin(self.marks[row["base"]] if len(busiest) <= _MOST_ROWS else "", "used") for row in busiest
        }

    @cached_property
    def marks(self) -> dict[str, str]:
        """The number on each base's pin."""
        return station_numbers([row["base"] for row in self.bases])

    def area_table(self, worst: bool) -> Table:
        """Return the table of the worst-served areas, or else of the first areas in the instance's order."""
        atoms = self.evaluation.atoms.assign(where=localities(self.instance)).dropna(subset="service_level")
        target = self.instance.lead.required or round(float(self.summary["service_level"]), 2)
        atoms = atoms.nsmallest(_WORST_AREAS, "service_level") if worst else atoms.head(_MOST_ROWS)
        columns, rows = ["atom", "where", "service_level", "calls", "mean_response_minutes"], []
        for name, where, level, calls, minutes in atoms[columns].to_numpy():
            locality = "" if where == name else where
            response = "" if np.isnan(minutes) else f"{minutes:.1f}"
            rows.append([name, locality, percent(level, 1), points(level - target, 1), f"{calls:,.2f}", response])
        against = "Against target" if self.instance.lead.required else "Against all"
        calls_heading = "Calls" if self.instance.one_off else f"Calls {self.span}"
        return ["Area", "Where", "In time", against, calls_heading, "Mean response, min"], rows

    @property
    def workloads(self) -> list[tuple[str, str, float]]:
        """A name, a description and a workload for each unit, or for each base if there are many units."""
        if len(self.evaluation.plan) > _MOST_ROWS:
            return [(row["base"], count(row["shifts"], "shift"), np.nan_to_num(row["workload"])) for row in self.bases]
        units = self.evaluation.units.dropna(subset="workload").sort_values("workload", ascending=False, kind="stable")
        where = units["base"] + ", " + units["unit_type"] if "unit_type" in units else units["base"]
        return list(zip(units["unit"], where, units["workload"], strict=True))

    @property
    def assumptions(self) -> list[str]:
        minor = (one.text for one in self.instance.landscape.road_warnings if one.share < _MINOR_SHARE)
        return [*assumptions(self.evaluation, self.proposal, self.other), *minor]
