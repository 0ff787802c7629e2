"""Run the replications, on all cores, and refuse a plan in which some priority's queue never settles."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..arrays import Floats
from ..errors import UnstableError
from ..inputs.instance import Instance
from ..native import usable_cores
from .boundaries import NONE_STARVED
from .call_log import NO_LOG
from .intervals import REPLICATIONS
from .queues import OVERFLOWED, make_queue
from .replication import replicate
from .scenario import Scenario
from .state import RunState
from .tally import NO_WAITS, Tally, make_tally
from .unit_states import make_unit_states

_FIRST_PLACES, _MOST_PLACES = 1 << 8, 1 << 23  # in each priority's queue
_SETTLED_PLACES = 1 << 14  # a queue that is longer than this is taken never to settle, where that is in doubt
_SETTLED_PLACES_TO_SCAN = 1 << 11  # the same, where every waiting call is looked at whenever a unit comes free
_PROBE_CALLS, _PROBE_CYCLES = 2e6, 40


class Replications:
    """The independent replications of one simulation. The same seed gives the same calls every time."""

    def __init__(self, instance: Instance, scenario: Scenario, seed: int | tuple[int, ...], cycles: float) -> None:
        self._instance, self._scenario, self._seed, self._cycles = instance, scenario, seed, cycles
        horizon_minutes = instance.horizon_minutes
        settling = max(
            1440 + 30 * scenario.roster.on_scene.max() * instance.scene_factors.max(), cycles * horizon_minutes / 20
        )
        self._warm_up = 0.0 if instance.one_off else float(math.ceil(settling / horizon_minutes))
        self._places = _FIRST_PLACES
        # Where units are kept from some calls, their capacity alone does not show whether the queue settles.
        is_choosy = instance.holds_units_back or scenario.travel.lacks_routes
        self._settled_places = _SETTLED_PLACES_TO_SCAN if scenario.travel.lacks_routes else _SETTLED_PLACES
        self._may_be_unstable = is_choosy and scenario.rules.queue_limit < 0 and not instance.one_off

    def tallies(self, slot_minutes: int, slots: Mapping[str, int], waits: Floats = NO_WAITS) -> Iterator[Tally]:
        """Run the replications and yield their tallies in order. `slots` has the number of slots for each optional
        table.
        """

        def run(stream: np.random.SeedSequence) -> Tally:
            return self._replicate(stream, self._warm_up, self._cycles, slot_minutes, slots, waits)

        streams, threads = np.random.SeedSequence(self._seed).spawn(REPLICATIONS), usable_cores()
        with ThreadPoolExecutor(threads) as pool:
            # Only a few are under way at a time, to bound memory and to answer Ctrl-C.
            under_way = deque(pool.submit(run, stream) for stream in streams[:threads])
            for stream in streams[threads:]:
                tally = under_way.popleft().result()
                under_way.append(pool.submit(run, stream))
                yield self._settled(tally)
            yield from (self._settled(future.result()) for future in under_way)

    def _settled(self, tally: Tally) -> Tally:
        """Return a tally, or raise an `UnstableError` if it points to a queue that never settles.

        A queue that was never empty in the second half of a run is put to the same test in a far longer run.
        """
        if self._may_be_unstable and tally.backlog_cycles.max() >= max(2, (self._warm_up + self._cycles) / 2):
            cycles = max(_PROBE_CYCLES, 4 * self._cycles, math.ceil(_PROBE_CALLS / self._scenario.calls.expected[-1]))
            probe = self._replicate(
                np.random.SeedSequence(0), cycles, 0.0, self._instance.horizon_minutes, {}, NO_WAITS
            )
            if probe.backlog_cycles.max() >= cycles / 2:
                raise UnstableError.starved(self._instance.priorities[int(probe.backlog_cycles.argmax())])
            self._may_be_unstable = False
        return tally

    def _replicate(
        self,
        stream: np.random.SeedSequence,
        warm_up: float,
        cycles: float,
        slot_minutes: int,
        slots: Mapping[str, int],
        waits: Floats,
    ) -> Tally:
        """Run one replication, and run it again with more places in the queue for as long as that overflows."""
        scenario, priorities = self._scenario, self._instance.priorities
        later = np.random.SeedSequence(stream.entropy, spawn_key=(*stream.spawn_key, 0))
        while True:
            places = self._places
            tally = make_tally(self._instance, scenario, slot_minutes, slots, waits)
            run = RunState(make_unit_states(scenario.roster), make_queue(len(priorities), places), tally, NO_LOG)
            rng, spare_rng = (np.random.Generator(np.random.SFC64(seeds)) for seeds in (stream, later))
            starved = replicate(scenario, run, rng, spare_rng, warm_up, float(cycles))
            overflowed = run.queue.totals[OVERFLOWED]
            if overflowed < 0:
                if starved != NONE_STARVED:
                    raise UnstableError.starved(priorities[starved])
                return tally
            if places >= (self._settled_places if self._may_be_unstable else _MOST_PLACES):
                raise UnstableError.starved(priorities[overflowed])
            self._places = max(self._places, 8 * places)
