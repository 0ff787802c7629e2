"""Under a limit on changes to today's plan, a move that would pass it takes the place of an earlier change."""

from ...model.arrays import Ints
from ...model.native import helper, routine
from ..parameters import MOVES
from ..problem import NO_LIMIT, Rules, base_of, duty_of, rows_kept
from .moves import Move, insert, uniform


@helper
def _surplus(rows: Ints, other: Ints, place: int) -> bool:
    """Whether the row at a place is one that the other roster does not have, even counting repeats."""
    copies = 0
    for key in other:
        copies += key == rows[place]
    return place >= copies and rows[place - copies] == rows[place]


@helper
def _undo_one(rules: Rules, move: Move, old: Ints, roster: Ints, size: int, drop: bool, restore: bool) -> int:
    """Drop a new row, or restore one of today's, or both. Those that the move itself changed are left alone.

    With both, the row that is restored is likely to be the one that the other had replaced.
    """
    bases, rows, dropped, seen = len(rules.capacity), roster[:size], -1, 0.0
    for place in range(size):
        if drop and _surplus(rows, rules.today, place) and not _surplus(rows, old, place):
            seen += 1
            dropped = place if uniform(move) * seen < 1 else dropped
    restored, seen = -1, 0.0
    for place, key in enumerate(rules.today):
        if restore and _surplus(rules.today, old, place) and _surplus(rules.today, rows, place):
            related = dropped >= 0 and (
                duty_of(key, bases) == duty_of(rows[dropped], bases)
                or base_of(key, bases) == base_of(rows[dropped], bases)
            )
            weight = 10.0 if related else 1.0
            seen += weight
            restored = key if uniform(move) * seen < weight else restored
    if dropped >= 0 and (size > 1 or restored >= 0):
        size -= 1
        for place in range(dropped, size):
            roster[place] = roster[place + 1]
    return insert(roster, size, restored) if restored >= 0 else size


@routine
def undo_others(rules: Rules, move: Move, old: Ints, roster: Ints, size: int, must_undo: bool) -> int:
    """Bring the roster that a move made within the limit, if that can be done. Returns its length.

    Now and then, and always with `must_undo`, it undoes a change that it need not, since no other move is likely to.
    """
    if rules.most_changes == NO_LIMIT:
        return size
    unasked = must_undo or uniform(move) < MOVES.undo
    for _ in range(len(move.out)):
        kept = rows_kept(rules.today, roster[:size])
        drop, restore = size - kept > rules.most_changes, len(rules.today) - kept > rules.most_changes
        if not (drop or restore or unasked):
            break
        both = uniform(move) < 0.5
        if not (drop or restore):
            drop = uniform(move) < 0.5
            restore = not drop
        size, unasked = _undo_one(rules, move, old, roster, size, drop or both, restore or both), False
    return size
