"""Call logs with known rates and times."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

HOURLY = 6 + 4 * np.sin((np.arange(24) - 10) * np.pi / 12)  # fewest at 04:00
STATIONS = "Station,Latitude,Longitude\nNorth,52.03,4.0\nSouth,51.97,4.0\n"


def make_log(days=20, seed=0, start="2024-03-01"):
    """Return a log with a row for each call.

    Turnout takes 1 minute and the drive 6. The rest of the busy time is gamma, with a mean of 40 and a cv of 0.5.
    """
    rng = np.random.default_rng(seed)
    hours = np.repeat(np.arange(24 * days), rng.poisson(np.tile(HOURLY, days)))
    received = pd.Timestamp(start) + pd.to_timedelta((hours * 3600 + rng.uniform(0, 3600, len(hours))).astype(int), "s")
    sent, count = received + dt.timedelta(minutes=2), len(hours)
    return pd.DataFrame(
        {
            "Incident Number": np.arange(count) + 1000,
            "Unit": "M1",
            "Type": "MEDIC",
            "Received": received,
            "Dispatched": sent,
            "En Route": sent + dt.timedelta(minutes=1),
            "On Scene": sent + dt.timedelta(minutes=7),
            "Cleared": sent + pd.to_timedelta((60 * (6 + rng.gamma(4, 10, count))).astype(int), "s"),
            "Lat": rng.uniform(51.96, 52.04, count).round(5),
            "Lon": rng.uniform(3.97, 4.03, count).round(5),
        }
    )


def save(log, **options):
    """Write calls.csv and stations.csv, and return the arguments that import them."""
    log.to_csv("calls.csv", index=False, **options)
    Path("stations.csv").write_text(STATIONS)
    return ["import", "calls.csv", "--bases", "stations.csv"]
