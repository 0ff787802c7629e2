"""What a plan needs in crews and people, and whether a saving is still there once its shifts are rostered."""

from collections.abc import Iterator
from typing import Any

from ...model import Evaluation
from ...optimize.rota import Staffing, head_count
from .money import money
from .saving import NEGLIGIBLE_COST, Saving
from .wording import count, percent

HeadCount = Staffing | str | None  # the rotas, or why there are none, or None if the instance has no [staffing]


def head_count_of(evaluation: Evaluation) -> HeadCount:
    return head_count(evaluation.instance, evaluation.plan) if evaluation.instance.staffing else None


def people_phrase(number: int, adjective: str = "") -> str:
    """Format a number of people, such as `1 person` or `4 fewer people`."""
    return " ".join(filter(None, [f"{number:,}", adjective, "person" if number == 1 else "people"]))


def people_cell(found: HeadCount) -> str:
    """Format a head count for a table."""
    return f"{found.people:,}" if isinstance(found, Staffing) else "no rota"


def yearly_cost_cell(found: HeadCount) -> str:
    """Format what a plan's people cost in a year, for a table."""
    return f"{found.yearly_cost:,.0f}" if isinstance(found, Staffing) and found.yearly_cost is not None else "\u2013"


def staffing_facts(found: Staffing | str) -> dict[str, Any]:
    """Return the entry for summary.json."""
    if isinstance(found, str):
        return {"crews": None, "least_crews": None, "people": None, "reason": found}
    names = ("crews", "least_crews", "gap", "people", "relief_factor", "spare_hours", "yearly_cost", "pattern")
    return {name: getattr(found, name) for name in names}


def people_columns(evaluation: Evaluation) -> dict[str, Any]:
    """Return a plan's `crews` and `people` for a table of plans, or nothing if the instance has no [staffing]."""
    found = head_count_of(evaluation)
    return {} if found is None else {name: staffing_facts(found)[name] for name in ("crews", "people")}


def needs_phrase(staffing: Staffing) -> str:
    """Say what a plan needs, such as `57 people for 12 crews, at a cost of USD 4,446,000 a year`."""
    cost = (
        ""
        if staffing.yearly_cost is None
        else f", at a cost of {money(staffing.instance, staffing.yearly_cost)} a year"
    )
    return f"{people_phrase(staffing.people)} for {count(staffing.crews, 'crew')}{cost}"


def needs_sentence(found: Staffing | str) -> str:
    if isinstance(found, str):
        return f"The plan cannot be staffed. {found}"
    unproved = f" No rota could have fewer than {count(found.least_crews, 'crew')}." if found.gap else ""
    return f"The plan needs {needs_phrase(found)}.{unproved}"


class PeopleChange:
    """One plan's head count set against another's, each with the fewest crews that were found for it."""

    def __init__(self, before: Evaluation, after: Evaluation, saving: Saving | None) -> None:
        self.before, self.after = head_count_of(before), head_count_of(after)
        self._saving = saving if saving and saving.per_cycle >= NEGLIGIBLE_COST else None

    @property
    def fewer(self) -> int | None:
        """How many fewer people are needed, or None unless both plans have a rota."""
        if isinstance(self.before, Staffing) and isinstance(self.after, Staffing):
            return self.before.people - self.after.people
        return None

    @property
    def saving_survives(self) -> bool | None:
        """Whether a plan that costs less also needs fewer people. It is None if the question does not arise."""
        if self._saving is None or self.after is None:
            return None
        if isinstance(self.after, str):
            return False
        return None if self.fewer is None else self.fewer > 0

    @property
    def clause(self) -> str:
        """The change as a clause such as `needs 4 fewer people`, or an empty string if it is not known."""
        if isinstance(self.after, str):
            return "has no rota that keeps the rules"
        if self.fewer is None:
            return ""
        if self.fewer == 0:
            return "needs as many people"
        return f"needs {people_phrase(abs(self.fewer), 'fewer' if self.fewer > 0 else 'more')}"

    def sentences(self, other: str = "today's plan") -> Iterator[str]:
        """Say what the change is, and what becomes of any saving. `other` names the plan from before."""
        before, after = self.before, self.after
        if isinstance(after, str) and self._saving:
            yield "So the saving does not survive rostering."
        if isinstance(before, str) and isinstance(after, Staffing):
            yield f"No rota was found for {other}, so the people cannot be compared."
        if not (isinstance(before, Staffing) and isinstance(after, Staffing)):
            return
        fewer = before.people - after.people
        change = "the same number"
        if fewer:
            change = f"{abs(fewer):,} {'fewer' if fewer > 0 else 'more'} ({percent(abs(fewer) / before.people, 1)})"
        if before.yearly_cost is not None and after.yearly_cost not in (None, before.yearly_cost):
            saved = before.yearly_cost - (after.yearly_cost or 0)
            change += f", for {money(after.instance, abs(saved))} a year {'less' if saved > 0 else 'more'}"
        yield f"Against {people_phrase(before.people)} for {other}, that is {change}."
        if self._saving:
            # A head count moves by whole crews, so it may fall short of the saving by up to one.
            is_whole = fewer + before.people / before.crews >= self._saving.share * before.people
            verdict = "The saving survives" if is_whole else "Only part of the saving survives"
            yield f"{verdict if fewer > 0 else 'The saving does not survive'} rostering."
        if before.gap:
            yield f"With a better rota, {other} might need {count(before.crews - before.least_crews, 'crew')} fewer."
