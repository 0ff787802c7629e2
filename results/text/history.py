"""The one line in which every answer says how near the model came to the service's own history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...model import Instance, Plan
from ...model.baseline import baseline_of
from ...model.inputs.history import Baseline, History
from ...model.trust import Gap, edited_parts, gaps
from .wording import calls_of, count, joined, percent

_FEWEST_CALLS, _ENOUGH_CALLS = 30, 200
_TRAVEL = {"assumed": ", and travel is assumed", "given": ", and travel is as you gave it"}


@dataclass(frozen=True)
class HistoryLine:
    """What an answer says about the check against history, and whether that is a warning."""

    text: str
    warns: bool
    gap: Gap | None = None  # the widest gap between the model and the log, if the check still applies
    detail: str = ""  # the text without its verdict
    headline: str = ""  # the same verdict, as a backtest's report opens with it

    @property
    def facts(self) -> dict[str, Any]:
        """The entry for summary.json."""
        gap = self.gap._asdict() | {"gap": round(self.gap.modelled - self.gap.logged, 6)} if self.gap else {}
        return {"text": self.text, "warning": self.warns, "applies": self.gap is not None, **gap}


def history_line(instance: Instance, today: Plan | None = None) -> HistoryLine | None:
    """Return the instance's line, or None if it was neither imported nor backtested.

    Today's plan is by default the instance's own.
    """
    history, today = instance.history, today or instance.plan
    if history is None:
        return None
    if not history.curves:
        travel = _TRAVEL.get(history.travel or "", "")
        warning = f"Warning: nothing could be checked against history, since {history.unchecked}{travel}."
    elif edited := edited_parts(instance, history):
        warning = (
            "Warning: the check against history no longer applies, since the instance has been edited: "
            f"{joined(edited)} changed. Check it again with `shiftcube backtest --remember`."
        )
    else:
        return checked_line(instance, history, today)
    return HistoryLine(" ".join([warning, *_guesses(baseline_of(instance, today))]), True)


def checked_line(instance: Instance, history: History, today: Plan | None) -> HistoryLine:
    """Return the line for a check that applies to the instance as it stands."""
    gap = max(gaps(instance, history), key=lambda gap: gap.size)
    days = f"{count(history.days, 'day')} of the log" + (" left out of the fit" if history.held_out else "")
    figures = (
        f"On {days}, {percent(gap.logged, 1)} of {calls_of(gap.priority)} were reached within {gap.minutes:g} minutes, "
        f"and the model gives {percent(gap.modelled, 1)}."
    )
    baseline = baseline_of(replace(instance, history=history), today)
    detail = " ".join([figures, *_caveats(history, gap), *_guesses(baseline)])
    headline, verdict = _verdict(history, gap)
    warns = verdict.startswith("Warning") or baseline.hours == "guessed"
    return HistoryLine(f"{verdict} {detail}", warns, gap, detail, headline)


def _verdict(history: History, gap: Gap) -> tuple[str, str]:
    """Return one verdict in two forms: as a backtest's headline, and as the sentence that other answers carry."""
    size = gap_points(gap)
    if gap.calls < _FEWEST_CALLS:
        too_few = f"Warning: the log has too few calls to check the model against: {gap.calls}."
        return "The log is too short to check the model", too_few
    if gap.is_wide:
        way = "hopeful" if gap.modelled > gap.logged else "gloomy"
        return f"The model is {size} too {way}", f"Warning: against history, the model is {size} too {way}."
    if history.demand_ratio:
        return "The instance's demand is not the log's", "Warning: against history, the instance's demand is off."
    faults = ", but is off in places" if history.off_in_places else ""
    matches = f"The model matches the log to within {size}{faults}"
    return matches, f"Checked against history: the model is within {size}{faults}."


def _guesses(baseline: Baseline) -> Iterator[str]:
    """Yield a warning for each part of today's plan that the import only guessed."""
    if baseline.hours == "guessed":
        yield (
            f"Today's hours are a guess, since {baseline.why_guessed}. So no saving is stated against them. Put the "
            "roster that you run in plan.csv, and import again with --plan."
        )
    if baseline.bases == "guessed":
        yield "Today's bases are a guess, so gains from moving units are less sure."


def _caveats(history: History, gap: Gap) -> Iterator[str]:
    """Yield the reasons why the check shows less than it seems to."""
    if gap.is_wide and gap.may_be_chance:
        yield f"With only {count(gap.calls, 'call')}, that may be chance."
    elif gap.calls < _ENOUGH_CALLS:
        yield f"That rests on only {count(gap.calls, 'call')}."
    if ratio := history.demand_ratio:
        yield (
            f"That is with the log's own calls, and the instance has {abs(ratio - 1):.0%} "
            f"{'more' if ratio > 1 else 'fewer'}."
        )
    if not history.counts_waits:
        yield "Waits for a unit could not be checked, since the log has no clear times."
    if history.travel == "assumed":
        yield "Travel is assumed."


def gap_points(gap: Gap) -> str:
    """Format a gap in percentage points, as no less than 0.1."""
    return f"{max(0.1, 100 * gap.size):.1f} points"
