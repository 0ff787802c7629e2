"""The figures in the definition of "the same service", which the import, the search and the reports all follow.

A plan gives the same service as today's if all of these hold, for each priority with enough calls:

- The whole area is no worse than today.
- No district is more than one point worse than its own level of today.
- No hour is worse than today's worst hour, and no shift is busier than today's busiest.
"""

from .arrays import Bools, Floats

DISTRICT_LOSS = 0.01  # the most that a district's service level may fall

# As shares of all calls. With fewer, a simulation of any practical length could not show a loss of one point.
LEAST_PRIORITY_SHARE = 0.05
_LEAST_SHARE_IN_A_DISTRICT = 0.0025


def has_enough_calls(district_calls: Floats, all_calls: float) -> Bools:
    """For each district, whether it has enough calls of one priority to be held to a level for them."""
    return district_calls >= _LEAST_SHARE_IN_A_DISTRICT * all_calls
