"""Turn the replications' tallies into measures."""

import math
from functools import cached_property

import numpy as np

from ..areas import PARTS
from ..arrays import Floats
from ..inputs.groups import groups_of, pooled
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from ..measures.ratios import RATIOS, TIMELINE_MINUTES, AreaTotals, Over, Subject, Totals
from ..measures.standards import Scores, Standard
from ..polling import Poll, carry_on
from .intervals import REPLICATIONS, Percentiles, Ratios, minutes_to_reach, ratio_of
from .running import Replications
from .scenario import Scenario, make_scenario
from .tally import ALL_BUSY, ATOMS, CALLS, IN_TIME, LATE_TRAVEL, LOST, SPANS, TRAVEL, UNITS, WAIT, WAIT_MET, Tally

_MOST_PERCENTILE_SLOTS = 336
_MOST_CALLS_BY_PART = 3e6

Counted = dict[tuple[Subject, Over], dict[str, Floats]]


class Simulation:
    """The simulator's answer for one plan, as a `MeasureSource`.

    Nothing is kept of a run but its totals, so asking for a table that was not counted simulates the same calls again.
    Over "time", a value is the mean over its slot.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        seed: int | tuple[int, ...],
        cycles: float,
        scenario: Scenario | None = None,
    ) -> None:
        self.instance, self.plan, self._seed, self.cycles = instance, plan, seed, cycles
        self.scenario = scenario or make_scenario(instance, plan)
        self._groups, self._runs = groups_of(instance), Replications(instance, self.scenario, seed, cycles)
        self._replay = self  # the run that gives the tables which this one does not count
        self._counted: Counted = {}
        self._kept: list[tuple[Floats, Floats]] = []  # each replication's `groups` and `spans`
        self._judged_responses: Floats = np.zeros((1, 1))
        self._duty: dict[Over, Floats] = {}
        self.calls = REPLICATIONS * cycles * self.scenario.calls.expected[-1]

    @property
    def facts(self) -> dict[str, float]:
        """The number of calls that were counted, and the widest interval on a standard's service level."""
        standards = {self.instance.lead, *self.instance.standards}
        intervals = [self.scores(one).intervals for one in standards if one.measure.has_deadline]
        widest = max(np.nan_to_num(one).max() for one in intervals if one is not None)
        return {"simulated_calls": round(self.calls), "precision_reached": float(widest)}

    def slot_starts(self, over: Over) -> Floats:
        return self.instance.starts_every(self._slot_minutes(over)).astype(float)

    def measures(self, subject: Subject, over: Over) -> dict[str, Floats]:
        if (subject, over) in self.count():
            return self.count()[subject, over]
        if subject == "dispatch":
            return self._replay._dispatch(over)
        if subject == "priorities" and over == "period":
            return self._from_kept(subject, over)
        ratios, replay = Ratios(RATIOS[subject]), self._replay
        for tally in replay._runs.tallies(self._slot_minutes(over), {subject: len(self.slot_starts(over))}):
            ratios.add(replay._totals(tally, subject, over))
        return ratios.measures()

    def scores(self, standard: Standard) -> Scores:
        calls, top, under = self.terms(standard)
        return Scores(standard, calls.mean(axis=0) / self.cycles, *ratio_of(top, under))

    def terms(self, standard: Standard) -> tuple[Floats, Floats, Floats]:
        """Return a standard's calls, numerator and denominator, each as [replication, district, period]."""
        terms = self._groups.terms(standard, self._counts)
        calls, top, under = (pooled(self.instance, term, standard.period_minutes) for term in terms)
        return calls, top, under

    def waiting(self, minutes: Floats, over: Over) -> dict[str, Floats]:
        ratios = Ratios({"wait_service_level": ("met", "calls")})
        for tally in self._replay._runs.tallies(self._slot_minutes(over), {}, minutes):
            calls = tally.groups[..., CALLS].sum(axis=(1, 2))
            ratios.add({"met": tally.waited.cumsum(axis=1)[:, :-1], "calls": calls[:, None]})
        return ratios.measures()

    def by_part_of_day(self) -> AreaTotals:
        """Return one cycle's totals by part of the day. A long run gives them from only its first calls."""
        run = self._replay._shortened(_MOST_CALLS_BY_PART)
        sums = sum(tally.areas for tally in run._runs.tallies(self.instance.horizon_minutes, {"areas": PARTS}))
        calls, served, travel, response, *in_time = np.moveaxis(np.divide(sums, REPLICATIONS * run.cycles), -1, 0)
        return AreaTotals(calls, calls, served, travel, response, np.array(in_time))

    def replications(self, over: Over) -> Totals:
        """Return the system's totals as [replication, slot], so that plans can be compared on the same calls."""
        spans = np.array([spans for _, spans in self._kept])
        minutes = None if over == "cycle" else self.instance.period_minutes
        counts = pooled(self.instance, self._counts, minutes, -3)
        return self._system(counts, pooled(self.instance, spans, minutes, -2), over)

    def shorten_replays(self, most_calls: float) -> None:
        """Take the tables that were not counted from only the first of the same calls."""
        self._replay = self._shortened(most_calls)

    def _shortened(self, most_calls: float) -> "Simulation":
        if self.calls <= most_calls:
            return self
        return self.with_cycles(math.ceil(self.cycles * most_calls / self.calls))

    def with_cycles(self, cycles: float) -> "Simulation":
        """Return a simulation of the same plan with the same random numbers, for another number of cycles."""
        return Simulation(self.instance, self.plan, self._seed, cycles, self.scenario)

    def minutes_to_reach(self, share: float) -> float:
        """Return a response time within which the lead standard would be met at this share, beyond the noise.

        Infinite if too many calls are lost, or if response times were not kept for each of its periods and districts.
        """
        instance, lead = self.instance, self.instance.lead
        calls, counts = self.terms(lead)[0].sum(axis=0)[0], self._judged_responses
        if lead.districts or len(counts) != len(instance.period_starts):
            return math.inf
        counts = np.add.reduceat(counts, instance.starts_every(lead.period_minutes) // instance.period_minutes)
        return minutes_to_reach(counts, share, calls)

    def count(self, poll: Poll = carry_on) -> Counted:
        """Run the simulation, unless that has been done, and return the tables that are always wanted."""
        self._counted = self._counted or self._count(poll)
        return self._counted

    def _count(self, poll: Poll) -> Counted:
        subjects: tuple[Subject, ...] = ("units", "atoms")
        ratios = {subject: Ratios(RATIOS[subject]) for subject in subjects}
        periods, by_period, overall = len(self.instance.period_starts), Percentiles(), Percentiles()
        slots, judged = periods if periods <= _MOST_PERCENTILE_SLOTS else 1, self.scenario.priorities.judged
        self._kept, self._judged_responses = [], np.zeros((1, 1))
        for tally in self._runs.tallies(self.instance.slot_minutes, {"responses": slots, "units": 1, "atoms": 1}):
            poll()
            for subject, sums in ratios.items():
                sums.add(self._totals(tally, subject, "cycle"))
            self._kept.append((tally.groups, tally.spans))
            responses = tally.responses.sum(axis=1) if len(judged) > 1 else tally.responses[:, 0]
            by_period.add(responses)
            by_priority = tally.responses.sum(axis=0)
            overall.add(np.vstack([by_priority.sum(axis=0), by_priority]) if len(judged) > 1 else by_priority)
            own = responses if judged.all() else tally.responses[:, judged.argmax()]
            self._judged_responses = self._judged_responses + own
        found: Counted = {(subject, "cycle"): sums.measures() for subject, sums in ratios.items()}
        self._counted = found  # so that what follows can read the counts
        percentiles = overall.measures()
        found["system", "cycle"] = self._from_kept("system", "cycle") | {
            name: values[:1] for name, values in percentiles.items()
        }
        found["priorities", "cycle"] = self._from_kept("priorities", "cycle") | {
            name: values[None, -len(judged) :] for name, values in percentiles.items()
        }
        found["system", "period"] = self._from_kept("system", "period") | (
            by_period.measures() if slots == periods else {}
        )
        return found

    @cached_property
    def _counts(self) -> Floats:
        """The counts of calls, as [field, replication, slot, priority, zone]."""
        self.count()
        return self._as_counts(np.array([groups for groups, _ in self._kept]))

    def _from_kept(self, subject: Subject, over: Over) -> dict[str, Floats]:
        """Return the measures of the system or the priorities, from the totals that were kept of each replication."""
        if subject == "system":
            totals = self.replications(over)
        else:
            minutes = None if over == "cycle" else self.instance.period_minutes
            totals = self._by_priority(pooled(self.instance, self._counts, minutes, -3))
        found = {}
        for name, (top, under) in RATIOS[subject].items():
            found[name], found[f"{name}_ci"] = ratio_of(
                *np.broadcast_arrays(totals[top], totals[under], totals["calls"])[:2]
            )
        return found

    def _dispatch(self, over: Over) -> dict[str, Floats]:
        """Return the dispatch frequencies. Only the pairs of unit and atom that some replication saw are worked on."""
        shape = (len(self.slot_starts(over)), len(self.plan), len(self.instance.atoms))
        seen = []
        for tally in self._runs.tallies(self._slot_minutes(over), {"dispatch": shape[0]}):
            places = np.flatnonzero(tally.dispatch.ravel() > 0)
            served = (tally.groups[..., CALLS] - tally.groups[..., LOST]).sum(axis=(1, 2))
            seen.append((places, tally.dispatch.ravel()[places], served))
        pairs = np.unique(np.concatenate([places for places, _, _ in seen]) // 2)
        ratios, slot = Ratios(RATIOS["dispatch"]), pairs // (shape[1] * shape[2])
        for places, counts, served in seen:
            sent = np.zeros((2, len(pairs)))  # at once, and after a wait
            sent[places % 2, pairs.searchsorted(places // 2)] = counts
            ratios.add({"sent": sent.sum(axis=0), "immediate": sent[0], "delayed": sent[1], "served": served[slot]})
        found: dict[str, Floats] = {}
        for name, values in ratios.measures().items():
            found[name] = np.zeros(shape)
            found[name].ravel()[pairs] = values
        return found

    def _slot_minutes(self, over: Over) -> int:
        lengths = {"cycle": self.instance.horizon_minutes, "period": self.instance.period_minutes}
        return lengths.get(over, TIMELINE_MINUTES)

    def _totals(self, tally: Tally, subject: Subject, over: Over) -> Totals:
        cycles = np.array([self.cycles], float)
        if subject == "atoms":
            return dict(zip(ATOMS, np.moveaxis(tally.atoms, 2, 0), strict=True)) | {"cycles": cycles}
        if subject == "units":
            totals = dict(zip(UNITS, np.moveaxis(tally.units, 2, 0), strict=True))
            duty = self.cycles * self._duty_minutes(over)
            return totals | {"served": totals["calls"], "duty_minutes": duty, "cycles": cycles}
        counts = self._as_counts(tally.groups)
        return self._by_priority(counts) if subject == "priorities" else self._system(counts, tally.spans, over)

    def _as_counts(self, groups: Floats) -> Floats:
        """Convert a tally's `groups` to the table of counts that all engines share."""
        seen = np.moveaxis(groups, -1, 0)
        served = seen[CALLS] - seen[LOST]
        response = served * self.scenario.priorities.turnout[:, None] + seen[WAIT] + seen[TRAVEL]
        chances = (seen[CALLS], seen[CALLS], served, seen[ALL_BUSY], seen[LOST], seen[ALL_BUSY] - seen[LOST])
        minutes = (seen[WAIT], seen[TRAVEL], seen[LATE_TRAVEL], response)
        return np.array([*chances, seen[WAIT_MET], *minutes, *seen[IN_TIME:]])

    def _by_priority(self, counts: Floats) -> Totals:
        return self._groups.by_priority(counts) | {"cycles": np.array([self.cycles], float)}

    def _system(self, counts: Floats, spans: Floats, over: Over) -> Totals:
        return {
            **self._groups.system(counts),
            **dict(zip(SPANS, np.moveaxis(spans, -1, 0), strict=True)),
            "minutes": self.cycles * np.diff(self.slot_starts(over), append=self.instance.horizon_minutes),
            "duty_minutes": self.cycles * self._duty_minutes(over).sum(axis=1),
            "cycles": np.array([self.cycles], float),
        }

    def _duty_minutes(self, over: Over) -> Floats:
        """Return the minutes on duty in one cycle, as [slot, unit]."""
        if over not in self._duty:
            instance, cycle = self.instance, self.instance.cycle_minutes
            edges = np.append(self.slot_starts(over), instance.horizon_minutes) + instance.origin
            so_far = np.zeros((len(edges), len(self.plan)))
            for row, unit in enumerate(self.plan):
                for start, end in unit.spells(cycle):
                    cycles, rest = np.divmod(edges - start, cycle)
                    so_far[:, row] += cycles * (end - start) + np.minimum(rest, end - start)
            self._duty[over] = np.diff(so_far, axis=0)
        return self._duty[over]
