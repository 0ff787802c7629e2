"""The discrete-event simulator. It shares no logic with the analytic engines."""

from .intervals import REPLICATIONS, STUDENT_T
from .overtime import simulated_cost
from .precision import DOUBT, PRECISION, where_in_doubt
from .replaying import Arrivals, Outcomes, Replayer, typical_arrivals
from .runs import MOST_CALLS, lengthened, simulate, simulate_together
from .simulation import Simulation
from .world import make_world

__all__ = [
    "DOUBT",
    "MOST_CALLS",
    "PRECISION",
    "REPLICATIONS",
    "STUDENT_T",
    "Arrivals",
    "Outcomes",
    "Replayer",
    "Simulation",
    "lengthened",
    "make_world",
    "simulate",
    "simulate_together",
    "simulated_cost",
    "typical_arrivals",
    "where_in_doubt",
]
