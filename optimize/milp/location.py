"""The classic location MILP (p-median or maximal covering), which is the whole problem when units are rarely busy."""

import numpy as np

from ...model.arrays import Bools, Floats
from .solver import Stopping, solve, weighted_sum, whole_values


def choose_sites(worth: Floats, held: Bools, usable: Bools, most: int, stopping: Stopping) -> Bools | None:
    """Choose at most so many `usable` sites, with the `held` ones among them. `worth` is [site, atom]."""
    import pyomo.environ as pyo

    pairs = [(site, atom) for site, atom in np.argwhere(worth > 0).tolist()]
    if not pairs:
        return None
    model = pyo.ConcreteModel()
    model.open = pyo.Var(
        range(len(worth)), domain=pyo.Binary, bounds=lambda _, site: (int(held[site]), int(usable[site]))
    )
    model.serves = pyo.Var(pairs, bounds=(0, 1))
    model.rows = pyo.ConstraintList()
    model.rows.add(weighted_sum(np.ones(len(worth)), model.open) <= most)
    for site, atom in pairs:
        model.rows.add(model.serves[site, atom] <= model.open[site])
    for atom in np.flatnonzero(worth.max(axis=0) > 0).tolist():
        model.rows.add(sum(model.serves[site, atom] for site in np.flatnonzero(worth[:, atom] > 0).tolist()) <= 1)
    model.worth = pyo.Objective(expr=sum(float(worth[pair]) * model.serves[pair] for pair in pairs), sense=pyo.maximize)
    return np.array(whole_values(model.open), bool) if solve(model, stopping).solved else None
