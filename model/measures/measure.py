"""The kinds of standard. Each sets a bound on a `Measure`: a ratio of two totals that every engine counts."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    """All that the engines, the search and the reports need to know about one kind of standard."""

    name: str  # as standards.csv gives it
    numerator: str  # this and the next are names of totals, which ratios.py describes
    denominator: str
    higher_is_better: bool
    unit: Literal["share", "minutes"]
    noun: str  # what a message calls it
    # Such a standard in words. It may use {required}, {calls}, {to_calls}, {response_minutes} and {wait_minutes}.
    phrase: str
    is_by_area: bool = False  # each area has its own value, which a map can show

    @property
    def ratio(self) -> tuple[str, str]:
        """The names of its numerator and its denominator."""
        return self.numerator, self.denominator

    @property
    def is_share(self) -> bool:
        """Whether it is a share of calls, from 0 to 1."""
        return self.unit == "share"

    @property
    def has_deadline(self) -> bool:
        """Whether it counts the calls that are reached within the standard's own response time."""
        return self.numerator == "in_time"


SERVICE_LEVEL = Measure(
    name="service_level",
    numerator="in_time",
    denominator="judged",
    higher_is_better=True,
    unit="share",
    noun="service level",
    phrase="{required} of {calls} reached within {response_minutes:g} minutes",
    is_by_area=True,
)
WAIT_SERVICE_LEVEL = Measure(
    name="wait_service_level",
    numerator="wait_met",
    denominator="arrivals",
    higher_is_better=True,
    unit="share",
    noun="waiting service level",
    phrase="{required} waiting at most {wait_minutes:g} minutes",
)
MEAN_TRAVEL = Measure(
    name="mean_travel_minutes",
    numerator="travel_minutes",
    denominator="served",
    higher_is_better=False,
    unit="minutes",
    noun="mean travel time",
    phrase="a mean drive of at most {required} minutes",
)
MEAN_RESPONSE = Measure(
    name="mean_response_minutes",
    numerator="response_minutes",
    denominator="served",
    higher_is_better=False,
    unit="minutes",
    noun="mean response",
    phrase="a mean response{to_calls} of at most {required} minutes",
    is_by_area=True,
)

MEASURES = {measure.name: measure for measure in (SERVICE_LEVEL, WAIT_SERVICE_LEVEL, MEAN_TRAVEL, MEAN_RESPONSE)}
