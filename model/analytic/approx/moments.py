"""Move the approximation's state on in time: each unit's chance of being busy, and the covariance of each pair."""

from ...arrays import Floats
from ...native import helper, routine
from .area import Area
from .counts import advance_counts
from .layout import Workspace, copy, split
from .lists import dispatch
from .pools import survey

_LATE = 0.6  # the weight of a step's end against its start: what happened earlier has partly been forgotten


@routine
def _advance_units(
    workspace: Workspace,
    n: int,
    pull: Floats,
    call_rate: float,
    minutes: float,
    mean: float,
    old: Floats,
    new: Floats,
) -> None:
    """Move workloads and covariances on, with the shares in `pull` held, and scale them so that `mean` units are busy.

    dρ_b/dt = α_b (1 − ρ_b) − μ_b (ρ_b − P(a call waits for b)), and likewise for each pair, where α is λ times a share.
    """
    (busy, covariance), waiting, spared = split(old, n), workspace.earlier_pickup, workspace.queues.spared
    rate, response, middle = workspace.rate, workspace.spare[:n], workspace.spare[n : 2 * n]
    for _ in range(3):
        found, slope = 0.0, 1e-300
        for b in range(n):
            arriving = call_rate * pull[b]
            speed = arriving + rate[b]
            done = _relaxed(speed * minutes)
            new[b] = busy[b] + done * ((arriving + rate[b] * waiting[b]) / speed - busy[b])
            response[b] = done * arriving / speed * (1 - new[b])
            found, slope = found + new[b], slope + response[b]
        change = min(0.5, max(-0.5, (mean - found) / slope))
        call_rate *= 1 + change
        if abs(change) < 0.02:
            break
    for b in range(n):
        new[b] = min(1.0, max(0.0, new[b] + change * response[b]))
        late = 1 - 1 / (2 + (call_rate * pull[b] + rate[b]) * minutes * (2 / 3))  # fast pairs forget the step's start
        middle[b] = busy[b] + late * (new[b] - busy[b])
    for b in range(n):
        given, pairs, out = pull[n + b * n :], covariance[b * n :], new[n + b * n :]
        for a in range(b):
            to_b, to_a = call_rate * given[a], call_rate * pull[n + a * n + b]
            source = (to_b - call_rate * pull[b]) * middle[a] * (1 - middle[b])
            source += (to_a - call_rate * pull[a]) * middle[b] * (1 - middle[a])
            source += waiting[a] * rate[a] * (1 - middle[b]) + waiting[b] * rate[b] * (1 - middle[a])
            speed = to_a + to_b + rate[a] + rate[b]
            out[a] = pairs[a] + _relaxed(speed * minutes) * (source / speed - pairs[a])
        if len(workspace.queues.size) > 1:  # with several pools, a call can wait for one unit while the other is free
            for a in range(b):
                source = rate[a] * spared[workspace.unit_type[a], b] + rate[b] * spared[workspace.unit_type[b], a]
                speed = call_rate * (given[a] + pull[n + a * n + b]) + rate[a] + rate[b]
                out[a] -= _relaxed(speed * minutes) * source / speed
        out[b] = 0.0
        for a in range(b):
            new[n + a * n + b] = out[a]


@helper
def _relaxed(x: float) -> float:
    """Return 1 − exp(−x), closely enough, and in a form that vectorises."""
    grown = x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 80)))))
    return grown / (1 + grown)


@helper
def _set_paces(workspace: Workspace, n: int, realism: float) -> None:
    """Set how much faster than real time each pool's equations run.

    No call ends during its drive, so busy units settle at the pace of the time on scene alone. To first order, that is
    the same equations on a faster clock.
    """
    for pool, member in enumerate(workspace.queues.member):
        with_drive = without = 1e-30
        for unit in range(n):
            on_scene = min(
                workspace.on_scene[unit] * (1 + workspace.longer[unit] / (workspace.sent[unit] + 1e-30)),
                1 / workspace.rate[unit],
            )
            with_drive, without = with_drive + member[unit] / workspace.rate[unit], without + member[unit] * on_scene
        workspace.queues.pace[pool] = 1 + realism * (with_drive / without - 1)


@helper
def step(
    area: Area,
    geography: int,
    mix: int,
    workspace: Workspace,
    n: int,
    state: Floats,
    call_rate: float,
    minutes: float,
    loses_calls: bool,
    cutoff: float,
) -> None:
    """Move a state on by some minutes: predict, `dispatch` at the prediction, and correct with the mean of the shares.

    A step of no minutes only dispatches, as must be done first whenever the available units have changed.
    """
    trial, size, pickup = workspace.trial[: len(state)], n + n * n, workspace.earlier_pickup[:n]
    earlier = workspace.pull[size : 2 * size]
    if minutes:
        _set_paces(workspace, n, area.realism)
        copy(workspace.queues.pickup[:n], pickup)
        advance_counts(workspace.queues, n, state, call_rate, minutes)
    mean, minutes = survey(workspace.queues, n, state, call_rate), minutes * workspace.queues.pace[0]
    if minutes:
        for unit in range(n):
            pickup[unit] += _LATE * (workspace.queues.pickup[unit] - pickup[unit])
        copy(workspace.pull[:size], earlier)
        _advance_units(workspace, n, earlier, call_rate, minutes, mean, state, trial)
    dispatch(area, geography, mix, workspace, n, trial if minutes else state, loses_calls, cutoff)
    if minutes:
        for k in range(size):
            earlier[k] += _LATE * (workspace.pull[k] - earlier[k])
        _advance_units(workspace, n, earlier, call_rate, minutes, mean, state, trial)
        copy(trial[:size], state)
