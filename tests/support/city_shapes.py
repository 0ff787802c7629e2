"""Invented services of five shapes, for trying the search on more than the bundled cities. Places are in kilometres."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

KM_A_DEGREE = 111.2


def shift(hours, cost, starts, unit_type=None):
    times = ", ".join(f'"{hour:02d}:00"' for hour in starts)
    of_type = f'unit_type = "{unit_type}"\n' if unit_type else ""
    name = f"{unit_type or 'Crew'} {hours}h"
    return f'[[shift]]\nname = "{name}"\n{of_type}hours = {hours}\ncost = {cost}\nstarts = [{times}]\n'


def settings(on_scene, per_km, standards, *shifts):
    return (
        f"format = 2\n[service]\non_scene_minutes = {on_scene}\nturnout_minutes = 1\ntravel_spread = 0.3\n"
        f"[travel]\nminutes_per_km = {per_km}\nfixed_minutes = 1.5\n{standards}\n" + "".join(shifts)
    )


def target(minutes, level):
    return f"[target]\nresponse_minutes = {minutes}\nservice_level = {level}\n"


@dataclass(frozen=True)
class Shape:
    size: tuple[float, float]
    towns: list[tuple[float, float, float, float]]  # each one's east, north, radius and share of the calls
    atoms: int
    sites: int
    capacity: int
    calls_per_hour: float
    swing: float  # of the call rate over the day, as a share of its mean
    peak_hour: int
    settings: str


PRIORITIES = """
[[unit_type]]
name = "Medic"
[[unit_type]]
name = "Basic"
[[priority]]
name = "Red"
share = 0.35
units = { Medic = 0 }
[[priority]]
name = "Green"
share = 0.65
units = { Basic = 0, Medic = 6 }
travel_factor = 1.5
[[standard]]
name = "Red"
priority = "Red"
response_minutes = 10
service_level = 0.88
[[standard]]
name = "Green"
priority = "Green"
response_minutes = 22
service_level = 0.9
"""

SHAPES = {
    "long-and-thin": Shape(
        (48, 4), [(6, 2, 4, 0.3), (22, 2, 5, 0.3), (41, 2, 3, 0.15)], 140, 28, 3, 6.0, 0.4, 15,
        settings(45, 1.3, target(10, 0.9), shift(8, 8.6, range(1, 24, 3)), shift(12, 12, range(1, 24, 3))),
    ),
    "several-towns": Shape(
        (36, 30), [(6, 6, 2.5, 0.4), (29, 8, 2, 0.25), (12, 24, 1.5, 0.18), (30, 25, 1.5, 0.12)],
        160, 24, 4, 7.0, 0.45, 13,
        settings(50, 1.2, target(10, 0.85), shift(9, 9.5, range(5, 23, 2)), shift(12, 12, (6, 7, 9, 11, 18, 19, 21))),
    ),
    "rural": Shape(
        (55, 45), [(15, 30, 4, 0.3), (40, 12, 3, 0.15)], 120, 26, 2, 1.6, 0.5, 12,
        settings(70, 0.9, target(19, 0.85), shift(10, 10.5, (8, 10, 12)), shift(12, 12, (7, 19)), shift(24, 22, (7,))),
    ),
    "heavily-loaded": Shape(
        (9, 8), [(4, 4, 2, 0.6)], 90, 12, 5, 15.0, 0.3, 18,
        settings(65, 1.8, target(12, 0.8), shift(8, 8.4, range(0, 24, 2)), shift(12, 12, range(0, 24, 4))),
    ),
    "priorities": Shape(
        (16, 13), [(5, 6, 2.5, 0.45), (12, 8, 2, 0.25)], 130, 22, 3, 8.0, 0.4, 14,
        settings(
            48, 1.4, PRIORITIES,
            shift(8, 8.8, range(0, 24, 4), "Medic"), shift(12, 12, range(1, 24, 3), "Medic"),
            shift(8, 6, range(0, 24, 4), "Basic"), shift(12, 8.4, range(1, 24, 3), "Basic"),
        ),
    ),
}  # fmt: skip


def write_shape(name, folder, seed=0):
    """Write one of `SHAPES` as an instance in a new folder. Another seed gives another service of that shape."""
    shape, rng = SHAPES[name], np.random.default_rng([seed, list(SHAPES).index(name)])
    places = _places(shape, shape.atoms, rng)
    sites = _well_spread(_places(shape, 4 * shape.sites, rng), shape.sites)
    hours = np.arange(24)
    phase = (hours - shape.peak_hour) * np.pi / 12
    calls = shape.calls_per_hour * (1 + shape.swing * (np.cos(phase) - 0.25 * np.cos(2 * phase)))
    tables = {
        "atoms": {
            "atom": [f"A{k}" for k in range(len(places))],
            **_degrees(places),
            "share": rng.gamma(4, size=len(places)),
        },
        "bases": {"base": [f"B{k}" for k in range(len(sites))], **_degrees(sites), "capacity": shape.capacity},
        "demand": {"start": [f"{hour:02d}:00" for hour in hours], "calls_per_hour": calls},
    }
    folder.mkdir()
    (folder / "instance.toml").write_text(shape.settings)
    for table, columns in tables.items():
        pd.DataFrame(columns).round(5).to_csv(folder / f"{table}.csv", index=False)
    return folder


def _places(shape, count, rng):
    """Each town gets its share of the places, and the rest lie anywhere."""
    in_towns = [
        rng.normal((east, north), radius, (round(count * share), 2)) for east, north, radius, share in shape.towns
    ]
    anywhere = rng.uniform(0, shape.size, (count - sum(map(len, in_towns)), 2))
    return np.vstack([*in_towns, anywhere]).clip(0, shape.size)


def _well_spread(places, count):
    """Half of the sites follow the calls, and each of the others is as far as can be from those chosen before it."""
    chosen = list(np.linspace(0, len(places) - 1, count // 2).astype(int))
    while len(chosen) < count:
        chosen.append(np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1).argmax())
    return places[chosen]


def _degrees(places):
    return {"lat": places[:, 1] / KM_A_DEGREE, "lon": places[:, 0] / KM_A_DEGREE}
