"""Write the invented call logs and station list that the manual's examples use.

Run it as `python docs/example/invent.py`. The seeds are fixed, so it writes the same files each time. The calls come
from the tests' own simulation of an ambulance service, which uses none of shiftcube's code.
"""

import sys
from pathlib import Path

import pandas as pd

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tests" / "support"))

from invented import STATIONS, Car, Town, degrees, log_of  # noqa: E402

# The roster has room for a saving: three of its four 12-hour crews work at night, when there are fewest calls.
FLEET = (
    Car("Medic 1", "Quay"),
    Car("Medic 2", "Mill"),
    Car("Medic 3", "Park"),
    Car("Medic 4", "Hill"),
    Car("Medic 5", "Gate"),
    Car("Day 6", "Mill", (8, 20)),
    Car("Night 7", "Quay", (20, 8)),
    Car("Night 8", "Park", (20, 8)),
    Car("Night 9", "Mill", (20, 8)),
)
TOWN = Town(fleet=FLEET, calls_an_hour=1.6, slower={"Red": 1.0, "Green": 1.0})
TIMESTAMPS = ["Received", "Dispatched", "En Route", "On Scene", "Cleared"]


def write_log(name: str, first_day: int, days: int, seed: int) -> None:
    """Write the log of `days` days. A few of its rows have the faults that real logs have."""
    log = log_of(TOWN.run(days, seed), dirt=0.005, seed=seed).drop(columns=["Kind", "Code"])
    log[TIMESTAMPS] += pd.Timedelta(days=first_day)
    log["Incident"] += 100 * first_day
    log.round({"Lat": 4, "Lon": 4}).to_csv(HERE / name, index=False, lineterminator="\n")


def write_stations() -> None:
    """Write the five stations in use, and one site that has no unit."""
    lat, lon = degrees(*zip(*STATIONS.values(), strict=True))
    stations = pd.DataFrame({"Station": list(STATIONS), "Lat": lat, "Lon": lon})
    stations.round(4).to_csv(HERE / "stations.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_log("calls.csv", first_day=0, days=42, seed=3)
    write_log("later-calls.csv", first_day=42, days=28, seed=2)
    write_stations()
