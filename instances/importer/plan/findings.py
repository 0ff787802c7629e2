"""What is found out about the units of one fleet, before they become the rows of a plan."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ....model.arrays import Ints
from .duty_hours import DutyHours


class ExclusionReason(Enum):
    """Why a name in the log adds no hours. Each value follows a list of such names."""

    PASSED_OVER = "were seldom sent when they would have been the nearest free unit"
    OCCASIONAL = "were sent only now and then"
    FROM_ELSEWHERE = "drove too long to have set off from where your units do"
    ANOTHER_AREA = "worked in an area of their own, away from the listed stations' units"
    TAKES_TURNS = "worked only while another vehicle at the same base was silent, as if they shared a crew"
    ACCOMPANIES = "hardly ever went to a call without another unit"


class DoubtReason(Enum):
    """Why some hours may be wrong. Each value is a clause, with a place for the units or bases in doubt."""

    FEW_CALLS = "there are too few calls to show when {} worked"
    PART_TIME = "{} worked for only part of the log"
    SOME_DAYS = "{} worked only some days of the week (--cycle week)"
    NEVER_NEEDED = "{} may have shared a crew with another vehicle"
    TAKES_TURNS = "{} seldom worked on the same days as the other units at the same base"
    MAYBE_A_NEIGHBOUR = "{} may belong to a neighbour, or to a station that is not listed"
    QUIET_BASE = "there are too few calls near {} to show whether a unit is there"
    UNSEEN_SHIFTS = "there are too few calls in a shift to show the shifts of {}"
    THIN_LOG = "the log has too few calls to show a unit that is seldom sent"
    CALLS_WITHOUT_A_ROW = "some calls went to vehicles that have no row"
    TOO_FEW_FOR_ITS_ROW = "the plan would give {} far more calls than the log does"


class Bias(Enum):
    """Which way the plan's hours are wrong, if a doubt is justified."""

    TOO_MANY = auto()
    TOO_FEW = auto()
    EITHER = auto()


class DoubtfulHours(NamedTuple):
    """Unit-hours a day that may be wrong, multiplied by the rough chance that they are."""

    why: DoubtReason
    name: str
    hours_a_day: float
    bias: Bias


class OnDuty(NamedTuple):
    """A unit that keeps regular hours."""

    vehicle: int | None  # None if it has no vehicle of its own
    base: int | None  # None if it roams
    hours: DutyHours
    jobs: Ints


@dataclass
class Findings:
    """What became of each vehicle of a fleet. A vehicle is an index into the fleet's names."""

    regular: list[OnDuty] = field(default_factory=list)
    pooled: dict[int, DutyHours] = field(default_factory=dict)  # vehicles that any shift may take
    excluded: dict[int, ExclusionReason] = field(default_factory=dict)
    doubts: list[DoubtfulHours] = field(default_factory=list)
