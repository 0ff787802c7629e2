"""One pass down every atom's dispatch list: who is sent, and who else is busy when they are.

Learning that a unit is busy multiplies each other unit's odds of being busy by the ratio that their pair shows. So
neighbours are busy together, which Larson's correction factors cannot express. The chance that all are busy comes from
the chain of the number in the system; the pass works on the remaining states.
"""

import numpy as np

from ..arrays import Floats
from ..compiled import helper
from ..simd import load_row, splat_row, store
from ..trajectory import calibrate
from .layout import ROW, Area, Crew, split

_TINY = 1e-12
# Each further busy unit is partly old news, so its factor counts for this much less than the one before.
# Fitted against the exact engine; anything from 0.8 to 0.95 keeps hourly service levels within a point.
_DISCOUNT = 0.9
_TAIL = 0.015  # with a coarser cutoff than this, response times alone are followed down to here


@helper
def list_units(area: Area, geography: int, mix: int, crew: Crew, n: int) -> None:
    """Prepare a crew whose `base` and `on_scene` are filled in."""
    for base in range(len(crew.count)):
        crew.count[base] = 0
    for unit in range(n):
        crew.count[crew.base[unit]] += 1
        crew.mean_drive[unit] = area.mean_minutes[geography, mix, crew.base[unit]]
        crew.rate[unit] = 1 / (crew.on_scene[unit] + area.travel_in_service * crew.mean_drive[unit])
    end = 0
    for base in range(len(crew.count)):
        end += crew.count[base]
        crew.first[base] = end
    for unit in range(n):
        crew.first[crew.base[unit]] -= 1
        crew.members[crew.first[crew.base[unit]]] = unit
    for atom in range(len(crew.ranks)):
        order, ranks, k = area.order[geography, atom], crew.ranks[atom], np.uint64(0)
        for rank in range(len(order)):
            ranks[k] = rank
            k += np.uint64(crew.count[order[rank]] > 0)


@helper
def _fill_ratios(crew: Crew, n: int, width: int, state: Floats, floor: float) -> None:
    """Each unit's odds of being free, and the factors that another's being busy or free puts on them."""
    busy, covariance, _ = split(state, n)
    chance, odds, scale = crew.tie[n : 2 * n], crew.tie[2 * n : 3 * n], 1 / (1 - floor)
    for a in range(n):
        chance[a] = min(max((busy[a] - floor) * scale, _TINY), 1 - 1e-6)
        odds[a] = chance[a] / (1 - chance[a])
    for a in range(width):
        crew.odds[width + a] = 1 / odds[a] if a < n else 0.0
    for b in range(n):
        after_busy, after_free, pairs = crew.after_busy[b * width :], crew.after_free[b * width :], covariance[b * n :]
        for a in range(n):
            both = (pairs[a] + busy[a] * busy[b] - floor) * scale
            most = min(chance[a], chance[b])
            least = max(chance[a] + chance[b] - 1, 0.0)
            both = min(max(both, least + 1e-3 * (most - least)), most - 1e-3 * (most - least))
            after_busy[a] = min((chance[b] - both) / both * odds[a], 4.0)
            after_free[a] = (1 - chance[a] - chance[b] + both) / (chance[a] - both) * odds[a]
        for a in range(0, width, ROW):
            store(crew.joint, b * width + a, splat_row(0.0))
        crew.sent[b] = crew.drive[b] = 0.0
        crew.tie[b] = 1.0
        first, mates = crew.first[crew.base[b]], crew.count[crew.base[b]]
        if mates > 1:  # a free unit is likelier to be the one sent when the others at its base are busy
            free = 0.0
            for a in crew.members[first : first + mates]:
                free += (a != b) * after_free[a] / (after_free[a] + odds[a])
            crew.tie[b] = 1 / (1 + free)
            free *= (mates - 2) / (mates - 1)
            for a in crew.members[first : first + mates]:
                after_free[a] *= (1 + free) / (2 + free)


@helper
def _add_joint(crew: Crew, unit: int, width: int, calls: float) -> None:
    """Add the calls that the unit takes while each other unit is busy."""
    for a in range(0, width, ROW):
        at = unit * width + a
        odds = load_row(crew.odds, a) * load_row(crew.after_free, at)
        store(crew.joint, at, load_row(crew.joint, at) + splat_row(calls) / (splat_row(1.0) + odds))


@helper
def _learn_busy(crew: Crew, unit: int, width: int, trust: float) -> None:
    for a in range(0, width, ROW):
        factor = splat_row(1 - trust) + splat_row(trust) * load_row(crew.after_busy, unit * width + a)
        store(crew.odds, a, load_row(crew.odds, a) * factor * load_row(crew.others, len(crew.others) // 2 + a - unit))


@helper
def _walk(
    area: Area, geography: int, atom: int, share: float, crew: Crew, n: int, width: int, cutoff: float, weight: float, out: Floats
) -> float:
    """Go down one atom's list until less than `cutoff` of its calls get further. Returns P(in time).

    The last unit reached is charged with those further calls too, but not credited with reaching them in time.
    """
    for a in range(0, width, ROW):
        store(crew.odds, a, load_row(crew.odds, width + a))
    order, ranks, odds = area.order[geography, atom], crew.ranks[atom], crew.odds
    reaching, in_time, left, trust = 1.0, 0.0, n, 1.0
    for place in range(len(ranks)):
        rank = ranks[place]
        first, mates = crew.first[order[rank]], crew.count[order[rank]]
        left -= mates
        passing, total = reaching, 0.0
        if mates == 1:
            passing /= 1 + odds[crew.members[first]]
        else:
            for k in range(first, first + mates):
                unit = crew.members[k]
                total += crew.tie[unit] * odds[unit] / (1 + odds[unit])
                given = 1.0 * odds[unit]
                for earlier in range(first, k):
                    given *= crew.after_busy[crew.members[earlier] * width + unit]
                passing /= 1 + given
        last = passing < cutoff or left == 0
        taken = reaching if last else reaching - passing
        in_time += taken * area.in_time[geography, atom, rank]
        for k in range(first, first + mates):
            unit = crew.members[k]
            sent = taken if mates == 1 else taken * crew.tie[unit] * odds[unit] / (1 + odds[unit]) / total
            crew.sent[unit] += share * sent
            crew.drive[unit] += share * sent * area.minutes[geography, atom, rank]
            _add_joint(crew, unit, width, share * sent)
            if weight:
                out[unit, atom] += weight * sent
        if last:
            for further in range(place + 1, place + 1 + (cutoff > _TAIL) * min(left, len(ranks))):
                if passing < _TAIL or left == 0:
                    break
                in_time -= passing * (area.in_time[geography, atom, ranks[further - 1]] - area.in_time[geography, atom, ranks[further]])
                first, mates = crew.first[order[ranks[further]]], crew.count[order[ranks[further]]]
                for k in range(first, first + mates):
                    passing /= 1 + odds[crew.members[k]]
                left -= mates
            break
        for k in range(first, first + mates):
            _learn_busy(crew, crew.members[k], width, trust)
            trust *= _DISCOUNT
        reaching = passing
    return in_time


@helper
def dispatch(
    area: Area, geography: int, mix: int, crew: Crew, n: int, state: Floats, loses_calls: bool, cutoff: float, weight: float, out: Floats
) -> float:
    """Update the crew's `sent`, `drive`, `rate` and `pull`, and return P(sent at once and in time).

    With a `weight`, that many times P(the unit is sent to the atom at once) is added to `out` [unit, atom].
    """
    if n == 0:
        return 0.0
    busy, covariance, calls = split(state, n)
    all_busy = 0.0
    for k in range(n, len(calls)):
        all_busy += calls[k]
    all_busy = min(all_busy, 1 - 1e-9)
    scale, width = 1 - all_busy, -(-n // ROW) * ROW
    _fill_ratios(crew, n, width, state, all_busy)
    in_time, shares = 0.0, area.shares[mix]
    for atom in range(len(shares)):
        if shares[atom] > 0:
            share = scale * shares[atom]
            enough = min(0.3, cutoff / np.sqrt(shares[atom] * len(shares)))  # quiet atoms matter less
            in_time += share * _walk(area, geography, atom, share, crew, n, width, enough, scale * weight, out)
    for b in range(n):
        crew.pull[b] = min(1.0, crew.sent[b] / max(1 - busy[b], _TINY))
        pull, joint, pairs = crew.pull[n + b * n :], crew.joint[b * width :], covariance[b * n :]
        for a in range(n):
            only_a = busy[a] * (1 - busy[b]) - pairs[a]
            pull[a] = min(1.0, joint[a] / max(only_a, _TINY))
    if area.travel_in_service:
        queued = all_busy - loses_calls * calls[-1]
        calibrate(crew.sent, crew.drive, max(queued, 0.0), crew.on_scene, crew.mean_drive, crew.ones[:n], crew.rate)
    return in_time
