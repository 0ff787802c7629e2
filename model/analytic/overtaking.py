"""Kernels for the wait of a call that more urgent calls can get ahead of.

The number ahead of a call rises as they arrive and falls as units come free. Its distribution, the chance of still
waiting and the mean wait all follow one three-term equation, with different ends.
"""

import math

from ..arrays import Floats
from ..native import helper, kernel
from .panels import Panels
from .waits import Points, QueueView, back_through_handover, queue_at, shorten, tail_at

_EVENTS_A_STEP = 0.5
_NEGLIGIBLE = 1e-9


@helper
def _at(values: Floats, panels: Panels, panel: int, time: float) -> float:
    """Interpolate a rate at a time within a panel, from its values as [panel, node]."""
    x = (time - panels.edges[panel]) / (panels.edges[panel + 1] - panels.edges[panel])
    first, middle, last = values[panel, 0], values[panel, 1], values[panel, 2]
    return max(0.0, float(first * (1 - x) * (1 - 2 * x) + middle * 4 * x * (1 - x) + last * x * (2 * x - 1)))


@helper
def _step(
    values: Floats, lower: float, upper: float, ends: tuple[float, float], sources: tuple[float, float], scratch: Floats
) -> None:
    """One step of v_q' = lower (v_{q−1} − v_q) + upper (v_{q+1} − v_q), by its Taylor series to the fourth order.

    The rates are for the whole step. Beyond each end, v is that end's own value times `ends`. `sources` are added to
    the first slope and to every slope.
    """
    size = len(values)
    term, following = scratch[0], scratch[1]
    for q in range(size):
        term[q + 1] = values[q]
    for order in range(1, 5):
        term[0], term[size + 1] = ends[0] * term[1], ends[1] * term[size]
        below, above, steady = lower / order, upper / order, sources[1] * (order == 1)
        for q in range(size):
            following[q + 1] = below * (term[q] - term[q + 1]) + above * (term[q + 2] - term[q + 1]) + steady
        following[1] += sources[0] * (order == 1)
        for q in range(size):
            values[q] += following[q + 1]
        term, following = following, term


@helper
def _steps(panels: Panels, one: Floats, other: Floats, panel: int, minutes: float) -> int:
    """Return how many steps to take over some minutes of a panel, so that the two rates give few events in each."""
    middle = (panels.edges[panel] + panels.edges[panel + 1]) / 2
    return 1 + int(minutes * (_at(one, panels, panel, middle) + _at(other, panels, panel, middle)) / _EVENTS_A_STEP)


@kernel
def follow_queue(
    panels: Panels, view: QueueView, blocked: Floats, joining: Floats, tail: Floats, scratch: Floats
) -> None:
    """Take `tail`, the chance that more than q calls are ahead, through the panels, and fill in the view's `queue`.

    A call cannot be sent with chance `blocked`, and the queue then grows at the rate `joining`.
    """
    for panel in range(len(panels.rate)):
        half = (panels.edges[panel + 1] - panels.edges[panel]) / 2
        steps = _steps(panels, joining, view.rate, panel, half)
        for node in range(3):
            if node:
                for step in range(steps):
                    time = panels.edges[panel] + half * (node - 1 + (step + 0.5) / steps)
                    up, down = _at(joining, panels, panel, time), _at(view.rate, panels, panel, time)
                    up, down = up * half / steps, down * half / steps
                    _step(tail, up, down, (0.0, 0.0), (up * _at(blocked, panels, panel, time), 0.0), scratch)
            at_least, queue = blocked[panel, node], view.queue[panel, node]
            for q in range(len(tail)):
                tail[q] = min(tail[q], at_least) if tail[q] > 1e-100 else 0.0
                queue[q], at_least = at_least - tail[q], tail[q]
            queue[len(tail)] = at_least
        following = (panel + 1) % len(panels.rate)
        if following == panels.first[panels.stage[following]]:
            shorten(view.taken[panels.stage[following]], tail, len(tail))


@helper
def _wait_on(
    panels: Panels, view: QueueView, panel: int, start: float, end: float, tail: Floats, longest: int, scratch: Floats
) -> int:
    """Take P(still waiting, with at least k ahead) from one time in a panel to another. Returns its new length."""
    steps = _steps(panels, view.overtaking, view.rate, panel, end - start)
    minutes = (end - start) / steps
    for step in range(steps):
        if not longest:
            break
        for _ in range(2):
            if longest < len(tail):
                tail[longest], longest = 0.0, longest + 1
        time = start + (step + 0.5) * minutes
        up, down = minutes * _at(view.overtaking, panels, panel, time), minutes * _at(view.rate, panels, panel, time)
        _step(tail[:longest], up, down, (1.0, 0.0), (0.0, 0.0), scratch)
        while longest and abs(tail[longest - 1]) < _NEGLIGIBLE:
            longest -= 1
    return longest


@kernel
def still_waiting(panels: Panels, view: QueueView, points: Points, waits: Floats, scratch: Floats, out: Floats) -> None:
    """Fill in the chance that a call joins the queue and waits longer than each ascending wait, as [point, wait]."""
    tail = scratch[2][: view.places]
    for point in range(len(out)):
        longest = tail_at(view, points, point, _NEGLIGIBLE, tail)
        panel, arrived = points.panel[point], points.time[point]
        now = arrived
        for wait in range(len(waits)):
            while longest:
                crosses = panels.edges[panel + 1] <= arrived + waits[wait] + 1e-9
                end = panels.edges[panel + 1] if crosses else arrived + waits[wait]
                if end > now:
                    longest, now = _wait_on(panels, view, panel, now, end, tail, longest, scratch), end
                if not crosses:
                    break
                panel += 1
                if panel == len(panels.rate):
                    panel, arrived, now = 0, arrived - panels.edges[-1], 0.0
                if panel == panels.first[panels.stage[panel]]:
                    longest = shorten(view.taken[panels.stage[panel]], tail, longest)
            out[point, wait] = tail[0] if longest else 0.0


@helper
def _wait_back(
    panels: Panels, view: QueueView, panel: int, start: float, end: float, wait: Floats, scratch: Floats
) -> None:
    """Solve −dw_q/dt = 1 + μ(w_{q−1} − w_q) + Λ(w_{q+1} − w_q) from the end back to the start."""
    steps = _steps(panels, view.overtaking, view.rate, panel, end - start)
    minutes = (end - start) / steps
    for step in range(steps):
        time = end - (step + 0.5) * minutes
        up, down = minutes * _at(view.overtaking, panels, panel, time), minutes * _at(view.rate, panels, panel, time)
        _step(wait, down, up, (0.0, 1.0), (0.0, minutes), scratch)


@kernel
def mean_waits(panels: Panels, view: QueueView, points: Points, scratch: Floats, out: Floats) -> None:
    """Fill in the expected minutes of waiting at each point, with a call that is lost counted as 0."""
    places, cleared = view.places, view.done[-1]
    wait, spare = scratch[2][:places], scratch[3][:places]
    for q in range(places):
        wait[q] = (q + 1) * panels.edges[-1] / view.capacity
    # Start far enough past the cycle's end that the guess above is forgotten.
    slack = 1 - math.sqrt(max(0.0, 1 - view.capacity / cleared))
    panel, cycle, lead = 0, 1, places / slack + 12 / slack**2
    while lead > 0 and cycle < 1000:
        lead -= view.done[panel + 1] - view.done[panel]
        panel += 1
        if panel == len(panels.rate):
            panel, cycle = 0, cycle + 1
    point = len(out) - 1
    while cycle or panel:
        if panel == 0:
            panel, cycle = len(panels.rate), cycle - 1
        panel -= 1
        now = panels.edges[panel + 1]
        while now > panels.edges[panel] or (cycle == 0 and point >= 0 and points.panel[point] == panel):
            at_point = cycle == 0 and point >= 0 and points.panel[point] == panel
            earlier = points.time[point] if at_point else panels.edges[panel]
            _wait_back(panels, view, panel, earlier, now, wait, scratch)
            now = earlier
            if at_point:
                queue_at(view, points, point, spare)
                out[point] = 0.0
                for q in range(places):
                    out[point] += spare[q] * wait[q]
                point -= 1
        back_through_handover(panels, view, panel, wait, spare)
        wait, spare = spare, wait
