"""Spreading each atom's calls over its ground, so that a site on an atom's own point is not flattered."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from cities import plan_rows, rate
from streets import KM_A_DEGREE, degrees, way, write_town

from shiftcube.instances import load_instance
from shiftcube.instances.variants import divided_with_sites
from shiftcube.model import Plan, evaluate
from shiftcube.model.inputs.instance import Places

GRID = {f"c{x}{y}": (x, y) for x, y in itertools.product(range(3), repeat=2)}
BASES = {"West": (-3, 0.5), "East": (5, 1.5)}
RULE = {"travel": {"minutes_per_km": 2, "fixed_minutes": 1}}
TARGET = {"response_minutes": 3, "service_level": 0.5}
MIDDLE = Places(("New",), *np.array([degrees((1, 1))]).T)
FROM_THE_CENTRE_OF_A_SQUARE = (math.sqrt(2) + math.asinh(1)) / 6  # the mean distance, in sides


def town(atoms=GRID, bases=BASES, settings=RULE, **more):
    usual = {"demand": rate(1e-6), "plan": plan_rows(*(f"{base},," for base in bases)), "target": TARGET}
    return write_town(atoms=atoms, bases=bases, settings=settings, **usual | more)


def km_of(places):
    return np.array([places.lon - 30, places.lat]).T * KM_A_DEGREE


def drives_from(divided, base):
    """The mean drive to each original atom from one unit at that base."""
    plan = Plan((replace(divided.instance.plan.units[0], base=base),))
    return divided.mean_by_atom(evaluate(divided.instance, plan).atoms["mean_travel_minutes"].to_numpy())


@pytest.mark.parametrize("has_table", [False, True])
def test_old_and_new_sites_alike_are_the_true_mean_distance_from_their_cells_calls(has_table):
    bases = BASES | {"Corner": (0, 0)}
    rows = [(base, *(1 + 2 * math.dist(at, to) for to in GRID.values())) for base, at in bases.items()]
    table = {"settings": {"travel": None}, "travel": [("base", *GRID), *rows]} if has_table else {}
    divided = divided_with_sites(load_instance(town(bases=bases, **table)), MIDDLE)
    expected = 1 + 2 * FROM_THE_CENTRE_OF_A_SQUARE
    assert drives_from(divided, "New")[4] == pytest.approx(expected, abs=0.02)
    assert drives_from(divided, "Corner")[0] == pytest.approx(expected, abs=0.02)


def test_on_a_grid_of_streets_a_site_is_half_a_cell_from_its_calls():
    """Along streets, the mean distance from the centre of a square is a quarter of its side each way."""
    ticks = [k / 10 for k in range(-5, 26)]
    streets = [
        way(*((a, b) if across else (b, a) for a in ticks), highway="residential", maxspeed="30")
        for b in ticks
        for across in (True, False)
    ]
    divided = divided_with_sites(load_instance(town(bases={"Corner": (0, 0)}, settings={}, ways=streets)), MIDDLE)
    assert drives_from(divided, "New")[4] == pytest.approx(1, abs=0.08)
    assert drives_from(divided, "Corner")[0] == pytest.approx(1, abs=0.08)


def test_cells_that_are_not_square_are_filled():
    divided = divided_with_sites(load_instance(town({name: (x, 1.5 * y) for name, (x, y) in GRID.items()})))
    own = divided.atom_of_part == 4
    spread = np.sqrt(divided.share_of_part[own] @ (km_of(divided.instance.atoms)[own] - [1, 1.5]) ** 2)
    assert spread == pytest.approx(np.array([1, 1.5]) / math.sqrt(12), rel=0.03)


def test_irregular_zones_keep_their_calls_their_centres_and_their_own_ground():
    centres = np.random.default_rng(0).uniform(0, 8, (30, 2))
    instance = load_instance(town({f"z{k}": tuple(at) for k, at in enumerate(centres)}))
    divided = divided_with_sites(instance)
    parts = km_of(divided.instance.atoms)
    assert divided.sum_by_atom(divided.instance.demand.atom_calls) == pytest.approx(instance.demand.atom_calls)
    assert np.column_stack([divided.mean_by_atom(along) for along in parts.T]) == pytest.approx(centres, abs=0.03)
    assert (np.linalg.norm(parts[:, None] - centres, axis=2).argmin(axis=1) == divided.atom_of_part).all()
    assert np.bincount(divided.atom_of_part).min() > 1


def test_an_outline_gives_an_atom_its_ground():
    folder = town({"strip": (1, 1)})
    ring = [degrees(corner)[::-1] for corner in [(-1, 0.9), (3, 0.9), (3, 1.1), (-1, 1.1), (-1, 0.9)]]
    shape = {"type": "Feature", "properties": {"atom": "strip"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (folder / "outlines.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [shape]}))
    assert drives_from(divided_with_sites(load_instance(folder), MIDDLE), "New") == pytest.approx([1 + 2 * 1], abs=0.02)


def test_a_part_keeps_its_atoms_dispatch_list_and_the_others_go_by_their_own_drives():
    bases = {"West": (-3, 1), "East": (5, 1)}
    divided = divided_with_sites(load_instance(town(bases=bases, dispatch="atom,rank,base\nc00,1,East")))
    east_is_first = divided.instance.geographies[0].rank[:, 1] == 0
    is_listed, east_of_middle = divided.atom_of_part == 0, km_of(divided.instance.atoms)[:, 0] - 1
    clear = np.abs(east_of_middle) > 1e-3
    assert (east_is_first == (is_listed | (east_of_middle > 0)))[clear].all()


def test_a_note_says_when_the_grid_is_too_coarse():
    def note(atoms):
        return divided_with_sites(load_instance(town(atoms)), MIDDLE).coarseness_note("New")

    assert "about 1.0 km wide, which takes 2.0 of the 3.0 minutes" in note(GRID)
    assert "all calls come from one point" in note({"only": (1, 1)})
    assert note({name: (0.8 + x / 5, 0.8 + y / 5) for name, (x, y) in GRID.items()}) == ""
