"""A city of many atoms, as the search's surrogate sees it."""

import numpy as np
import pytest
from cities import city, plan_rows, rate

from shiftcube.optimize.anneal.chain import Chain
from shiftcube.optimize.api import staffing_problem
from shiftcube.optimize.construct.from_plan import from_plan

BASES = ["B", "C", "D"]
STANDARD = {"name": "all", "by_district": True, "response_minutes": 8, "service_level": 0.5}


def problem_of(shares, districts, drives):
    names = [f"A{k}" for k in range(len(shares))]
    instance = city(
        {"on_scene_minutes": 40, "travel_spread": 0.3},
        None,
        {
            "format": 2,
            "target": None,
            "standard": [STANDARD],
            "shift": [{"name": "day", "hours": 24, "starts": ["00:00"]}],
        },
        atoms=[("atom", "share", "district"), *zip(names, shares, districts, strict=True)],
        bases=[("base",), *zip(BASES)],
        travel=[("base", *names), *((base, *row) for base, row in zip(BASES, drives, strict=True))],
        demand=rate(2),
        plan=plan_rows(*(f"{base},00:00,00:00" for base in "BBCD")),
    )
    return staffing_problem(instance, None)


def estimate_of(problem):
    return Chain(problem, 0).estimate(from_plan(problem, problem.instance.plan, lambda: None)).levels


@pytest.mark.parametrize("seed", range(3))
def test_atoms_that_are_copies_are_seen_as_one(seed):
    rng = np.random.default_rng(seed)
    districts, drives = np.array([*"NNSSSS"]), rng.uniform(2, 13, (3, 6)).round(1)
    drives[:, 2] = drives[:, 1]  # alike, but in different districts
    copy_of, shares = rng.integers(6, size=500), rng.integers(0, 4, 500)
    copy_of[:6] = range(6)
    many = problem_of(shares, districts[copy_of], drives[:, copy_of])
    few = problem_of(np.bincount(copy_of, shares), districts, drives)
    assert len(many.aggregated_area.zone) == 6
    assert estimate_of(many) == pytest.approx(estimate_of(few), abs=1e-5)


def test_a_quiet_district_beside_a_busy_one_is_still_seen_in_detail():
    along = np.linspace(0, 1, 2000)
    drives = 2 + 20 * np.abs(along - np.array([[0.1], [0.5], [0.8]]))
    problem = problem_of(np.where(along < 0.7, 1000, 1), np.where(along < 0.7, "Town", "Hills"), drives.round(3))
    area = problem.aggregated_area
    assert len(area.zone) == 65
    assert np.bincount(area.zone).min() > 8
    by_zone = np.sort(np.bincount(area.zone, area.shares[0, 0]))
    assert by_zone == pytest.approx(np.array([600, 1_400_000]) / 1_400_600)


def test_a_wide_district_is_divided_however_many_small_ones_there_are():
    along = np.linspace(0, 1, 1000)
    districts = [f"D{k}" if k < 450 else "Wide" for k in range(1000)]
    problem = problem_of(np.ones(1000), districts, (2 + 20 * np.abs(along - np.array([[0.1], [0.5], [0.8]]))).round(3))
    assert np.bincount(problem.aggregated_area.zone).max() == 64


def test_a_group_has_the_mean_drive_and_the_mean_chance_of_its_atoms():
    """Every atom tries the bases in the same order, so each place on the lists is the same base throughout."""
    rng = np.random.default_rng(0)
    drives, shares = np.sort(rng.uniform(2, 14, (3, 300)), axis=0).round(2), rng.integers(1, 5, 300)
    problem = problem_of(shares, ["Town"] * 300, drives)
    few, many = problem.aggregated_area, problem.area
    assert len(few.zone) == 64
    assert few.shares[0, 0] @ few.minutes[0, 0] == pytest.approx(drives @ shares / shares.sum(), rel=1e-5)
    assert few.shares[0, 0] @ few.in_time[0, 0, 0] == pytest.approx(many.shares[0, 0] @ many.in_time[0, 0, 0], rel=1e-5)
