"""Kernels for the wait of a call that arrives at a given instant, when no later call can get ahead of it.

A call with q others ahead still waits after τ if Poisson(a) + v ≤ q, where a integrates the service rate of the
available units over (t, t + τ] and v counts the free units that come on in it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..native import allocating_kernel, helper, kernel
from .panels import Panels


class QueueView(NamedTuple):
    """The queue, as a call of one priority meets it."""

    queue: Floats  # [panel, node, q]: for q below `places`, P(it joins with q calls ahead of it)
    places: int
    lost: Floats  # [panel, node]
    rate: Floats  # [panel, node]: μ, at which units come free for it
    done: Floats  # [panel edge]: the integral of that from the start
    overtaking: Floats  # [panel, node]: calls a minute that get ahead of it. Empty if none do
    taken: Floats  # [stage, v]: P(the handover at its start can take v calls from it)
    capacity: float  # the calls that all the stages together clear from a long queue, less those that overtake


class Points(NamedTuple):
    """Instants, in time order."""

    time: Floats
    panel: Ints
    basis: Floats  # [point, node]: weights that interpolate the panel's three nodes


@allocating_kernel
def locate_points(panels: Panels, time: Floats) -> tuple[Ints, Floats]:
    """Return the `panel` and `basis` of `Points` at some ascending times."""
    panel_of, basis = np.empty(len(time), np.int64), np.empty((len(time), 3))
    panel = 0
    for point in range(len(time)):
        while panel + 1 < len(panels.rate) and panels.edges[panel + 1] <= time[point] + 1e-9:
            panel += 1
        x = (time[point] - panels.edges[panel]) / (panels.edges[panel + 1] - panels.edges[panel])
        panel_of[point] = panel
        basis[point, 0], basis[point, 1], basis[point, 2] = (1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)
    return panel_of, basis


@allocating_kernel
def integral(panels: Panels, rate: Floats) -> Floats:
    """Integrate a rate, given as [panel, node], from the start to each edge of a panel."""
    done = np.empty(len(panels.edges))
    done[0] = 0.0
    for panel in range(len(panels.rate)):
        mean = (rate[panel, 0] + 4 * rate[panel, 1] + rate[panel, 2]) / 6
        done[panel + 1] = done[panel] + mean * (panels.edges[panel + 1] - panels.edges[panel])
    return done


@helper
def _done_by(panels: Panels, view: QueueView, panel: int, time: float) -> float:
    """Return the integral, from the start to a time within a panel, of the rate at which units come free."""
    length = panels.edges[panel + 1] - panels.edges[panel]
    x = (time - panels.edges[panel]) / length
    first, middle, last = view.rate[panel, 0], view.rate[panel, 1], view.rate[panel, 2]
    mean = first + x * ((4 * middle - 3 * first - last) / 2 + x * (first - 2 * middle + last) * (2 / 3))
    return float(view.done[panel] + length * x * mean)


@helper
def _poisson(mean: float, pmf: Floats) -> int:
    """Fill in the Poisson probabilities from 0 until the rest are negligible, and return how many that took."""
    term = math.exp(-mean)
    for k in range(len(pmf)):
        pmf[k] = term if mean < 600 else math.exp(k * math.log(mean) - mean - math.lgamma(k + 1.0))
        if k > mean and pmf[k] < 1e-9:
            return k + 1
        term *= mean / (k + 1)
    return len(pmf)


@helper
def queue_at(view: QueueView, points: Points, point: int, queue: Floats) -> None:
    """Fill in the chance that a call which arrives at a point joins the queue with q calls ahead of it."""
    nodes, basis = view.queue[points.panel[point]], points.basis[point]
    for q in range(len(queue)):
        queue[q] = basis[0] * nodes[0, q] + basis[1] * nodes[1, q] + basis[2] * nodes[2, q]


@helper
def tail_at(view: QueueView, points: Points, point: int, negligible: float, tail: Floats) -> int:
    """Fill in P(the call joins with at least k calls ahead). Returns the k from which that is negligible."""
    queue_at(view, points, point, tail)
    longest = 0
    for q in range(len(tail) - 1, -1, -1):
        tail[q] += tail[q + 1] if q + 1 < len(tail) else 0.0
        if not longest and abs(tail[q]) > negligible:
            longest = q + 1
    return longest


@kernel
def still_waiting(
    panels: Panels,
    view: QueueView,
    points: Points,
    waits: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Fill in the chance that a call joins the queue and waits longer than each ascending wait, as [point, wait]."""
    places = view.places
    tail, pmf = scratch[0][:places], scratch[1][:places]
    for point in range(len(out)):
        longest = tail_at(view, points, point, 1e-11, tail)
        panel, time = points.panel[point], points.time[point]
        origin = _done_by(panels, view, panel, time)
        for wait in range(len(waits)):
            while longest and panels.edges[panel + 1] <= time + waits[wait] + 1e-9:
                panel += 1
                if panel == len(panels.rate):
                    panel, time, origin = 0, time - panels.edges[-1], origin - view.done[-1]
                    longest = longest if origin > -20 * places - 100 else 0
                if panel == panels.first[panels.stage[panel]]:
                    longest = shorten(view.taken[panels.stage[panel]], tail, longest)
            value = 0.0
            if longest:
                finished = max(0.0, _done_by(panels, view, panel, time + waits[wait]) - origin)
                for k in range(_poisson(finished, pmf[:longest])):
                    value += pmf[k] * tail[k]
            out[point, wait] = value


@helper
def shorten(taken: Floats, tail: Floats, longest: int) -> int:
    """Move the queue up by the calls that a handover takes, and return the length of `tail` that is still in use."""
    left = 0
    for k in range(longest):
        value = 0.0
        for v in range(min(len(taken), longest - k)):
            value += taken[v] * tail[k + v]
        tail[k] = value
        left = k + 1 if value != 0 else left
    return left


@helper
def _step_back(
    finished: float, minutes: float, first_rate: float, last_rate: float, later: Floats, pmf: Floats, now: Floats
) -> None:
    """Solve −dw_q/dt = 1 + μ(w_{q−1} − w_q) back over `minutes`, with 1/μ linear in the calls finished."""
    places = len(later)
    if finished < 1e-7:
        for q in range(places):
            now[q] = later[q] + minutes
        return
    slope = (1 / last_rate - 1 / first_rate) / finished
    level = minutes / finished - slope * finished / 2
    terms = _poisson(finished, pmf)
    beyond, waited = -math.expm1(-finished), 0.0  # P(more than q calls finish); minutes waited within the step
    for q in range(places):
        if q + 1 < terms:
            waited += level * beyond + slope * (q + 1) * (beyond - pmf[q + 1])
            beyond -= pmf[q + 1]
        now[q] = waited
    for k in range(min(terms, places)):
        target, chance = now[k:], pmf[k]
        for q in range(places - k):
            target[q] += chance * later[q]


@kernel
def mean_waits(
    panels: Panels,
    view: QueueView,
    points: Points,
    scratch: Floats,
    out: Floats,
) -> None:
    """Fill in the expected minutes of waiting at each point, with a call that is lost counted as 0."""
    places = view.places
    wait, earlier, queue, pmf = scratch[0][:places], scratch[1][:places], scratch[2][:places], scratch[3]
    for q in range(places):
        wait[q] = (q + 1) * panels.edges[-1] / view.capacity
    # Start far enough past the cycle's end that every call has left the queue, and the guess above is forgotten.
    panel, cycle, lead = 0, 1, places + 6 * math.sqrt(places) + 20
    while lead > 0:
        lead -= view.done[panel + 1] - view.done[panel]
        panel += 1
        if panel == len(panels.rate):
            panel, cycle = 0, cycle + 1
    point = len(out) - 1
    while cycle or panel:
        if panel == 0:
            panel, cycle = len(panels.rate), cycle - 1
        panel -= 1
        end, last_rate = panels.edges[panel + 1], view.rate[panel, 2]
        while cycle == 0 and point >= 0 and points.panel[point] == panel:
            time, rate = points.time[point], 0.0
            for node in range(3):
                rate += points.basis[point, node] * view.rate[panel, node]
            finished = view.done[panel + 1] - _done_by(panels, view, panel, time)
            _step_back(finished, end - time, rate, last_rate, wait, pmf, earlier)
            queue_at(view, points, point, queue)
            value = 0.0
            for q in range(places):
                value += queue[q] * earlier[q]
            out[point] = value
            point -= 1
        finished = view.done[panel + 1] - view.done[panel]
        _step_back(finished, end - panels.edges[panel], view.rate[panel, 0], last_rate, wait, pmf, earlier)
        back_through_handover(panels, view, panel, earlier, wait)


@helper
def back_through_handover(panels: Panels, view: QueueView, panel: int, after: Floats, before: Floats) -> None:
    """From the mean waits by number ahead at the start of a panel, fill in those just before any handover there."""
    taken = view.taken[panels.stage[panel]]
    for q in range(len(after)):
        before[q] = after[q]
        if panel == panels.first[panels.stage[panel]]:
            before[q] = 0.0
            for v in range(min(len(taken), q + 1)):
                before[q] += taken[v] * after[q - v]
