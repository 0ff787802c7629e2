"""The moves of annealing. Each takes some shifts out of the roster and puts others in."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.caching import once_for_each
from ...model.native import helper, routine
from ..parameters import MOVES
from ..problem import Duties, base_of, duty_of

MOST_CHANGED = 8  # units that one move takes out, or puts in
_PARTNER_TRIES = 6
_RELAY_OVERLAP_HOURS = 2.0  # shifts that share more hours than this seldom move together
RELOCATE, MOVE_RELAY, SWAP, RETIME, REBUILD, RETYPE, DROP, ADD = range(8)


class Options(NamedTuple):
    """What a move may choose from."""

    near: Ints  # [base, k]: the other bases, most alike first
    similar: Ints  # [duty, k]: the duties that can be chosen, most alike first
    as_type: Ints  # [duty, unit type]: the most alike of those that are of that type, or else the duty itself
    unit_type: Ints  # [duty]
    droppable: Bools
    pinned: Bools
    available: Floats  # [duty, cell]: hours
    hours_cost: Floats  # [duty]: its cost, in hours of the cheapest shift
    mix: Floats  # cumulative chances of the kinds of move


class Move(NamedTuple):
    """One move, as it is drawn."""

    out: Ints  # positions in the roster, up to a -1
    into: Ints  # keys, up to a -1
    uncovered: Floats  # [cell]
    random: Ints  # the generator's state


@once_for_each
def options_of(duties: Duties) -> Options:
    """Return what moves need to know of a search's duties and bases."""
    weights = np.array(MOVES.weights)
    if not duties.chosen.any():
        weights[RETIME:] = 0
    elif duties.bases * len(duties) < MOVES.few_pairs:
        weights[[DROP, ADD]] *= 10
    if len(np.unique(duties.unit_type[duties.droppable])) < 2:
        weights[RETYPE] = 0
    if duties.steady:  # with no shifts, these two are much like relocating
        weights[[MOVE_RELAY, SWAP]] /= 5
    return Options(
        duties.near,
        duties.similar,
        _as_type(duties, duties.similar),
        duties.unit_type,
        duties.droppable,
        duties.pinned,
        duties.available * duties.minutes / 60,
        duties.cost / duties.hour_cost,
        weights.cumsum() / weights.sum(),
    )


def _as_type(duties: Duties, similar: Ints) -> Ints:
    """Return, as [duty, unit type], the most alike duty of that type, or the duty itself if there is none."""
    found = np.repeat(np.arange(len(duties))[:, None], len(duties.instance.unit_types), axis=1)
    for unit_type in np.unique(duties.unit_type[duties.chosen]):
        others = np.flatnonzero(duties.unit_type != unit_type)
        found[others, unit_type] = similar[others, (duties.unit_type[similar[others]] == unit_type).argmax(axis=1)]
    return found


def make_move(cells: int, seed: int) -> Move:
    return Move(
        np.zeros(MOST_CHANGED + 1, np.int64),
        np.zeros(MOST_CHANGED + 1, np.int64),
        np.zeros(cells),
        np.array([seed], np.uint64),
    )


@helper
def uniform(move: Move) -> float:
    """Draw from 0 to 1 by SplitMix64. NumPy's generators cannot be used where there is no reference counting."""
    move.random[0] += np.uint64(0x9E3779B97F4A7C15)
    z = move.random[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


@helper
def _one_of(move: Move, ranked: Ints, usual: float) -> int:
    """Draw from a ranked list: mostly one of the first `usual` or so, and sometimes any."""
    if uniform(move) < MOVES.anywhere:
        return int(ranked[int(uniform(move) * len(ranked))])
    return int(ranked[int(-usual * np.log(1 - uniform(move))) % len(ranked)])


@helper
def _shared_hours(options: Options, duty: int, other: int) -> float:
    """Return the hours for which two duties are both available."""
    hours = 0.0
    for cell in range(options.available.shape[1]):
        hours += min(options.available[duty, cell], options.available[other, cell])
    return hours


@helper
def _touching(options: Options, duty: int, other: int) -> bool:
    """Whether two duties overlap, or one follows the other."""
    one, two, found = options.available[duty], options.available[other], False
    for cell in range(len(one)):
        found |= (one[cell] > 0 or one[cell - 1] > 0) and (two[cell] > 0 or two[cell - 1] > 0)
    return found


@routine
def _partner(options: Options, roster: Ints, move: Move, unit: int, taken: int, usual: float) -> int:
    """Draw a row at or near a row's base, on duty with it or next to it, and not yet taken out. -1 is none."""
    bases = len(options.near)
    for _ in range(_PARTNER_TRIES):
        base = base_of(roster[unit], bases)
        base = base if uniform(move) * usual < 1 else _one_of(move, options.near[base], usual)
        found, seen = -1, 0
        for other in range(len(roster)):
            if base_of(roster[other], bases) == base and not options.pinned[duty_of(roster[other], bases)]:
                free = _touching(options, duty_of(roster[unit], bases), duty_of(roster[other], bases))
                for k in range(taken):
                    free &= move.out[k] != other
                seen += free
                found = other if free and uniform(move) * seen < 1 else found
        if found >= 0:
            return found
    return -1


@helper
def _move_relay(options: Options, roster: Ints, move: Move, unit: int) -> int:
    """Move a shift to another base with those that it relieves or is relieved by. Returns how many move."""
    bases, moved = len(options.near), 1
    base = base_of(roster[unit], bases)
    target = _one_of(move, options.near[base], MOVES.near)
    move.into[0] = roster[unit] - base + target
    for other in range(len(roster)):
        duty = duty_of(roster[other], bases)
        if (
            other != unit
            and base_of(roster[other], bases) == base
            and not options.pinned[duty]
            and moved < MOST_CHANGED
        ):
            follows, overlap = False, 0.0
            for k in range(moved):
                follows |= _touching(options, duty, duty_of(move.into[k], bases))
                overlap += _shared_hours(options, duty, duty_of(move.into[k], bases))
            if follows and (overlap <= _RELAY_OVERLAP_HOURS or uniform(move) < MOVES.elsewhere):
                move.out[moved], move.into[moved] = other, roster[other] - base + target
                moved += 1
    return moved


@helper
def _worth_adding(options: Options, move: Move, unit_type: int, worth: float) -> int:
    """Return the duty of a type that best covers the uncovered hours for its cost, give or take an hour, or -1."""
    duty, best = -1, 0.0
    for option in options.similar[0]:
        gain = 2 * uniform(move) - 1 - options.hours_cost[option]
        for cell in range(len(move.uncovered)):
            gain += worth * min(move.uncovered[cell], options.available[option, cell])
        if gain > best and options.unit_type[option] == unit_type:
            duty, best = option, gain
    return duty


@helper
def _rebuild(options: Options, roster: Ints, move: Move, unit: int) -> tuple[int, int]:
    """Take out two to four neighbours, and cover about the same hours with other shifts at their bases."""
    bases, taken, hours = len(options.near), 1, options.available
    for _ in range(1 + int(2.5 * uniform(move) ** 2)):
        other = _partner(options, roster, move, move.out[int(uniform(move) * taken)], taken, MOVES.near)
        if other >= 0 and options.droppable[duty_of(roster[other], bases)]:
            move.out[taken] = other
            taken += 1
    for cell in range(hours.shape[1]):
        move.uncovered[cell] = 0.0
        for k in range(taken):
            move.uncovered[cell] += hours[duty_of(roster[move.out[k]], bases), cell]
    duty, added = _one_of(move, options.similar[duty_of(roster[unit], bases)], MOVES.wide), 0
    worth = 1.3 + 2 * uniform(move)  # of covering an hour, in hours of the cheapest shift
    while duty >= 0:
        home, most = unit, -1.0
        for k in range(taken):
            shared = _shared_hours(options, duty, duty_of(roster[move.out[k]], bases)) + 3 * uniform(move)
            home, most = (move.out[k], shared) if shared > most else (home, most)
        duty = options.as_type[duty, options.unit_type[duty_of(roster[home], bases)]]
        move.into[added] = duty * bases + base_of(roster[home], bases)
        added += 1
        for cell in range(hours.shape[1]):
            move.uncovered[cell] = max(0.0, move.uncovered[cell] - hours[duty, cell])
        duty = _worth_adding(options, move, options.unit_type[duty], worth) if added <= taken else -1
    return taken, added


@helper
def _retype(options: Options, roster: Ints, move: Move, unit: int) -> int:
    """Change a shift's unit type, perhaps with its base or its hours, or exchange types with a neighbour."""
    bases, types = len(options.near), options.as_type.shape[1]
    duty, base = duty_of(roster[unit], bases), base_of(roster[unit], bases)
    own = options.unit_type[duty]
    if uniform(move) < 1 / 3:
        other = move.out[1] = _partner(options, roster, move, unit, 1, MOVES.wide)
        if other < 0 or not options.droppable[duty_of(roster[other], bases)]:
            return 0
        theirs = duty_of(roster[other], bases)
        move.into[0] = options.as_type[duty, options.unit_type[theirs]] * bases + base
        move.into[1] = options.as_type[theirs, own] * bases + base_of(roster[other], bases)
        return 2
    if uniform(move) < MOVES.elsewhere:
        duty = _one_of(move, options.similar[duty], MOVES.near)
    if uniform(move) < 0.5:
        base = _one_of(move, options.near[base], MOVES.wide)
    move.into[0] = options.as_type[duty, (own + 1 + int(uniform(move) * (types - 1))) % types] * bases + base
    return 1


@routine
def draw_move(options: Options, roster: Ints, move: Move) -> tuple[int, int]:
    """Fill in a random move, and return how many units it takes out and puts in. (0, 0) is no move."""
    bases, kind, chance = len(options.near), 0, uniform(move)
    while chance > options.mix[kind] and kind < ADD:
        kind += 1
    if kind == ADD or not len(roster):
        duties = options.similar[0]
        move.into[0] = duties[int(uniform(move) * len(duties))] * bases + int(uniform(move) * bases)
        return 0, 1
    unit = move.out[0] = int(uniform(move) * len(roster))
    duty, base = duty_of(roster[unit], bases), base_of(roster[unit], bases)
    if options.pinned[duty] or (kind >= RETIME and not options.droppable[duty]):
        return 0, 0
    if kind == RELOCATE:
        move.into[0] = duty * bases + _one_of(move, options.near[base], MOVES.wide)
    elif kind == MOVE_RELAY:
        moved = _move_relay(options, roster, move, unit)
        return moved, moved
    elif kind == SWAP:
        other = move.out[1] = _partner(options, roster, move, unit, 1, MOVES.wide)
        if other < 0:
            return 0, 0
        # Units on one shift have nothing to exchange, so the second moves on instead.
        there = base_of(roster[other], bases)
        onward = (
            _one_of(move, options.near[there], MOVES.near)
            if duty_of(roster[other], bases) == duty or uniform(move) < MOVES.elsewhere
            else base
        )
        move.into[0], move.into[1] = duty * bases + there, roster[other] - there + onward
        return 2, 2
    elif kind == RETIME:
        there = _one_of(move, options.near[base], MOVES.near) if uniform(move) < MOVES.elsewhere else base
        move.into[0] = _one_of(move, options.similar[duty], MOVES.near) * bases + there
    elif kind == REBUILD:
        return _rebuild(options, roster, move, unit)
    elif kind == RETYPE:
        changed = _retype(options, roster, move, unit)
        return changed, changed
    return 1, int(kind != DROP)


@helper
def apply_move(roster: Ints, move: Move, taken: int, added: int, result: Ints) -> int:
    """Write the new roster, in order, and return its length."""
    size = 0
    for unit in range(len(roster)):
        kept = True
        for k in range(taken):
            kept &= move.out[k] != unit
        result[size] = roster[unit]
        size += kept
    for key in move.into[:added]:
        size = insert(result, size, key)
    return size


@helper
def insert(roster: Ints, size: int, key: int) -> int:
    """Insert a key into the first `size` of a sorted roster, and return the new size."""
    at = size
    while at and roster[at - 1] > key:
        roster[at] = roster[at - 1]
        at -= 1
    roster[at] = key
    return size + 1
