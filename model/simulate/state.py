"""Everything that changes during one run of the simulator."""

from typing import NamedTuple

from .call_log import CallLog
from .queues import Queue
from .tally import Tally
from .unit_states import UnitStates


class RunState(NamedTuple):
    """The units, the waiting calls, the totals counted so far, and the log of calls if one is being replayed."""

    units: UnitStates
    queue: Queue
    tally: Tally
    log: CallLog
