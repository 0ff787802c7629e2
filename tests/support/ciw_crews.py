"""A non-spatial case with whole-crew handovers, in Ciw."""

import ciw
import numpy as np

CREWS, HOURS, CALLS_PER_HOUR, MEAN_MINUTES = [2, 4, 3], [8, 16, 24], 2.2, 60
TABLES = {
    "demand": f"start,calls_per_hour\n00:00,{CALLS_PER_HOUR}",
    "plan": [("unit", "base", "start", "end")]
    + [
        (f"U{end}-{k}", "B", f"{end - 8}:00", f"{end}:00")
        for crew, end in zip(CREWS, HOURS, strict=True)
        for k in range(crew)
    ],
}


def waits(days, seed, cv=1.0):
    """Each call's wait in minutes, after two days of warming up."""
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(CALLS_PER_HOUR / 60)],
        service_distributions=[ciw.dists.Gamma(cv**-2, MEAN_MINUTES * cv**2)],
        number_of_servers=[ciw.Schedule(CREWS, [60 * hour for hour in HOURS], preemption=False)],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time((days + 3) * 1440)
    return np.array(
        [call.waiting_time for call in simulation.get_all_records() if 2 <= call.arrival_date / 1440 < days + 2]
    )
