"""Find the priorities and the unit types that a log names, and which types answer which priorities."""

import math
from dataclasses import dataclass

import numpy as np

from ....model.arrays import Floats, Ints
from ...files import InputError, checked_name, listed, quoted, suggestion
from ..log import Calls, ParsedLog
from ..request import Request

_MOST = {"priority": 20, "unit_type": 20, "district": 200}
_LONGEST_NAME = 100
# A unit type that took less than this share of a priority's calls is taken not to be meant for them.
_MIN_SHARE = 0.02


@dataclass(frozen=True)
class Tiers:
    """The priorities and unit types of a log. `ordered_by` says, for the notes, how the priorities were ordered."""

    priorities: tuple[str, ...]  # most urgent first. One blank name if all calls are alike
    unit_types: tuple[str | None, ...]  # commonest first. One None if all units are alike
    ordered_by: str

    def priority_of(self, calls: Calls) -> Ints:
        """Return the index of each call's priority, or -1 where it is blank."""
        return calls.label("priority").among(self.priorities) if self.priorities[0] else np.zeros(len(calls), np.int64)

    def unit_type_of(self, calls: Calls) -> Ints:
        """Return each call's unit type, which is that of most of its unit's calls. A blank is the first type."""
        kinds, unit = len(self.unit_types), calls.label("unit").code
        own = calls.label("unit_type").among([name or "" for name in self.unit_types])
        named = (unit >= 0) & (own >= 0)
        votes = np.bincount(unit[named] * kinds + own[named], minlength=(unit.max() + 2) * kinds).reshape(-1, kinds)
        return np.where(unit >= 0, votes.argmax(axis=1)[unit], np.maximum(own, 0))

    def shares(self, calls: Calls) -> Floats:
        """Return each priority's share of the calls that have one."""
        priority = self.priority_of(calls)
        counts = np.bincount(priority[priority >= 0], minlength=len(self.priorities))
        return np.asarray(counts / counts.sum())

    def answered(self, calls: Calls) -> Ints:
        """Return the number of calls, as [priority, unit type]."""
        priority, shape = self.priority_of(calls), (len(self.priorities), len(self.unit_types))
        pairs = (priority * shape[1] + self.unit_type_of(calls))[priority >= 0]
        return np.bincount(pairs, minlength=math.prod(shape)).reshape(shape)

    def handicaps(self, calls: Calls, in_plan: set[str | None]) -> Floats:
        """Return the first handicaps [priority, unit type]: 0, or infinity for a type that is not sent.

        Each priority keeps at least one of the types that are `in_plan`.
        """
        counts = self.answered(calls)
        # Too few calls cannot show that a type is never sent: three should have come its way by now.
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(1, counts.sum())
        barred = (counts < _MIN_SHARE * counts.sum(axis=1, keepdims=True)) & (counts < (expected - 3) / 4)
        staffed = np.array([not in_plan or name in in_plan for name in self.unit_types])
        has_a_type_left = (~barred & staffed).any(axis=1)
        barred[~has_a_type_left] = False
        return np.where(barred, math.inf, 0.0)


def find_tiers(parsed_log: ParsedLog, request: Request) -> Tiers:
    """Return the log's tiers. Priorities go in the order given, or else by their median response, fastest first."""
    calls = parsed_log.calls
    names = {role: checked_names(parsed_log, role, request.log.name) for role in _MOST}
    if request.priority_order and not names["priority"]:
        raise InputError(["--priority-order needs the column of priorities. Name it with --priority."])
    types = tuple(names["unit_type"]) or (None,)
    if request.priority_order:
        return Tiers(_in_given_order(names["priority"], request), types, "as --priority-order gives them")
    if not np.isfinite(calls.response).any():
        ordered_by = "in the order of their names, since no response is logged. Check it, and see --priority-order"
        return Tiers(tuple(sorted(names["priority"])) or ("",), types, ordered_by)
    minutes, priority = np.nan_to_num(calls.handling) + calls.response, calls.label("priority").among(names["priority"])
    logged = [minutes[(priority == k) & np.isfinite(minutes)] for k in range(len(names["priority"]))]
    order = np.argsort([np.median(own) if len(own) else math.inf for own in logged], kind="stable")
    ordered_by = "ordered by their median response, fastest first (--priority-order)"
    return Tiers(tuple(names["priority"][k] for k in order) or ("",), types, ordered_by)


def checked_names(parsed_log: ParsedLog, role: str, log_name: str) -> list[str]:
    """Return the values of a column, commonest first. Raises `InputError` if they cannot be names in an instance."""
    if role not in parsed_log.headings:
        return []
    names, where = parsed_log.calls.label(role).present, f"{log_name}, column {parsed_log.headings[role]}"
    option = f"--{role.replace('_', '-')}"
    if not names:
        raise InputError([f"{where}: it is blank in every row that is used. Name another with {option}."])
    if len(names) > _MOST[role]:
        remedy = "Name a column with fewer, or keep only some with --where."
        raise InputError([f"{where}: it has {len(names):,} values, and {option} takes at most {_MOST[role]}. {remedy}"])
    for name in names:
        try:
            if len(checked_name(name)) > _LONGEST_NAME:
                raise ValueError(f"is longer than the limit of {_LONGEST_NAME} characters for a name. Shorten it.")
        except ValueError as error:
            raise InputError([f"{where}: {quoted(name)} {error}"]) from None
    return names


def _in_given_order(names: list[str], request: Request) -> tuple[str, ...]:
    """Return the priorities as --priority-order lists them. Raises `InputError` unless it has each exactly once."""
    folded = {name.casefold(): name for name in names}
    order = [name if name in names else folded.get(name.casefold(), name) for name in request.priority_order]
    problems = []
    for name in order:
        if name not in names:
            hint = suggestion(name, names) or f" The log has {listed(names, 20)}."
            problems.append(f"--priority-order: no call has priority {quoted(name)}.{hint}")
    if missing := [name for name in names if name not in order]:
        problems.append(f"--priority-order leaves out {listed(missing, 20)}. List every priority, most urgent first.")
    if len(set(order)) < len(order):
        problems.append("--priority-order has a priority twice. List each once.")
    if problems:
        raise InputError(problems)
    return tuple(order)
