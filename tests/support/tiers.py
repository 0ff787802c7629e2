"""Random instances of format 2. They add priorities, types and districts to every feature of format 1."""

import numpy as np
from cities import city
from features import random_parts

TYPES = [{"name": "ALS"}, {"name": "BLS"}]


def tiered(priorities, standards=None, service=None, settings=None, **tables):
    """With two unit types, and by default a standard of 10 minutes for each priority."""
    usual = [
        {"name": one["name"], "priority": one["name"], "response_minutes": 10, "service_level": 0.5}
        for one in priorities
    ]
    top = {"format": 2, "target": None, "unit_type": TYPES, "priority": priorities, "standard": standards or usual}
    return city(service, None, top | (settings or {}), **tables)


def random_tiered(seed, holds_units_back=False, realistic=False):
    """The exact engine applies unless it `holds_units_back`. Service is exponential unless it is `realistic`."""
    service, _, settings, tables = random_parts(seed, travel_in_service=realistic, load=2 if holds_units_back else 1)
    rng, names = np.random.default_rng([2, seed]), ["P1", "P2", "P3"][: 2 + seed % 2]
    priorities = [
        {
            "name": name,
            "share": int(rng.integers(1, 5)),
            "units": {"ALS": int(rng.choice([0, 0, 4])), "BLS": int(rng.choice([0, 0, 6]))},
            "travel_factor": float(rng.choice([1, 1.3, 1.7])),
            "turnout_minutes": int(rng.integers(3)),
            "travel_spread": float(rng.choice([0, 0.3])),
        }
        | ({"on_scene_minutes": int(rng.integers(40, 60))} if realistic else {})
        for name in names
    ]
    if holds_units_back:
        if seed % 3:
            priorities[0]["units"] = {"ALS": 0}
        if seed % 3 != 1:
            priorities[-1]["reserve"] = 1
    elif service.get("queue_limit"):
        del service["queue_limit"]
    if seed % 4 == 2:  # the mix of priorities changes with the place and the time
        rows = [
            (start, atom, name, round(calls * share, 5))
            for start, atom, calls in tables["demand"][1:]
            for name, share in zip(names, rng.dirichlet(np.full(len(names), 3)), strict=True)
        ]
        tables["demand"] = [("start", "atom", "priority", "calls_per_hour"), *rows]
        for priority in priorities:
            del priority["share"]
    tables["atoms"] = [("atom", "district"), *zip(tables["travel"][0][-4:], "NNSS", strict=True)]
    rows = [(*row, rng.choice(["ALS", "BLS"])) for row in tables["plan"][1:]]
    if holds_units_back:
        rows += [(f"V{k}", "B0", "", "", "", kind) for k, kind in enumerate(["ALS", "BLS"])]
    tables["plan"] = [(*tables["plan"][0], "unit_type"), *rows]
    standards = [
        {"name": name, "priority": name, "response_minutes": 12 + 10 * k, "service_level": 0.6, "period_minutes": 240}
        for k, name in enumerate(names)
    ]
    standards += [
        {"name": "where", "by_district": True, "response_minutes": 18, "service_level": 0.6, "period_minutes": "cycle"},
        {"name": "mean", "priority": "P1", "district": "S", "mean_response_minutes": 20, "period_minutes": 720},
    ]
    return tiered(priorities, standards, service, settings, **tables)
