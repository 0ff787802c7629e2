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
from .crews import make_crews
from .intervals import REPLICATIONS
from .queues import OVERFLOWED, make_queue
from .replication import replicate
from .tally import AREA_IN_TIME, ATOMS, BINS, IN_TIME, SPANS, UNITS, Tally
from .world import World

_FIRST_PLACES, _MOST_PLACES = 1 << 8, 1 << 23  # in each priority's line
_SETTLED_PLACES = 1 << 14  # a line that is longer than this is taken never to settle, where that is in doubt
_PROBE_CALLS, _PROBE_LAPS = 2e6, 40
_NO_WAITS = np.zeros(0)


class Replications:
    """The same seed gives the same calls each time that they are run."""

    def __init__(self, instance: Instance, world: World, seed: int | tuple[int, ...], laps: float) -> None:
        self._instance, self._world, self._seed, self._laps = instance, world, seed, laps
        lap = instance.horizon_minutes
        settling = max(1440 + 30 * world.roster.on_scene.max() * instance.scene_factors.max(), laps * lap / 20)
        self._warm_up = 0.0 if instance.one_off else float(math.ceil(settling / lap))
        self._places = _FIRST_PLACES
        # Where units are kept from some calls, their capacity alone does not show whether the queue settles.
        self._in_doubt = instance.keeps_back and world.rules.queue_limit < 0 and not instance.one_off

    def tallies(self, slot_minutes: int, slots: Mapping[str, int], waits: Floats = _NO_WAITS) -> Iterator[Tally]:
        """`slots` has the number wanted for each optional table."""

        def run(stream: np.random.SeedSequence) -> Tally:
            return self._replicate(stream, self._warm_up, self._laps, slot_minutes, slots, waits)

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
        """A line that was never empty in the second half of a run is put to the same test in one far longer."""
        if self._in_doubt and tally.backlog_laps.max() >= max(2, (self._warm_up + self._laps) / 2):
            laps = max(_PROBE_LAPS, 4 * self._laps, math.ceil(_PROBE_CALLS / self._world.calls.expected[-1]))
            probe = self._replicate(np.random.SeedSequence(0), laps, 0.0, self._instance.horizon_minutes, {}, _NO_WAITS)
            if probe.backlog_laps.max() >= laps / 2:
                raise UnstableError.starved(self._instance.priorities[int(probe.backlog_laps.argmax())])
            self._in_doubt = False
        return tally

    def _replicate(
        self,
        stream: np.random.SeedSequence,
        warm_up: float,
        laps: float,
        slot_minutes: int,
        slots: Mapping[str, int],
        waits: Floats,
    ) -> Tally:
        world, priorities = self._world, self._instance.priorities
        later = np.random.SeedSequence(stream.entropy, spawn_key=(*stream.spawn_key, 0))
        while True:
            places = self._places
            tally, queue = self._blank(slot_minutes, slots, waits), make_queue(len(priorities), places)
            rngs = [np.random.Generator(np.random.SFC64(seeds)) for seeds in (stream, later)]
            starved = replicate(world, make_crews(world.roster), queue, tally, rngs[0], rngs[1], warm_up, float(laps))
            if (overflowed := queue.totals[OVERFLOWED]) < 0 and starved < 0:
                return tally
            if overflowed < 0 or places >= (_SETTLED_PLACES if self._in_doubt else _MOST_PLACES):
                raise UnstableError.starved(priorities[starved if overflowed < 0 else overflowed])
            self._places = max(self._places, 8 * places)

    def _blank(self, slot_minutes: int, slots: Mapping[str, int], waits: Floats) -> Tally:
        instance, world = self._instance, self._world
        count, (priorities, deadlines) = len(instance.starts_every(slot_minutes)), world.priorities.deadlines.shape
        units, atoms = len(world.roster.base), len(instance.atoms)
        return Tally(
            slot_minutes=float(slot_minutes),
            lap_minutes=float(instance.horizon_minutes),
            origin=float(instance.origin),
            once=instance.one_off is not None,
            slots_a_period=max(1, instance.period_minutes // slot_minutes),
            groups=np.zeros((count, priorities, int(world.calls.zone.max()) + 1, IN_TIME + deadlines)),
            spans=np.zeros((count, len(SPANS))),
            backlog_laps=np.zeros(priorities),
            waits=waits,
            waited=np.zeros((count, len(waits) + 1)),
            responses=np.zeros((slots.get("responses", 0), priorities, BINS)),
            units=np.zeros((slots.get("units", 0), units, len(UNITS))),
            atoms=np.zeros((slots.get("atoms", 0), atoms, len(ATOMS))),
            dispatch=np.zeros((slots.get("dispatch", 0), units, atoms, 2)),
            areas=np.zeros((slots.get("areas", 0), priorities, atoms, AREA_IN_TIME + deadlines)),
        )
