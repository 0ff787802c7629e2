"""Divide an instance's atoms into smaller ones, so that calls are spread over each atom's area.

The model puts all of an atom's calls at one point. A site on that point then seems to be at no distance from any of
them, which flatters it. That matters most when the site is free to stand anywhere.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..model import Instance
from ..model.arrays import Floats, Ints
from ..model.distances import Plane, distances_km
from ..model.inputs.instance import Geography, Places
from .readers.geography import origin_points, with_divided_atoms

# Both are the time to drive across an atom, as a share of the drive that the lead standard allows.
_FINE_ENOUGH = 0.1  # such an atom is not divided, and a wider one is divided into parts of about this size
_TOO_COARSE = 0.35  # in such an atom, a site's gain depends on just where the calls are. An import aims for 0.3 at most
_MAX_ALONG_A_SIDE = 8
_MAX_PARTS_ADDED = 1000  # since the time that an evaluation takes grows with the atoms
_MAX_DRIVES_ADDED = 5_000_000


@dataclass(frozen=True, eq=False)
class DividedInstance:
    """An instance whose atoms are the parts of another's, and the way back from the parts to those original atoms."""

    instance: Instance  # with a part in place of each atom. Its bases, plan and standards are those of the original
    original: Instance
    atom_of_part: Ints
    share_of_part: Floats  # each part's share of its atom's calls
    widths_km: Floats  # of the original atoms; 0 where that is not known
    minutes_per_km: float

    @property
    def is_divided(self) -> bool:
        return len(self.instance.atoms) > len(self.original.atoms)

    def mean_by_atom(self, values: Floats) -> Floats:
        """Turn a share or a mean for each part, such as a service level, into one for each original atom.

        Parts are weighted by their calls. A part whose value is NaN is left out, and an atom with no other has NaN.
        """
        weights = self.share_of_part * ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return self.sum_by_atom(weights * np.nan_to_num(values)) / self.sum_by_atom(weights)

    def sum_by_atom(self, values: Floats) -> Floats:
        """Turn an amount for each part, such as its calls, into one for each original atom."""
        return np.bincount(self.atom_of_part, values, len(self.original.atoms)).astype(float)

    def coarseness_note(self, site: str) -> str:
        """Return a note, with the remedy, if the site's atom is too wide to place it closely. Otherwise return ""."""
        bases = self.instance.bases
        atom = int(distances_km(bases.points[:, [bases.index[site]]], self.original.atoms.points).argmin())
        width, allowed = float(self.widths_km[atom]), _allowed_drive(self.original)
        remedy = "Import the calls again with a smaller --grid-km, or list smaller areas in atoms.csv."
        if not width:
            return f"The grid is too coarse to place {site}: all calls come from one point. {remedy}"
        if width * self.minutes_per_km <= _TOO_COARSE * allowed:
            return ""
        return (
            f"The grid is too coarse to place {site} closely. Its area is about {width:.1f} km wide, which takes "
            f"{width * self.minutes_per_km:.1f} of the {allowed:.1f} minutes that a drive may take, so its gain "
            f"depends on where in that area the calls really are. {remedy}"
        )


def divide_atoms(instance: Instance, table_minutes_per_km: float | None) -> DividedInstance:
    """Spread each wide atom's calls over its area, and work out the drive from every base to every part.

    Every atom needs coordinates. `table_minutes_per_km` is the usual pace of the drives in travel.csv, and is None for
    an instance with a travel rule or roads.
    """
    from .atom_shapes import AtomShapes, along_roads, centred_on  # SciPy and Shapely are slow to load

    atoms, plane, outlines = instance.atoms, Plane.around(instance.atoms.points), instance.landscape.atom_outlines
    centres = plane.km(atoms.points)
    shapes = AtomShapes(centres, [[plane.km(ring) for ring in outlines.get(name, ())] for name in atoms.names])
    pace = _pace_of_rule(instance) if table_minutes_per_km is None else table_minutes_per_km
    # The points and the shares of each atom's parts. At first, an atom is its own only part.
    points: list[Floats] = list(atoms.points.T[:, :, None])
    shares: list[Floats] = [np.ones(1)] * len(atoms)
    along_a_side = _parts_along_a_side(instance, shapes.widths * pace)
    for atom in np.flatnonzero(along_a_side > 1).tolist():
        spread = shapes.spread(atom, along_a_side[atom])
        if roads := instance.landscape.roads:
            spread = along_roads(spread, roads, plane, shapes.widths[atom] / along_a_side[atom])
        if len(spread.shares) > 1:
            points[atom], shares[atom] = plane.degrees(spread.points), centred_on(spread, centres[atom]).shares
    atom_of_part, share = np.repeat(np.arange(len(atoms)), list(map(len, shares))), np.concatenate(shares)
    divided = instance
    if len(share) > len(atoms):
        names = (f"{name} ({k + 1})" for name, own in zip(atoms.names, shares, strict=True) for k in range(len(own)))
        divided = _with_parts(instance, Places(tuple(names), *np.hstack(points)), atom_of_part, share, pace)
    return DividedInstance(divided, instance, atom_of_part, share, shapes.widths, pace)


def _allowed_drive(instance: Instance) -> float:
    """Return the minutes that the lead standard leaves for the drive, on the scale of the instance's mean drives."""
    priority = instance.priorities[instance.lead.priority or 0]
    return max(instance.lead.response_minutes - priority.turnout_minutes, 0.1) / priority.travel_factor


def _pace_of_rule(instance: Instance) -> float:
    """Return the usual minutes for a straight-line km, under the travel rule or on the roads."""
    rule, geography = instance.landscape.rule, instance.geographies[0]
    assert rule is not None
    if rule.roads is None:
        return rule.slope
    km = distances_km(origin_points(instance), instance.atoms.points)
    minutes = geography.origin_minutes / geography.traffic - rule.fixed_minutes
    known = (km > 0) & np.isfinite(minutes)
    return float(np.median(minutes[known] / km[known])) if known.any() else 0.0


def _parts_along_a_side(instance: Instance, minutes_across: Floats) -> Ints:
    """Choose how finely to divide each atom. If that would make too many parts, wide and busy atoms get the most."""
    calls = instance.demand.atom_calls
    wanted = np.ceil(minutes_across / (_FINE_ENOUGH * _allowed_drive(instance))).clip(1, _MAX_ALONG_A_SIDE)
    drives_to_a_part = sum(len(geography.origin_minutes) for geography in instance.geographies)
    most_added = min(_MAX_PARTS_ADDED, _MAX_DRIVES_ADDED // drives_to_a_part)
    # An atom's error goes as its calls times the square of its parts' width. These proportions make the sum least.
    claim = (calls * minutes_across**2) ** 0.25
    scale = _MAX_ALONG_A_SIDE / claim[claim > 0].min(initial=np.inf)
    while True:
        chosen = (scale * claim).round().clip(1, wanted)
        if (chosen**2 - 1).sum() <= most_added:
            return np.asarray(chosen, np.int64)
        scale *= 0.95


def _with_parts(instance: Instance, parts: Places, atom_of_part: Ints, share: Floats, pace: float) -> Instance:
    """Return the instance with the parts as its atoms. A part has its atom's district, priorities and dispatch list."""
    demand, districts, rule = instance.demand, instance.districts, instance.landscape.rule
    origins, atoms = origin_points(instance), instance.atoms.points
    if rule:
        to_part, to_atom = rule.minutes(origins, parts.points), rule.minutes(origins, atoms)[:, atom_of_part]
        # A part has a route from wherever its atom has one. If it lies over water, it keeps its atom's drive.
        further = np.subtract(to_part, to_atom, out=np.zeros(to_part.shape), where=np.isfinite(to_part + to_atom))
    else:
        further = pace * (distances_km(origins, parts.points) - distances_km(origins, atoms)[:, atom_of_part])

    def divided(geography: Geography) -> Geography:
        # The pace of a table is estimated from drives that have their traffic in them already.
        traffic = geography.traffic if rule else geography.traffic / instance.geographies[0].traffic
        minutes = np.maximum(geography.origin_minutes[:, atom_of_part] + traffic * further, 0)
        return with_divided_atoms(geography, atom_of_part, minutes)

    split = demand.split if demand.split.shape[2] == 1 else demand.split[:, :, atom_of_part]
    return replace(
        instance,
        atoms=parts,
        demand=replace(
            demand, calls_per_hour=np.ascontiguousarray(demand.calls_per_hour[:, atom_of_part] * share), split=split
        ),
        geographies=tuple(map(divided, instance.geographies)),
        districts=districts and replace(districts, of_atom=districts.of_atom[atom_of_part]),
        landscape=replace(instance.landscape, atom_outlines={}),
        history=None,
    )
