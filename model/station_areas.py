"""A station's own area: the atoms whose calls go to it first, among the bases that a plan staffs."""

import numpy as np

from .arrays import Ints
from .instance import Instance
from .plan import Plan


def nearest_staffed_bases(instance: Instance, plan: Plan) -> Ints:
    """For each atom, the index of the staffed base that is first on its list at the start of the cycle."""
    staffed = np.unique([instance.bases.index[unit.base] for unit in plan])
    return np.asarray(staffed[instance.geographies[0].rank[:, staffed].argmin(axis=1)])
