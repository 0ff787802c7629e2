"""The discrete-event simulator. It shares no logic with the analytic engines."""

from .call_log import Arrivals, Outcomes
from .intervals import REPLICATIONS, STUDENT_T
from .overtime import simulated_cost
from .precision import DOUBT, PRECISION, where_in_doubt
from .replaying import Replayer, typical_arrivals
from .runs import MOST_CALLS, lengthened, simulate, simulate_together
from .scenario import make_scenario
from .simulation import Simulation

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
    "make_scenario",
    "simulate",
    "simulate_together",
    "simulated_cost",
    "typical_arrivals",
    "where_in_doubt",
]
