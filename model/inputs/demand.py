"""When calls come, from where, and of which priority."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Demand:
    """Calls per hour, [row, atom]. A row holds from its start until the next; the first starts at 0."""

    starts: Ints
    calls_per_hour: Floats
    cycle_minutes: int
    # Each priority's part of an atom's calls, [row, priority, atom]. An axis along which it is the same has length 1.
    split: Floats = field(default_factory=lambda: np.ones((1, 1, 1)))

    def rates(self, row: int) -> Floats:
        """Return the calls per hour in one row of the demand, as [priority, atom]."""
        return np.asarray(self.split[row % len(self.split)] * self.calls_per_hour[row])

    @cached_property
    def priority_calls(self) -> Floats:
        """Expected calls in one cycle, [priority, atom]."""
        if len(self.split) == 1:
            return np.asarray(self.split[0] * self.atom_calls)
        hours = np.diff(self.starts, append=self.cycle_minutes) / 60
        return np.asarray((self.split * (hours[:, None] * self.calls_per_hour)[:, None]).sum(axis=0))

    @cached_property
    def per_minute(self) -> Floats:
        """The calls a minute from all atoms together, in each row."""
        return np.asarray(self.calls_per_hour.sum(axis=1) / 60)

    @cached_property
    def atom_calls(self) -> Floats:
        """Expected calls from each atom in one cycle."""
        return np.diff(self.starts, append=self.cycle_minutes) @ self.calls_per_hour / 60

    @cached_property
    def calls(self) -> float:
        """The expected number of calls in one cycle."""
        return float(self.atom_calls.sum())

    @cached_property
    def mixes(self) -> tuple[Floats, Ints]:
        """The shares of calls [mix, priority, atom], and each row's mix. Rows without calls take the cycle's shares."""
        shares: list[Floats] = []
        mix = np.zeros(len(self.starts), np.int64)
        for row in range(len(self.starts)):
            weights = self.rates(row) if self.per_minute[row] else self.priority_calls
            share = weights / weights.sum()
            if not shares or not np.allclose(share, shares[-1], rtol=1e-12, atol=0):
                shares.append(share)
            mix[row] = len(shares) - 1
        return np.array(shares), mix
