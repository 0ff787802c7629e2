"""Screen points across the service's area for one more unit, and make candidate sites of the best few."""

import string
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ..instances.variants import DividedInstance, divided_with_sites, with_more_sites
from ..model import Instance, Plan
from ..model.arrays import Floats
from ..model.distances import Plane, distances_km
from ..model.inputs.instance import Places
from ..model.inputs.plan import Unit
from ..model.native import usable_cores
from .estimating import Estimator
from .naming import unused_names

_MOST_POINTS, _FEWEST_POINTS = 400, 50
_MOST_WORK = 4e9  # points × atoms × units on duty × hours
_BUSIEST_ATOMS = 0.1  # this share of the points are at the busiest atoms, since the best place is often there
_REACH = 0.75  # in gaps between atoms. Ground further than this from any atom may be sea, or another service's
_FINEST_GRID = 80  # the most points along one side of the grid
_BEST_FEW = 5
_NAME_PREFIX = "New site "
_STEPS_APART, _SHARE_APART = 1.9, 0.07  # the least gap between sites: in grid steps, and in widths of the area
_DECIMALS = 5  # coordinates are rounded as they are written, so a site copied to bases.csv gives the same figures


@dataclass(frozen=True)
class ScreenedPoints:
    """The points on new ground that were screened for one more unit, and the sites that were made of the best.

    Attributes:
        points: The latitudes and longitudes of all the points, as two rows.
        step_km: Roughly how far apart the points are.
        gains: The rise in the service level from a unit at each point, by the search's quick surrogate.
        sites: The best few points that lie apart, with names.
        road_names: The name of the road at each site, or an empty string.
        instance: The instance with the sites at the end of its bases.
        divided: The same instance with each atom's calls spread over its ground. Gains are measured on this one.
    """

    points: Floats
    step_km: float
    gains: Floats
    sites: Places
    road_names: list[str]
    instance: Instance
    divided: DividedInstance


def screen_points(instance: Instance, plan: Plan, added: Unit, on_progress: Callable[[float], None]) -> ScreenedPoints:
    """Estimate what the added unit would gain at each of many points, and choose the best few that lie apart."""
    divided = divided_with_sites(instance)
    work = len(divided.instance.atoms) * plan.max_on_duty(instance.cycle_minutes) * instance.horizon_minutes / 60
    points, road_names, step_km = _candidate_points(
        instance, int(np.clip(_MOST_WORK / work, _FEWEST_POINTS, _MOST_POINTS))
    )
    numbers = [str(k) for k in range(points.shape[1])]
    everywhere = Places(unused_names(_NAME_PREFIX, numbers, instance.bases.index), *points)
    estimator = Estimator(
        with_more_sites(divided.instance, everywhere), Plan((*plan, replace(added, base=everywhere.names[0])))
    )
    today, gains = estimator.level(plan), np.zeros(len(everywhere))
    with ThreadPoolExecutor(usable_cores()) as pool:
        larger = (Plan((*plan, replace(added, base=name))) for name in everywhere.names)
        for k, level in enumerate(pool.map(estimator.level, larger)):
            gains[k] = level - today
            on_progress((k + 1) / len(gains))
    width = float(np.ptp(Plane.around(points).km(points), axis=0).max())
    best = _best_apart(points, gains, max(_STEPS_APART * step_km, _SHARE_APART * width))
    letters = string.ascii_uppercase[: len(best)]
    sites = Places(unused_names(_NAME_PREFIX, letters, instance.bases.index), *points[:, best])
    divided = replace(divided, instance=with_more_sites(divided.instance, sites))
    return ScreenedPoints(
        points, step_km, gains, sites, [road_names[k] for k in best], with_more_sites(instance, sites), divided
    )


def _candidate_points(instance: Instance, count: int) -> tuple[Floats, list[str], float]:
    """Return about `count` points, the names of their roads, and the km between them.

    They are the busiest atoms and a grid. If the instance has roads, each point moves to the nearest one.
    """
    atoms, plane = instance.atoms.points, Plane.around(instance.atoms.points)
    grid, step_km = _grid(plane.km(atoms), count)
    busiest = np.argsort(-instance.demand.priority_calls.sum(axis=0), kind="stable")[: round(_BUSIEST_ATOMS * count)]
    points = np.hstack([atoms[:, busiest], plane.degrees(grid)])
    names = [""] * points.shape[1]
    if roads := instance.landscape.roads:
        roadside = roads.roadside(points)
        near = np.flatnonzero(roadside.km <= max(step_km, roadside.km.min()))
        points, names = roadside.points[:, near], [roadside.road_names[k] for k in near]
    distinct = np.sort(np.unique((plane.km(points) / (step_km / 4)).round(), axis=0, return_index=True)[1])
    return points[:, distinct].round(_DECIMALS), [names[k] for k in distinct], step_km


def _grid(atoms: Floats, count: int) -> tuple[Floats, float]:
    """Return a grid of about `count` points that lie near atoms, and its step.

    The atoms and the points are in km, indexed by [point, east or north].
    """
    from scipy.spatial import KDTree

    atoms = np.unique(atoms.round(3), axis=0)
    if len(atoms) == 1:
        return atoms, 1.0
    tree = KDTree(atoms)
    gaps = tree.query(atoms, [2])[0][:, 0]
    reach = _REACH * np.clip(gaps, np.median(gaps), 2 * np.median(gaps))
    low, high = atoms.min(axis=0), atoms.max(axis=0)
    points, step = atoms, float((high - low).max()) / np.sqrt(count)
    for attempt in range(4):
        if attempt:
            step = max(step * np.sqrt(max(len(points), 1) / count), float((high - low).max()) / _FINEST_GRID)
        sides = (np.arange(first, last + step / 2, step) for first, last in zip(low, high, strict=True))
        points = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
        km, nearest = tree.query(points)
        points = points[km <= reach[nearest]]
    return points, float(step)


def _best_apart(points: Floats, gains: Floats, least_km: float) -> list[int]:
    """Choose the few points with the highest gains, each at least `least_km` from any better one that is chosen."""
    best: list[int] = []
    left = np.argsort(-gains, kind="stable")
    while len(left) and len(best) < _BEST_FEW:
        best.append(int(left[0]))
        left = left[distances_km(points[:, left[:1]], points[:, left])[0] >= least_km]
    return best
