"""Today's plan as a log shows it, and how far it can be trusted."""

from collections import defaultdict
from dataclasses import dataclass, field

from ....model.clock import DAY
from ....model.inputs.plan import Plan, Unit
from ...files import listed
from ..log import Labels
from .findings import Bias, DoubtfulHours, DoubtReason, ExclusionReason
from .plan_check import LoggedFleet, PlanCheck

MIN_CALLS_TO_NAME = 3  # a rarer name may be a remark or an address in the wrong column
# The share of the plan's hours that may be in doubt. Too many hours are the worse fault, as they make a false saving.
_MAX_DOUBT = {Bias.TOO_MANY: 0.07, Bias.TOO_FEW: 0.1}
_MAX_CALLS_WITHOUT_A_ROW = 0.3  # the hours are a guess if over this share of calls went to vehicles with no row


@dataclass
class InferredPlan:
    """Today's plan as inferred from a log, with how it was found and what is in doubt."""

    cycle_minutes: int
    row_of_call: Labels  # the log's units, with each substitute under the name of the row that it worked as
    rows: list[Unit] = field(default_factory=list)
    home_bases: dict[str, int] = field(default_factory=dict)  # the base of each unit that keeps to one
    named: int = 0  # units with rows of their own
    pooled: int = 0  # vehicles whose hours are shared out among other rows
    substitutes: dict[str, str] = field(default_factory=dict)  # by vehicle: the row that it mostly worked as
    excluded: dict[str, tuple[ExclusionReason, int]] = field(
        default_factory=dict
    )  # by vehicle: why, and its number of calls
    share_without_a_row: float = 0.0  # the share of incidents to which no unit of the plan went
    unsure: list[str] = field(default_factory=list)  # named units whose base is in doubt
    some_days: list[str] = field(default_factory=list)  # units that work only some days of the week
    roams: bool = False  # some fleet's bases are a guess
    why_from_peaks: str = ""  # why some fleet's hours are only the most units that were out at once
    # Each staffed base's share of the calls. It is filled in only along with `why_from_peaks`.
    staffed_bases: dict[str, float] = field(default_factory=dict)
    doubts: list[DoubtfulHours] = field(default_factory=list)
    fleets: list[LoggedFleet] = field(default_factory=list)  # those whose units are named, to check a plan against
    check: PlanCheck | None = None

    @property
    def plan(self) -> Plan:
        return Plan(tuple(self.rows))

    @property
    def hours_a_day(self) -> float:
        return self.plan.unit_hours(self.cycle_minutes) * DAY / self.cycle_minutes

    @property
    def why_hours_are_guessed(self) -> str:
        """Why the hours are only a guess, as a clause to follow "since". Empty if the log shows them clearly."""
        if self.why_from_peaks:
            return self.why_from_peaks
        if self.check and not self.check.days_agree:
            return (
                f"the inferred plan would send {self.check.planned_a_day:.1f} different units on a usual day, "
                f"and the log shows {self.check.logged_a_day:.1f}"
            )
        if self.share_without_a_row > _MAX_CALLS_WITHOUT_A_ROW:
            return f"{self.share_without_a_row:.0%} of calls went to vehicles whose hours the log does not show"
        if any(self._hours_in_doubt(bias) > most * self.hours_a_day for bias, most in _MAX_DOUBT.items()):
            return self.reasons_for_doubt[0]
        return ""

    @property
    def bases_are_guessed(self) -> bool:
        return self.roams

    @property
    def doubtful_hours(self) -> float:
        """Unit-hours a day that the plan may have too many or too few, whichever is more."""
        return max(self._hours_in_doubt(Bias.TOO_MANY), self._hours_in_doubt(Bias.TOO_FEW))

    def _hours_in_doubt(self, bias: Bias) -> float:
        """Return the unit-hours a day by which the plan may be wrong in one direction."""
        return sum(doubt.hours_a_day for doubt in self.doubts if doubt.bias in (bias, Bias.EITHER))

    @property
    def reasons_for_doubt(self) -> list[str]:
        """A clause for each kind of doubt. The one about the most hours is first."""
        by_kind: dict[DoubtReason, list[DoubtfulHours]] = defaultdict(list)
        for doubt in sorted(self.doubts, key=lambda doubt: -doubt.hours_a_day):
            by_kind[doubt.why].append(doubt)
        kinds = sorted(by_kind, key=lambda why: -sum(doubt.hours_a_day for doubt in by_kind[why]))
        return [why.value.format(self._named(by_kind[why])) for why in kinds]

    def _named(self, doubts: list[DoubtfulHours]) -> str:
        """List the units or bases that some doubts are about, apart from names that are too rare to show."""
        too_rare = {name for name, (_, calls) in self.excluded.items() if calls < MIN_CALLS_TO_NAME}
        names = list(dict.fromkeys(doubt.name for doubt in doubts if doubt.name not in too_rare))
        return listed(names, 4) if names else "some rarely seen vehicles"
