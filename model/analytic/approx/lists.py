"""One pass down every atom's dispatch list: who is sent, and who else is busy when they are.

Learning that a unit is busy multiplies each other unit's odds of being busy by the ratio that their pair shows. So
neighbours are busy together, which Larson's correction factors cannot express. The chance that a call cannot be sent at
all comes from its pool's number of calls; the pass works on the remaining states. Each priority has its own pass.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...native import helper, load_row, routine, splat_row, store
from ..trajectory import BLOCKED, FULL, calibrate
from .area import Area
from .layout import ROW, Lists, Queues, Workspace, copy, fill, split
from .pools import share_rates

_TINY = 1e-12
# Each further busy unit is partly old news, so its factor counts for this much less than the one before.
# Fitted against the exact engine; anything from 0.8 to 0.95 keeps hourly service levels within a point.
_DISCOUNT = np.float32(0.9)
_TAIL = np.float32(0.015)  # with a coarser cutoff than this, response times alone are followed down to here
_ONE = np.float32(1)


@routine
def list_units(area: Area, geography: int, mix: int, workspace: Workspace, n: int) -> None:
    """Build the dispatch lists and first service rates of n units, whose `base`, `unit_type` and `on_scene` are set."""
    lists, queues, bases = workspace.lists, workspace.queues, area.mean_minutes.shape[3]
    copy(area.weights[mix], queues.weight)
    for pool in range(len(area.pools)):
        queues.size[pool] = 0
        for unit in range(n):
            queues.member[pool, unit] = area.pools[pool, workspace.unit_type[unit]]
            queues.size[pool] += queues.member[pool, unit]
    for unit in range(n):
        extra = weight = 0.0
        for priority, share in enumerate(queues.weight):
            lists.group[priority, unit] = area.tier[priority, workspace.unit_type[unit]] * bases + workspace.base[unit]
            if lists.group[priority, unit] >= 0:
                drive = area.travel_in_service * area.mean_minutes[geography, mix, priority, workspace.base[unit]]
                extra, weight = (
                    extra + share * (drive + workspace.on_scene[unit] * area.longer[priority]),
                    weight + share,
                )
        workspace.queued_extra[unit] = extra / weight if weight else 0.0
        workspace.rate[unit] = 1 / (workspace.on_scene[unit] + workspace.queued_extra[unit])
    share_rates(queues, n)
    for priority in range(len(area.pool)):
        _sort_into_groups(lists, n, priority)
        _fill_lists(area.order[geography, priority], area.group_counts[priority], lists, priority)


@helper
def _sort_into_groups(lists: Lists, n: int, priority: int) -> None:
    """Sort the units into a priority's dispatch groups, by filling in `held`, `first` and `members`."""
    count, first, members = lists.held[priority], lists.first[priority], lists.members[priority]
    for group in range(len(count)):
        count[group] = 0
    for group in lists.group[priority, :n]:
        if group >= 0:
            count[group] += np.uint64(1)
    end = np.uint64(0)
    for group in range(len(count)):
        end += count[group]
        first[group] = end
    lists.length[priority] = end
    for unit, group in enumerate(lists.group[priority, :n]):
        if group >= 0:
            first[group] -= np.uint64(1)
            members[first[group]] = unit


@helper
def _fill_lists(orders: Ints, groups: int, lists: Lists, priority: int) -> None:
    """Expand each atom's order of dispatch groups into its list of available units."""
    count, first, members = lists.held[priority], lists.first[priority], lists.members[priority]
    for atom in range(len(orders)):
        order, listed, ranks, place = (
            orders[atom],
            lists.listed[priority, atom],
            lists.ranks[priority, atom],
            np.uint64(0),
        )
        for rank in range(groups):
            group = order[rank]
            listed[place], ranks[place] = members[first[group]], rank  # overwritten if the group is empty
            if count[group] > 1:
                for k in range(np.uint64(1), np.uint64(count[group])):
                    listed[place + k], ranks[place + k] = members[first[group] + k], rank
            place += count[group]


@routine
def _fill_ratios(lists: Lists, spare: Floats, n: int, width: int, state: Floats, blocked: float, stuck: Floats) -> None:
    """Fill in each unit's odds of being free, and the factors that another's being busy or free puts on them.

    All are for when a call can be sent. When it cannot, each unit is busy with chance `stuck`.
    """
    busy, covariance = split(state, n)
    chance, odds, scale = spare[:n], spare[n : 2 * n], 1 / (1 - blocked)
    for a in range(n):
        chance[a] = min(max((busy[a] - blocked * stuck[a]) * scale, _TINY), 1 - 1e-6)
        odds[a] = chance[a] / (1 - chance[a])
    for a in range(width):
        lists.odds[width + a] = 1 / odds[a] if a < n else 0.0
    for b in range(n):
        after_busy, after_free = lists.after_busy[b * width :], lists.after_free[b * width :]
        pairs, blocked_too = covariance[b * n :], blocked * stuck[b]
        for a in range(n):
            both = (pairs[a] + busy[a] * busy[b] - blocked_too * stuck[a]) * scale
            most = min(chance[a], chance[b])
            least = max(chance[a] + chance[b] - 1, 0.0)
            both = min(max(both, least + 1e-3 * (most - least)), most - 1e-3 * (most - least))
            after_busy[a] = min((chance[b] - both) / both * odds[a], 4.0)
            after_free[a] = (1 - chance[a] - chance[b] + both) / (chance[a] - both) * odds[a]
        for a in range(0, width, ROW):
            store(lists.joint, b * width + a, splat_row(0.0))
        lists.sent[b] = lists.drive[b] = 0.0


@routine
def _walk_lists(
    area: Area, geography: int, mix: int, priority: int, lists: Lists, width: int, cutoff: float, weight: float
) -> None:
    """Go down each atom's list until few of its calls get further. `weight` scales what is `reached`.

    The last unit reached is charged with those further calls too. Units at one group are tried in a fixed order.
    """
    odds, joint, others, length = lists.odds, lists.joint, len(lists.others) // 2, lists.length[priority]
    shares, reached = area.shares[mix, priority], lists.reached[priority]
    for atom in range(len(shares)):
        listed, ranks, taken = lists.listed[priority, atom], lists.ranks[priority, atom], lists.taken[priority, atom]
        minutes, reach = area.minutes[geography, priority, atom], area.in_time[geography, priority, 0, atom]
        share = np.float32(shares[atom])
        enough = np.float32(min(0.3, cutoff / np.sqrt(shares[atom] * len(shares) + 1e-30)))  # quiet atoms matter less
        for a in range(0, width, ROW):
            store(odds, a, load_row(odds, width + a))
        reaching, trust, covered, driven, place = _ONE, _ONE, np.float32(0), np.float32(0), 0
        for place in range(length):
            unit = listed[place]
            passing = reaching / (_ONE + odds[unit])
            last = passing < enough or place == length - 1
            sent = taken[place] = reaching if last else reaching - passing
            covered, driven = covered + sent * reach[ranks[place]], driven + sent * minutes[ranks[place]]
            lists.sent[unit] += share * sent
            lists.drive[unit] += share * sent * minutes[ranks[place]]
            a, row = 0, unit * width
            while True:
                now = load_row(odds, a)
                busy_too = splat_row(share * sent) / (splat_row(_ONE) + now * load_row(lists.after_free, row + a))
                store(joint, row + a, load_row(joint, row + a) + busy_too)
                factor = splat_row(_ONE - trust) + splat_row(trust) * load_row(lists.after_busy, row + a)
                store(odds, a, now * (factor * load_row(lists.others, others + a - unit)))
                a += ROW
                if a >= width:
                    break
            reaching, trust = passing, trust * _DISCOUNT
            if last:
                break
        taken[place + 1] = -1
        for further in range(place + 1, length):
            if reaching < _TAIL or cutoff < _TAIL:
                break
            covered -= reaching * (reach[ranks[further - 1]] - reach[ranks[further]])
            reaching /= _ONE + odds[listed[further]]
        reached[area.zone[atom], 0] += weight * shares[atom] * driven
        reached[area.zone[atom], 1] += weight * shares[atom] * covered


@helper
def _add_other_deadlines(area: Area, geography: int, mix: int, priority: int, lists: Lists, weight: float) -> None:
    """Add to `reached` the calls that are in time for each of a priority's deadlines after its first."""
    for deadline in range(1, area.deadlines[priority]):
        for atom, share in enumerate(area.shares[mix, priority]):
            taken, ranks, covered, place = lists.taken[priority, atom], lists.ranks[priority, atom], 0.0, 0
            while taken[place] >= 0:
                covered += taken[place] * area.in_time[geography, priority, deadline, atom, ranks[place]]
                place += 1
            lists.reached[priority, area.zone[atom], 1 + deadline] += weight * share * covered


@routine
def _share_within_group(lists: Lists, spare: Floats, n: int, width: int, priority: int, group: int) -> None:
    """Split a group's calls so that its free units are equally likely, whatever order they were tried in.

    The order does not affect how many calls the group takes while any given unit is busy, and that gives the split.
    """
    first = np.int64(lists.first[priority, group])
    members = lists.members[priority, first : first + np.int64(lists.held[priority, group])]
    while_busy, weights, sent, drive = spare[:n], spare[n : 2 * n], _TINY * _TINY, 0.0
    fill(while_busy, 0.0)
    for unit in members:
        sent, drive, lists.joint[unit * width + unit] = sent + lists.sent[unit], drive + lists.drive[unit], 0.0
        for a in range(n):
            while_busy[a] += lists.joint[unit * width + a]
    free = total = 0.0
    for unit in members:
        weights[unit] = max(1e-6, 1 - while_busy[unit] / sent)
        free += weights[unit]
    for unit in members:
        # Of the other free units, at most all are there beside this one: exactly so for two at the group.
        own = weights[unit]
        beside = max(0.0, free - own - (1 - own) * max(1.0, (free - own) * (len(members) > 2))) / own
        weights[unit] = own * (1 - beside / 2 if len(members) == 2 else 1 / (1 + beside))
        total += weights[unit]
    for unit in members:
        part = lists.part[priority, unit] = weights[unit] / total
        lists.sent[unit], lists.drive[unit] = part * sent, part * drive
        for a in range(n):
            lists.joint[unit * width + a] = part * while_busy[a]
        for mate in members:
            lists.joint[unit * width + mate] = while_busy[mate] * weights[unit] / (total - weights[mate] + _TINY)


@helper
def _add_priority(
    workspace: Workspace, n: int, width: int, priority: int, longer: float, at_once: float, chosen: float
) -> None:
    """Add one priority's pass down the lists to the units' totals.

    `at_once` is the share of all calls that are of this priority and are sent at once. `chosen` is the share for which
    there is a choice among free units.
    """
    lists, to_pool = workspace.lists, workspace.queues.to_pool[priority]
    fill(to_pool, 0.0)
    for b in range(n):
        workspace.sent[b] += at_once * lists.sent[b]
        workspace.drive[b] += at_once * lists.drive[b]
        workspace.longer[b] += at_once * lists.sent[b] * longer
        workspace.pull[b] += chosen * lists.sent[b]
        pull, joint = workspace.pull[n + b * n :], lists.joint[b * width :]
        for a in range(n):
            pull[a] += chosen * joint[a]
        for pool in range(1, len(to_pool)):
            to_pool[pool] += lists.sent[b] * workspace.queues.member[pool, b]


@routine
def dispatch(
    area: Area, geography: int, mix: int, workspace: Workspace, n: int, state: Floats, loses_calls: bool, cutoff: float
) -> None:
    """Go down every dispatch list, and update the units' calls, drives and service rates. `survey` must come first."""
    (busy, covariance), lists, width = split(state, n), workspace.lists, -(-n // ROW) * ROW
    fill(workspace.pull[: n + n * n], 0.0)
    for b in range(n):
        workspace.sent[b] = workspace.drive[b] = workspace.longer[b] = 0.0
    for priority in range(len(area.pool)):
        for zone in range(lists.reached.shape[1]):
            fill(lists.reached[priority, zone], 0.0)
        weight, status = area.weights[mix, priority], workspace.queues.by_priority[priority]
        if not weight or not lists.length[priority]:
            continue
        blocked = min(status[BLOCKED], 1 - 1e-9)
        _fill_ratios(lists, workspace.spare, n, width, state, blocked, workspace.queues.stuck[priority])
        _walk_lists(area, geography, mix, priority, lists, width, cutoff, weight * (1 - blocked))
        _add_other_deadlines(area, geography, mix, priority, lists, weight * (1 - blocked))
        fill(lists.part[priority, :n], 1.0)
        for group in range(area.group_counts[priority]):
            if lists.held[priority, group] > 1:
                _share_within_group(lists, workspace.spare, n, width, priority, group)
        chosen = 1 - blocked + area.choice[priority] * (status[BLOCKED] - status[FULL])
        _add_priority(workspace, n, width, priority, area.longer[priority], weight * (1 - blocked), weight * chosen)
    for b in range(n):
        workspace.pull[b] = min(1.0, workspace.pull[b] / max(1 - busy[b], _TINY))
        pull, pairs = workspace.pull[n + b * n :], covariance[b * n :]
        for a in range(n):
            pull[a] = min(1.0, pull[a] / max(busy[a] * (1 - busy[b]) - pairs[a], _TINY))
    if area.calibrates and n:
        extra, queued = workspace.spare[:n], workspace.spare[n : 2 * n]
        for b in range(n):
            extra[b] = area.travel_in_service * workspace.drive[b] + workspace.on_scene[b] * workspace.longer[b]
        _find_queued(workspace.queues, loses_calls, queued)
        calibrate(
            workspace.sent,
            extra,
            queued,
            workspace.on_scene,
            workspace.queued_extra,
            workspace.ones[:n],
            workspace.rate,
        )
        share_rates(workspace.queues, n)


@helper
def _find_queued(queues: Queues, loses_calls: bool, queued: Floats) -> None:
    """Fill in, for each unit, the share of all calls that wait in a queue of which it takes its part, μ_i/μ."""
    fill(queued, 0.0)
    for priority, pool in enumerate(queues.pool):
        status = queues.by_priority[priority]
        delayed = queues.weight[priority] * max(status[BLOCKED] - loses_calls * status[FULL], 0.0)
        for b in range(len(queued)):
            if queues.member[pool, b]:
                queued[b] += delayed * queues.shared[0, 0] / queues.shared[pool, pool]


@helper
def add_dispatches(lists: Lists, queues: Queues, weight: float, out: Floats) -> None:
    """After `dispatch`, add weight × P(the unit is sent at once) to `out` [unit, priority, atom]."""
    for priority in range(len(queues.pool)):
        at_once = weight * (1 - queues.by_priority[priority, BLOCKED])
        if queues.weight[priority]:
            for atom in range(out.shape[2]):
                for place in range(lists.length[priority]):
                    taken = lists.taken[priority, atom, place]
                    if taken < 0:
                        break
                    group = lists.group[priority, lists.listed[priority, atom, place]]
                    for k in range(
                        lists.first[priority, group], lists.first[priority, group] + lists.held[priority, group]
                    ):
                        unit = lists.members[priority, k]
                        out[unit, priority, atom] += at_once * taken * lists.part[priority, unit]
