"""What the best few changes to today's plan would save: a search for each of several numbers of changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..model import Instance, Plan
from ..optimize import Proposal
from ..optimize.api import staffing_problem
from ..optimize.controls import Controls
from ..optimize.result import SearchResult
from ..optimize.search import search


@dataclass(frozen=True)
class BestChanges:
    """The best plan found within each of several numbers of changes."""

    proposals: dict[int, Proposal]  # by the most changes that each was allowed, in ascending order
    not_searched: tuple[int, ...] = ()  # the numbers that an interrupted run did not get to

    @property
    def main(self) -> Proposal:
        """The plan that was allowed the most changes."""
        return self.proposals[max(self.proposals)]


def best_changes(
    instance: Instance, plan: Plan | None, numbers: Sequence[int], budget: float | None, controls: Controls
) -> BestChanges:
    """The best plan within each number of changes. The searches share the seconds, and each starts from the last.

    Args:
        instance: The service.
        plan: Today's plan, or None for the instance's own.
        numbers: The most rows that each plan may change.
        budget: With one, each seeks the best service within it, and otherwise the least cost.
        controls: The limits and the seed.
    """
    numbers = sorted(set(numbers))
    problems = [staffing_problem(instance, plan, budget, number) for number in numbers]
    clock = controls.clock(problems[-1], searches=len(numbers))
    found: list[SearchResult] = []
    for done, problem in enumerate(problems):
        earlier = [one.figures.evaluation.plan for one in found[-1:]]
        share = (done / len(numbers), (done + 1) / len(numbers))
        result = search(problem, controls.for_part(*share), clock.split(len(numbers) - done), earlier)
        if result:
            keeps_the_last = found and _merit(found[-1]) < _merit(result)
            found.append(replace(result, figures=found[-1].figures) if keeps_the_last else result)
        if result is None or result.interrupted:
            clock.interrupt()
            break
    today = found[0].today  # one evaluation of today's plan, so that every saving is from the same cost
    proposals = (replace(one.proposal(), today=today, interrupted=clock.interrupted) for one in found)
    return BestChanges(dict(zip(numbers, proposals, strict=False)), tuple(numbers[len(found) :]))


def _merit(result: SearchResult) -> tuple[bool, float]:
    """Order results so that lower is better. Two plans that both miss a standard count as equal."""
    objective = result.problem.objective.value(result.figures.evaluation.summary)
    return not result.meets, objective if result.meets else 0.0
