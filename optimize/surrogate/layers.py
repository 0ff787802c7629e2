"""The surrogate's working arrays. Layer 0 holds the current roster, and layer 1 a candidate."""

from typing import NamedTuple

import numpy as np

from ...model.analytic import UnitChange, make_unit_change, state_size
from ...model.arrays import Floats, Ints, sparse_zeros
from ..problem import Problem
from .readings import Readings, make_readings


class Layers(NamedTuple):
    """The estimate of the current roster, in layer 0, and of a candidate, in layer 1."""

    keys: Ints  # [layer, cell, column]: the available units
    units: Ints  # [layer, cell]: their number
    state: Floats  # [layer, cell, value]: the approximation's state at the cell's end
    readings: Floats  # [layer, cell, constraint, 2]: for a call that arrives, the mean numerator and denominator
    busy: Floats  # [layer, cell, column]: the mean over the cell
    overtime: Floats  # [layer, cell]: the hours of shifts that end with it
    layer: Ints  # [cell]: 1 where the candidate has been run
    changed: Ints  # [cell]
    energy: Floats  # [layer, constraint, period]
    gain: Floats  # [cell]: about the most that changing it could lower the current roster's energy
    # Scratch:
    change: UnitChange
    observed: Readings
    scratch: Floats  # a state
    workload: Floats  # [place in the roster]
    busiest: Floats  # [period]: the candidate's levels on the workload constraint


def make_layers(problem: Problem, most_rows: int) -> Layers:
    """Allocate layers for rosters of up to so many shifts."""
    cells, most, room = len(problem.cells.minutes), problem.most_on_duty, problem.cells.room
    (constraints, periods), values = problem.constraints.target.shape, state_size(problem.area, most, room)
    layers = Layers(
        keys=np.zeros((2, cells, most), np.int64),
        units=np.zeros((2, cells), np.int64),
        state=sparse_zeros((2, cells, values)),  # with room for far more units than most rosters have
        readings=np.zeros((2, cells, constraints, 2)),
        busy=np.zeros((2, cells, most)),
        overtime=np.zeros((2, cells)),
        layer=np.zeros(cells, np.int64),
        changed=np.zeros(cells, np.int64),
        energy=np.zeros((2, constraints, periods)),
        gain=np.zeros(cells),
        change=make_unit_change(most, room),
        observed=make_readings(problem.cells),
        scratch=np.zeros(values),
        workload=np.zeros(most_rows),
        busiest=np.zeros(periods),
    )
    layers.state[:, :, : state_size(problem.area, 0, room) : room + 1] = 1  # no units, and no calls in any pool
    return layers
