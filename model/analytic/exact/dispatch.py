"""The dispatch rule, computed by sums over sets of full dispatch groups, so that no loop runs over states and atoms.

A dispatch group is the units of one type at one base, and it is full when none of them is free. A call reaches it when
every dispatch group before it on the call's list is full. The free units of the dispatch groups that tie there are then
equally likely. A stream is the calls of one priority from one atom.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...native import allocating_kernel, helper
from .space import LOW, TILE, Space

_SENT, _DRIVE, _IN_TIME, _LONGER = range(4)


class DispatchRanks(NamedTuple):
    """The order in which each stream of calls tries a stage's dispatch groups."""

    dispatch_group_of: Ints  # [digit]: its dispatch group, as a number from 0, or -1 for a spare digit
    rank: Ints  # [stream, dispatch group], equal where they tie
    ties: Ints  # [pattern, digit]: equal for digits that tie. Priorities differ only if their handicaps tie otherwise
    pattern: Ints  # [stream]


class Streams(NamedTuple):
    """Each stream's share of the calls, and how well each dispatch group would serve it."""

    share: Floats  # [stream]
    longer: Floats
    minutes: Floats  # [dispatch group, stream]
    in_time: Floats  # [deadline, dispatch group, stream]


@helper
def _find_full(space: Space, dispatch_group_of: Ints, dispatch_groups: int, full: Ints) -> None:
    """Fill in, for each state, the bit set of the dispatch groups that have no free unit."""
    for lane in range(TILE):
        full[lane] = (1 << dispatch_groups) - 1
        for digit in range(LOW):
            if dispatch_group_of[digit] >= 0 and not lane >> digit & 1:
                full[lane] &= ~(1 << dispatch_group_of[digit])
    for tile in range(len(space.digits) - 1, -1, -1):
        mask = -1
        for digit in range(LOW, len(dispatch_group_of)):
            if space.digits[tile, digit] < space.size[digit]:
                mask &= ~(1 << dispatch_group_of[digit])
        for lane in range(TILE):
            full[tile * TILE + lane] = full[lane] & mask


@helper
def _ahead(rank: Ints, stream: int, dispatch_group: int) -> int:
    """Return the bit set of the dispatch groups that come before this one on a stream's list."""
    mask = 0
    for other in range(rank.shape[1]):
        mask |= (rank[stream, other] < rank[stream, dispatch_group]) << other
    return mask


@helper
def _share_of_tie(space: Space, ties: Ints, digit: int, tile: int, out: Floats) -> None:
    """Fill in, for each state of a tile, a digit's share of the free units that tie with it."""
    high = 0
    for other in range(LOW, len(ties)):
        if ties[other] == ties[digit]:
            high += space.size[other] - space.digits[tile, other]
    for lane in range(TILE):
        out[lane] = high
    for other in range(LOW):
        if ties[other] == ties[digit]:
            for lane in range(TILE):
                out[lane] += 1 - (lane >> other & 1)
    free = space.size[digit] - space.digits[tile, digit]
    for lane in range(TILE):
        own = 1 - (lane >> digit & 1) if digit < LOW else free
        out[lane] = own / max(out[lane], 1.0)


@helper
def sum_over_sets(values: Floats, width: int, supersets: bool) -> None:
    """Replace each set's row of `width` values by the sum over its subsets, or over its supersets."""
    span = width
    if width == 1 and supersets and len(values) >= 4:  # the shortest spans, in one pass
        for k in range(0, len(values), 4):
            low, high = values[k + 1] + values[k + 3], values[k + 2] + values[k + 3]
            values[k], values[k + 1], values[k + 2] = values[k] + values[k + 2] + low, low, high
        span = 4
    while span < len(values):
        source, target = (span, 0) if supersets else (0, span)
        for block in range(0, len(values), 2 * span):
            into, added = values[block + target :], values[block + source :]
            for k in range(span):
                into[k] += added[k]
        span *= 2


@allocating_kernel
def fill_tables(space: Space, lists: DispatchRanks, streams: Streams, full: Ints) -> None:
    """Fill the space's digits and its zeroed tables, and each state's `full` dispatch groups."""
    dispatch_group_of, dispatch_groups, tiles = lists.dispatch_group_of, lists.rank.shape[1], len(space.digits)
    for tile in range(1, tiles):
        carry = 1
        for digit in range(LOW, len(dispatch_group_of)):
            value = space.digits[tile - 1, digit] + carry
            carry = value > space.size[digit]
            space.digits[tile, digit] = 0 if carry else value
    _find_full(space, dispatch_group_of, dispatch_groups, full)
    width = 4 if len(space.longer) else 3
    reaching, share = np.empty((len(lists.ties), width << dispatch_groups)), np.empty(TILE)
    seen, used = np.empty(2 * tiles + 1, np.int32), TILE  # the first entry stays zero
    for dispatch_group in range(dispatch_groups):
        for sums in reaching:
            for k in range(len(sums)):
                sums[k] = 0.0
        for stream, calls in enumerate(streams.share):
            sums = reaching[lists.pattern[stream], width * _ahead(lists.rank, stream, dispatch_group) :]
            sums[_SENT] += calls
            sums[_DRIVE] += calls * streams.minutes[dispatch_group, stream]
            sums[_IN_TIME] += calls * streams.in_time[0, dispatch_group, stream]
            if len(space.longer):
                sums[_LONGER] += calls * streams.longer[stream]
        for sums in reaching:
            sum_over_sets(sums, width, False)
        for digit in range(len(dispatch_group_of)):
            if dispatch_group_of[digit] == dispatch_group:
                used = _fill_digit(space, lists.ties, digit, full, reaching, share, seen, used)


@helper
def _fill_digit(
    space: Space, ties: Ints, digit: int, full: Ints, reaching: Floats, share: Floats, seen: Ints, used: int
) -> int:
    """Fill in the tables' entries for one digit, and return how much of the tables is used afterwards.

    An entry that repeats an earlier one is stored only once. `seen` is scratch space for a hash table of them.
    """
    width = 4 if len(space.longer) else 3
    for slot in range(len(seen)):
        seen[slot] = 0
    lane_step, tile_step = space.stride[digit] % TILE, space.stride[digit] // TILE
    for tile in range(len(space.digits)):
        if space.digits[tile, digit] == space.size[digit]:
            continue
        digest = 0.0
        for pattern in range(len(ties)):
            _share_of_tie(space, ties[pattern], digit, tile, share)
            for lane in range(TILE):
                if not lane & lane_step:
                    sums, at = reaching[pattern, width * full[tile * TILE + lane] :], used + lane + lane_step
                    space.arrivals[at] += share[lane] * sums[_SENT]
                    space.drives[at] += share[lane] * sums[_DRIVE]
                    if len(space.in_time):
                        space.in_time[tile * TILE + lane] += share[lane] * sums[_IN_TIME]
                    if len(space.longer):
                        space.longer[at] += share[lane] * sums[_LONGER]
                    digest += share[lane] * sums[_SENT] * (lane + 1.618) ** 2
        slot = int(digest * 1e9) % len(seen)
        while seen[slot] and not _same(space, seen[slot], used):
            slot = (slot + 1) % len(seen)
        if seen[slot]:
            _wipe(space, used)
        else:
            seen[slot], used = used, used + TILE
        space.entry[tile + tile_step, digit] = seen[slot]
    return used


@helper
def _wipe(space: Space, entry: int) -> None:
    """Set one entry of the tables back to zero."""
    for lane in range(TILE):
        space.arrivals[entry + lane] = space.drives[entry + lane] = 0.0
    if len(space.longer):
        for lane in range(TILE):
            space.longer[entry + lane] = 0.0


@helper
def _same(space: Space, one: int, other: int) -> bool:
    """Return whether two entries of the tables are equal."""
    differences = 0
    for lane in range(TILE):
        differences += space.arrivals[one + lane] != space.arrivals[other + lane]
        differences += space.drives[one + lane] != space.drives[other + lane]
    if len(space.longer):
        for lane in range(TILE):
            differences += space.longer[one + lane] != space.longer[other + lane]
    return differences == 0


@allocating_kernel
def sent_to_streams(space: Space, lists: DispatchRanks, state: Floats, out: Floats) -> None:
    """Fill in the chance that a call of each stream is sent a unit of each digit at once, as [digit, stream]."""
    dispatch_groups = lists.rank.shape[1]
    full = np.empty(space.stride[-1], np.int32)
    _find_full(space, lists.dispatch_group_of, dispatch_groups, full)
    chance, share = np.empty(1 << dispatch_groups), np.empty(TILE)
    for digit in range(len(out)):
        for pattern in range(len(lists.ties)):
            for k in range(len(chance)):
                chance[k] = 0.0
            for tile in range(len(space.digits)):
                _share_of_tie(space, lists.ties[pattern], digit, tile, share)
                for lane in range(TILE):
                    chance[full[tile * TILE + lane]] += share[lane] * state[tile * TILE + lane]
            sum_over_sets(chance, 1, True)
            for stream in range(len(lists.rank)):
                if lists.pattern[stream] == pattern:
                    out[digit, stream] = chance[_ahead(lists.rank, stream, lists.dispatch_group_of[digit])]
