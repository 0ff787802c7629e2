"""Shapes for places that are known only as points."""

import numpy as np

from ...model.arrays import Floats

# Qhull's time grows as the square of the points that are exactly in line. So many points are each moved, by a share of
# their spacing that is too small to see.
_MANY, _JITTER = 2000, 0.01


def voronoi_cells(points: Floats, least_reach: float = 0.0) -> list[Floats]:
    """Return each point's Voronoi cell, cut off where no other point is near. All coordinates are in km."""
    from scipy.spatial import KDTree, Voronoi

    distinct, which = np.unique(points.round(4), axis=0, return_inverse=True)
    tree = KDTree(distinct)
    spacing = tree.query(distinct, [min(3, len(distinct))])[0][:, 0] if len(distinct) > 1 else np.ones(1)
    reach = np.maximum(1.15 * np.clip(spacing, np.median(spacing), 2 * np.median(spacing)), least_reach)
    turns = np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    # Dummy points are put around each point, wherever no real one is near, to close the cells at the edge.
    ghosts = (distinct[:, None] + reach[:, None, None] * ring).reshape(-1, 2)
    ghosts = ghosts[tree.query(ghosts)[0] > 0.7 * reach.repeat(8)]
    frame = distinct.mean(axis=0) + 3 * (np.ptp(distinct, axis=0).max() + reach.max()) * ring
    sites = np.vstack([distinct, ghosts, frame])
    if len(distinct) > _MANY:
        sites += np.random.default_rng(0).uniform(-_JITTER, _JITTER, sites.shape) * spacing.min()
    diagram = Voronoi(sites)
    cells = []
    for point, region, limit in zip(distinct, diagram.point_region, reach, strict=False):
        spokes = diagram.vertices[diagram.regions[region]] - point
        spokes = spokes[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]
        cells.append(point + spokes * np.minimum(1, 1.5 * limit / np.hypot(*spokes.T))[:, None])
    return [cells[k] for k in which.ravel()]
