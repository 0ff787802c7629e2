"""A plan set against today's: what changes, what it saves, and who gains and loses."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from ...model import Evaluation
from ...model.baseline import baseline_of
from ...model.inputs.station_areas import own_area_calls
from ...model.trust import gives_the_standards
from .changes import ShiftChange, change_sentences, changes
from .districts import NOTICEABLE, DistrictComparison
from .money import cost_phrase, yearly_amount
from .people import PeopleChange, people_phrase
from .same_service import departures_from_today
from .saving import NEGLIGIBLE_COST, Saving, saving_between, sources_sentence
from .wording import joined, joined_with_more, percent

_MOST_NAMED = 5


class AgainstToday:
    """A plan's evaluation set against that of today's plan. Both must be of the same atoms and standards."""

    def __init__(self, today: Evaluation, proposed: Evaluation) -> None:
        self.today, self.proposed, self._instance = today, proposed, proposed.instance
        self.baseline = baseline_of(today.instance, today.plan)
        self.hours_are_known = self.baseline.hours != "guessed"

    @cached_property
    def changes(self) -> list[ShiftChange]:
        return changes(self._instance, self.today.plan, self.proposed.plan)

    @cached_property
    def saving(self) -> Saving | None:
        return saving_between(self.today, self.proposed)

    @cached_property
    def people(self) -> PeopleChange | None:
        """The change in people, or None if the instance has no [staffing] section or today's hours are a guess."""
        if self._instance.staffing is None or not self.hours_are_known:
            return None
        return PeopleChange(self.today, self.proposed, self.saving)

    @cached_property
    def districts(self) -> DistrictComparison:
        return DistrictComparison(self.today, self.proposed)

    @cached_property
    def departures(self) -> list[str] | None:
        """The ways in which the service is not the same as today's, or None if the same service was not asked for."""
        if not gives_the_standards(self._instance, self.today.plan):
            return None
        return list(departures_from_today(self.today, self.proposed, self.districts)) if self.changes else []

    @property
    def saving_headline(self) -> str:
        """The headline that states the saving.

        It is empty unless the same service was asked for, and the plan is cheaper than a known plan of today's.
        """
        if self.departures is None or self.saving is None or self.saving.per_cycle < NEGLIGIBLE_COST:
            return ""
        less, saved = percent(self.saving.share, 1), yearly_amount(self._instance, self.saving.per_cycle)
        if self.people and self.people.saving_survives is False:
            return f"This plan costs {less} less on paper, but it {self.people.clause}"
        if self.departures:
            return f"This plan costs {less} less, or {saved} a year, but its service is not the same"
        each_cycle = cost_phrase(self._instance, self.saving.per_cycle)
        if self.people and self.people.fewer:
            fewer = people_phrase(self.people.fewer, "fewer")
            return f"The same service for {less} less, or {saved} a year, with {fewer}"
        return f"The same service for {less} less: a saving of {each_cycle}, or {saved} a year"

    @property
    def cost_sentences(self) -> Iterator[str]:
        """The sentences that say what changes, and what that saves or costs."""
        if self.departures:
            yield f"The service differs from today's: {joined(self.departures)}."
        if not self.hours_are_known:
            cost = cost_phrase(self._instance, self.proposed.summary["cost"])
            yield f"It costs {cost}. No saving can be stated until you give the roster that you run today."
            return
        yield from change_sentences(self.today, self.proposed, self.changes)
        if self.saving and (sources := sources_sentence(self.saving, self.today, self.proposed)):
            yield sources

    @property
    def emptied_stations_sentence(self) -> str:
        """The sentence that names the stations which lose all their units, or an empty string.

        It is needed because a district's figure can hide a large loss in such a station's area.
        """
        staffed = {unit.base for unit in self.proposed.plan}
        emptied = list(dict.fromkeys(unit.base for unit in self.today.plan if unit.base not in staffed))
        if not emptied or "guessed" in (self.baseline.hours, self.baseline.bases):
            return ""
        sentence = f"It leaves {joined_with_more(emptied, _MOST_NAMED)} without a unit."
        change = (self.proposed.atoms["service_level"] - self.today.atoms["service_level"]).fillna(0).to_numpy()
        areas = {base: own_area_calls(self.today.instance, self.today.plan, base) for base in emptied}
        losses = {base: -float(change @ calls / calls.sum()) for base, calls in areas.items() if calls.any()}
        worst = max(losses, key=losses.__getitem__, default=None)
        if worst is None or losses[worst] < NOTICEABLE:
            return sentence
        return f"{sentence} The area that {worst} now answers first loses {100 * losses[worst]:.1f} points."

    @property
    def facts(self) -> dict[str, Any]:
        """The entries that the comparison adds to summary.json."""
        return {
            "baseline": {"hours": self.baseline.hours, "bases": self.baseline.bases},
            "saving": self.saving.facts if self.saving else None,
            "same_service": None if self.departures is None else not self.departures,
        }
