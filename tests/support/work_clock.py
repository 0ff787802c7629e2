"""A clock that moves only when work is done, by what that work would take on a slow machine."""

import threading

from shiftcube.model.analytic.periodic import Solution
from shiftcube.model.native import compiling
from shiftcube.model.simulate import running
from shiftcube.optimize.anneal import chain, chains
from shiftcube.optimize.milp import solver


class WorkClock:
    def __init__(self, monkeypatch, cores=2):
        self.seconds, self._lock = 0.0, threading.Lock()
        monkeypatch.setattr(compiling, "time", self)
        monkeypatch.setattr(compiling._STOPWATCH, "_latest", None)
        monkeypatch.setattr(compiling._STOPWATCH, "paused_seconds", 0.0)
        monkeypatch.setattr(chains, "usable_cores", lambda: cores)
        charges = [
            (chain.Chain, "_anneal", lambda _, prices, moves, *rest: 0.002 * (1 + moves)),
            (Solution, "_run_cycle", lambda *_: 0.02),
            (running, "replicate", lambda world, *rest: world.calls.expected[-1] * (rest[-1] + rest[-2]) / 2e6),
            (solver, "_run", lambda _, stopping: 0.2),
        ]
        for owner, name, cost in charges:
            monkeypatch.setattr(owner, name, self._charging(getattr(owner, name), cost))

    def monotonic(self):
        return self.seconds

    process_time = monotonic

    def _charging(self, work, cost):
        def charged(*args):
            with self._lock:
                self.seconds += cost(*args)
            return work(*args)

        return charged
