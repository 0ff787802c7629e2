"""What an answer says of the search behind it."""

import math
from collections.abc import Iterator

from ...optimize import Proposal
from .districts import NOTICEABLE, late_calls
from .money import rounded_yearly
from .wording import count, lead_calls, percent

TODAYS_COST_PLAN = "plan-for-todays-cost.csv"
_FEWEST_MOVES_A_ROW = 10  # with fewer, most rows of today's plan were never tried anywhere else


def why_nothing_changes(proposal: Proposal) -> str:
    """Say why a proposal is just today's plan. A search that hardly began has not shown that nothing better exists."""
    if was_cut_short(proposal):
        remedy = "Let it run for longer" if proposal.interrupted else "Raise --seconds or --iterations"
        return f"Nothing changes from today's plan, since the search had {_time_for_moves(proposal)}. {remedy}."
    priced = ", once each change is charged its change_cost" if proposal.evaluation.instance.change_cost else ""
    return f"Nothing changes from today's plan: no better one was found{priced}."


def short_search_sentence(proposal: Proposal) -> str:
    """Suggest a longer search, if a plan misses its standards after too few moves to blame the limits."""
    if not proposal.reasons or proposal.interrupted or not was_cut_short(proposal):
        return ""
    return (
        f"The search had {_time_for_moves(proposal)}, so a longer one may do better. Raise --seconds or --iterations."
    )


def _time_for_moves(proposal: Proposal) -> str:
    return f"time to try only {count(proposal.iterations, 'move')}" if proposal.iterations else "no time to try moves"


def was_cut_short(proposal: Proposal) -> bool:
    """Whether the search made too few moves to have tried most of the plan's rows elsewhere."""
    return proposal.iterations < _FEWEST_MOVES_A_ROW * len(proposal.plan)


def buys_better_service(proposal: Proposal) -> bool:
    """Whether a plan was found, for today's cost, whose service is better than both today's and the proposal's."""
    other = proposal.for_todays_cost
    if other is None or other.today is None:
        return False
    to_beat = max(one.summary["service_level"] for one in (other.today, proposal.evaluation))
    return bool(other.evaluation.summary["service_level"] - to_beat >= NOTICEABLE)


def todays_cost_sentences(proposal: Proposal) -> Iterator[str]:
    """Say what better service today's cost would buy, if the search looked for that."""
    other = proposal.for_todays_cost
    if other is None or other.today is None:
        return
    instance = other.evaluation.instance
    before, after = (one.summary["service_level"] for one in (other.today, other.evaluation))
    if not buys_better_service(proposal):
        budget = math.ceil(100 * other.today.summary["cost"]) / 100
        yield f"A short search found no better service for today's cost. For a longer one, give --budget {budget:.12g}."
        return
    fewer = (late_calls(other.today) - late_calls(other.evaluation)) * instance.cycles_a_year
    late = f", with {rounded_yearly(fewer)} fewer late calls a year" if fewer >= 1 else ""
    yield (
        f"Or today's cost would buy better service: {percent(after, 1)} of {lead_calls(instance)} reached in time "
        f"in place of {percent(before, 1)}{late} ({TODAYS_COST_PLAN})."
    )
