"""The paper's method, written competently in SciPy, for always-on units at distinct bases.

CSR matrices, RK45 at rtol 1e-6, two cycles from empty, no queue states, and no measures. Service times are
recalibrated in the right-hand side, from two sparse products.
"""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from shiftcube.model import Instance, Plan
from shiftcube.model.arrays import Floats


def solve(instance: Instance, plan: Plan) -> Floats:
    """The state probabilities after two cycles."""
    n = len(plan)
    minutes = instance.geographies[0].minutes[[instance.bases.index[unit.base] for unit in plan]]
    shares, states = instance.demand.mixes[0][0], np.arange(1 << n)
    sent, driven = np.zeros((2, n, 1 << n))
    for atom, share in enumerate(shares):
        waiting = states
        for unit in np.argsort(minutes[:, atom], kind="stable"):
            busy = (waiting >> unit & 1).astype(bool)
            sent[unit, waiting[~busy]] += share
            driven[unit, waiting[~busy]] += share * minutes[unit, atom]
            waiting = waiting[busy]
    unit, source = np.nonzero(sent)
    square = (1 << n, 1 << n)
    arrive = sparse.csr_array((sent[unit, source], (source | 1 << unit, source)), square)
    arrive -= sparse.diags_array(sent.sum(axis=0))
    flows = sparse.csr_array(np.vstack([sent, driven]))
    is_busy = (states[:, None] >> np.arange(n) & 1).astype(float)
    below, finishing = np.nonzero(1 - is_busy)
    finish = sparse.csr_array((np.ones(len(below)), (below, below | 1 << finishing)), square)
    mean_drive, demand = minutes @ shares, instance.demand

    def slope(time: float, state: Floats) -> Floats:
        calls = demand.per_minute[demand.starts.searchsorted(time % instance.cycle_minutes, "right") - 1]
        flow = flows @ state
        drive = np.divide(flow[n:], flow[:n], out=mean_drive.copy(), where=flow[:n] > 1e-12)
        rate = 1 / (instance.service.on_scene_minutes + drive)
        finish.data = rate[finishing]
        return calls * (arrive @ state) + finish @ state - (is_busy @ rate) * state

    end = 2 * instance.cycle_minutes
    return solve_ivp(slope, (0, end), (states == 0).astype(float), "RK45", t_eval=[end], rtol=1e-6).y[:, 0]
