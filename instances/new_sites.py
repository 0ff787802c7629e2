"""Add sites at any points to an instance, and work out the drives from them."""

from dataclasses import replace

import numpy as np

from ..model import Instance, ShiftcubeError
from ..model.arrays import Floats
from ..model.distances import distances_km
from ..model.inputs.instance import Bases, Geography, Places
from .atom_division import DividedInstance, divide_atoms
from .readers.geography import with_more_bases

# The drives in travel.csv must correlate with distances by this much, to say anything about other places.
_MIN_CORRELATION = 0.3


def check_new_sites_possible(instance: Instance) -> None:
    """Raise `ShiftcubeError` unless drives can be worked out for a site at any point."""
    if np.isnan(instance.atoms.lat).all() or np.isnan(instance.bases.lat).all():
        raise ShiftcubeError("New ground needs coordinates. Add lat and lon to atoms.csv and bases.csv.")
    if np.isnan(instance.atoms.lat).any():
        name = instance.atoms.names[int(np.isnan(instance.atoms.lat).argmax())]
        raise ShiftcubeError(f"New ground needs coordinates for every atom, and {name!r} has none in atoms.csv.")
    if instance.landscape.rule is None:
        for geography in instance.geographies:
            _pace_of_table(instance, geography)


def divided_with_sites(instance: Instance, sites: Places | None = None) -> DividedInstance:
    """Return the instance on which to measure what sites at any points would gain.

    An instance puts all of an atom's calls at one point, so a site on that point would seem to be at no distance from
    them. In the result's `instance`, each wide atom is divided into parts, and the new `sites` are at the end of the
    bases, with no cost and no limit. Drives to the parts are worked out in the same way for old and new bases.

    To compare plans, evaluate both today's and the changed one on the result's `instance`, with one engine, and take
    the difference. Never set a figure from that instance against one from the original, since dividing alone moves
    it. `mean_by_atom` and `sum_by_atom` turn figures by part into figures by the original atoms, and `coarseness_note`
    says whether a site's atom is too wide for its gain to be trusted. The parts do not depend on the sites.

    Raises `ShiftcubeError` if coordinates are missing, or if the drives in travel.csv do not follow distances.
    """
    check_new_sites_possible(instance)
    pace = None if instance.landscape.rule else _pace_of_table(instance, instance.geographies[0])
    divided = divide_atoms(instance, pace)
    return replace(divided, instance=with_more_sites(divided.instance, sites)) if sites else divided


def with_more_sites(instance: Instance, sites: Places) -> Instance:
    """Return the instance as if the sites were at the end of bases.csv, with no cost and no limit.

    Every atom needs coordinates. To measure what such a site would gain, use `divided_with_sites`.
    """
    bases, rule, nothing = instance.bases, instance.landscape.rule, np.zeros(len(sites), np.int64)
    minutes = rule.minutes(sites.points, instance.atoms.points) if rule else None
    geographies = tuple(
        with_more_bases(
            geography, _like_the_table(instance, geography, sites) if minutes is None else geography.traffic * minutes
        )
        for geography in instance.geographies
    )
    columns = zip(
        (bases.lat, bases.lon, bases.capacity, bases.cost, bases.min_units),
        (sites.lat, sites.lon, nothing + np.inf, nothing, nothing),
        strict=True,
    )
    more = Bases((*bases.names, *sites.names), *(np.append(old, new) for old, new in columns))
    return replace(instance, bases=more, geographies=geographies)


def _pace_of_table(instance: Instance, geography: Geography) -> float:
    """Return the minutes that a further km usually adds to a drive in travel.csv."""
    placed = np.isfinite(instance.bases.lat)
    has_route = instance.has_route[placed]
    km = distances_km(instance.bases.points[:, placed], instance.atoms.points)[has_route]
    minutes = geography.minutes[placed][has_route]
    if not len(km) or min(np.ptp(km), np.ptp(minutes)) < 1e-9 or np.corrcoef(km, minutes)[0, 1] < _MIN_CORRELATION:
        raise ShiftcubeError(
            "The drives in travel.csv do not follow distances, so none can be worked out for new ground. Add sites to "
            "bases.csv and travel.csv, or use roads."
        )
    return max(0.0, float(np.polyfit(km, minutes, 1, w=1 / (1 + minutes))[0]))


def _like_the_table(instance: Instance, geography: Geography, sites: Places) -> Floats:
    """Estimate the drives [site, atom] from new sites, in an instance whose drives come from travel.csv.

    A site has the nearest base's routes, and its drives changed by the usual pace for each km nearer or further.
    """
    placed, atoms, per_km = np.isfinite(instance.bases.lat), instance.atoms.points, _pace_of_table(instance, geography)
    km, minutes = distances_km(instance.bases.points[:, placed], atoms), geography.true_minutes[placed]
    nearest = distances_km(sites.points, instance.bases.points[:, placed]).argmin(axis=1)
    own_km = distances_km(sites.points, atoms)
    quickest = max(0.0, float((minutes - per_km * km).min())) + per_km * own_km
    like = minutes[nearest] + per_km * (own_km - km[nearest])
    return np.asarray(np.maximum(like, np.minimum(quickest, minutes[nearest])))
