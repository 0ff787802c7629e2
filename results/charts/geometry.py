"""Charts as plain geometry, which `templates/parts.html` draws.

They are inline SVG with HTML labels. So they need no script, weigh a few kB, keep their text readable at any width
and print as they show.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...model import Instance
from ...model.arrays import Floats
from ...model.clock import DAY, DAY_NAMES, time_label

Tick = tuple[float, str]  # a position in percent, and its label
Numbers = Any  # anything that NumPy reads as a list of numbers


@dataclass(frozen=True)
class Axis:
    """The range of a chart's axis, and its ticks."""

    low: float
    high: float
    ticks: list[Tick]
    title: str = ""

    def at(self, values: Numbers) -> Floats:
        """Return the positions of values along the axis, in percent of its length."""
        return (np.asarray(values, np.float64) - self.low) * 100.0 / (self.high - self.low)


@dataclass(frozen=True)
class Series:
    """One line, area or set of dots on a chart.

    Steps and areas have one more x than y. With `spread`, a band of y ± spread is drawn too. NaN leaves a gap.
    """

    label: str
    x: Numbers
    y: Numbers
    kind: Literal["line", "steps", "area", "dots"] = "line"
    style: str = "c0"  # classes in page.css
    spread: Numbers = None


def number_axis(
    values: Iterable[Numbers], show: Callable[[float], str] = "{:,g}".format, title: str = "", most: float = math.inf
) -> Axis:
    """Return an axis with round ticks that spans the values, up to `most`. `show` makes each tick's label."""
    seen = np.concatenate([np.asarray(part, float).ravel() for part in values])
    seen = seen[np.isfinite(seen)]
    low, high = (float(seen.min()), float(seen.max())) if len(seen) else (0.0, 1.0)
    rough = max(high - low, 1e-3 * abs(high), 1e-9) / 5
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10.0 ** math.floor(math.log10(rough))) >= rough)
    last = math.ceil(min(high, most) / step - 1e-9)
    first = min(math.floor(low / step + 1e-9), last - 1)
    ticks = [(100 * (k - first) / (last - first), show(round(k * step, 12) + 0.0)) for k in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, title)


def time_axis(instance: Instance) -> Axis:
    """Return an axis over the instance's horizon, in hours from its start, labelled with times or days."""
    length = instance.horizon_minutes
    step = next((size for size in (15, 30, 60, 120, 240, 360, 720, DAY, 2 * DAY) if length / size <= 7), 7 * DAY)
    ticks = []
    for minute in range(-instance.origin % min(step, DAY), length + (step < DAY), step):
        day = (instance.origin + minute) // DAY
        days = DAY_NAMES[day % 7] if instance.cycle_minutes > DAY else f"day {day + 1}"
        ticks.append((100 * minute / length, days if step >= DAY else time_label(instance.origin + minute, DAY)))
    return Axis(0, length / 60, ticks)


def as_percent(value: float) -> str:
    return f"{round(100 * value, 6):g}%"


def plot(
    title: str, x: Axis, y: Axis, series: Sequence[Series], notes: Sequence[tuple[float, float, str]] = ()
) -> dict[str, Any]:
    """Return a chart as the template's `chart` macro takes it.

    Each note is (from x, to x, text), and shows on hovering.
    """
    marks = []
    for one in series:
        across, up = x.at(one.x), y.at(one.y)
        if one.kind in ("steps", "area"):
            across, up = across.repeat(2)[1:-1], up.repeat(2)
        if one.spread is not None:
            half = np.nan_to_num(100 * np.asarray(one.spread, float) / (y.high - y.low)).repeat(
                len(up) // max(1, len(one.y))
            )
            marks.append({"class": f"band {one.style}", "path": _outline(across, up + half, up - half)})
        if one.kind == "area":
            path = _outline(across, up, np.full(len(up), y.at(max(y.low, 0))))
        elif one.kind == "dots":
            path = "".join(f"M{_points(across[k : k + 1], up[k : k + 1])}h0" for k in np.flatnonzero(np.isfinite(up)))
        else:
            path = "".join(f"M{_points(across[run], up[run])}h0" for run in _runs(up))
        marks.append({"class": f"{one.kind} {one.style}", "path": path})
    legend = {one.label: f"{one.kind} {one.style}" for one in series if one.label}
    hovers = [(x.at(first), x.at(last) - x.at(first), text) for first, last, text in notes]
    return {"title": title, "x": x, "y": y, "marks": marks, "legend": legend, "notes": hovers}


def _runs(values: Floats) -> list[slice]:
    """Return the stretches of consecutive finite values."""
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [slice(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)]


def _points(across: Floats, up: Floats) -> str:
    """Format points for an SVG path, in which y runs downward."""
    return " ".join(f"{a:.2f},{100 - b:.2f}" for a, b in zip(across.tolist(), up.clip(-1, 101).tolist(), strict=True))


def _outline(across: Floats, top: Floats, bottom: Floats) -> str:
    """Return the SVG path of the band between two lines."""
    return "".join(
        f"M{_points(across[run], top[run])} {_points(across[run][::-1], bottom[run][::-1])}Z" for run in _runs(top)
    )
