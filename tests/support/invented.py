"""An invented ambulance service, simulated without any of shiftcube's code, and the log that it would keep.

Its drives follow a street grid and vary as a gamma distribution. The model's rule has neither, unless it learns them.
"""

import heapq
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

START = pd.Timestamp("2025-03-03")  # a Monday
STATIONS = {"Quay": (2, 2), "Mill": (7, 3), "Park": (3, 8), "Hill": (9, 9), "Gate": (5, 5), "Spare": (11, 1)}  # in km
TOWNS = np.array([(3, 3), (7, 4), (4, 8), (9, 8)])
HOURLY = 1 + 0.55 * np.sin((np.arange(24) - 10) * np.pi / 12)
ALL_WEEK = tuple(range(7))


@dataclass(frozen=True)
class Car:
    """One ambulance. `hours` are the hours of the day at which its shift starts and ends, or None for all day."""

    name: str
    station: str
    hours: tuple[int, int] | None = None
    days: tuple[int, ...] = ALL_WEEK
    kind: str = "ALS"

    def on_duty(self, minute):
        if self.hours is None:
            return True
        day, since = divmod(minute - 60 * self.hours[0], 1440)
        return since < 60 * ((self.hours[1] - self.hours[0]) % 24) and day % 7 in self.days


FLEET = (
    Car("Ada", "Quay"),
    Car("Bo", "Mill"),
    Car("Cy", "Park"),
    Car("Di", "Hill"),
    Car("Ed", "Gate"),
    Car("Flo", "Quay"),
    Car("Gus", "Mill", (8, 20)),
    Car("Hal", "Park", (10, 22)),
    Car("Ivy", "Gate", (14, 2)),
)


@dataclass(frozen=True)
class Town:
    """An invented service: its fleet, its demand, and how long its drives and jobs take."""

    fleet: tuple[Car, ...] = FLEET
    calls_an_hour: float = 2.6
    fixed_minutes: float = 1.0
    minutes_per_km: float = 0.9
    slower: dict = field(default_factory=lambda: {"Red": 1.0, "Green": 1.5})
    on_scene: dict = field(default_factory=lambda: {"Red": 55.0, "Green": 40.0})
    red_share: float = 0.4
    rush_factor: float = 1.0  # on drives from 07:00 to 19:00
    commutes: bool = False  # by day, most calls are in the first town
    roams: bool = False  # a free unit stands anywhere

    def calls(self, days, rng):
        """Return a table of random calls over so many days, with the minute, place and priority of each."""
        hour = np.repeat(np.arange(24 * days), rng.poisson(self.calls_an_hour * np.tile(HOURLY, days)))
        came = np.sort(60 * (hour + rng.random(len(hour))))
        town = rng.integers(len(TOWNS), size=len(came))
        if self.commutes:
            town[(hour % 24 >= 8) & (hour % 24 < 18) & (rng.random(len(came)) < 0.6)] = 0
        place = TOWNS[town] + rng.normal(0, 1.2, (len(came), 2))
        red = rng.random(len(came)) < self.red_share
        return pd.DataFrame(
            {"came": came, "x": place[:, 0], "y": place[:, 1], "priority": np.where(red, "Red", "Green")}
        )

    def run(self, days, seed=0):
        """Simulate the service, and return a row for each call with its times in minutes.

        `response` counts a wait for a unit, but not the call's handling.
        """
        rng = np.random.default_rng(seed)
        calls = self.calls(days, rng)
        calls["ready"] = calls.came + rng.uniform(1, 2, len(calls))
        rows, sent = calls.to_dict("records"), {}
        free, lines = [0.0] * len(self.fleet), {"Red": deque(), "Green": deque()}
        stands = [STATIONS[car.station] for car in self.fleet]
        events = [(row["ready"], k) for k, row in enumerate(rows)] + [
            (60.0 * hour, -1) for hour in range(24 * days + 48)
        ]
        heapq.heapify(events)
        while events:
            now, k = heapq.heappop(events)
            if k >= 0:
                lines[rows[k]["priority"]].append(k)
            for priority, line in lines.items():
                while line:
                    call = rows[line[0]]
                    km = {
                        n: abs(stands[n][0] - call["x"]) + abs(stands[n][1] - call["y"]) + 1e-9 * rng.random()
                        for n, car in enumerate(self.fleet)
                        if free[n] <= now and (priority == "Green" or car.kind == "ALS") and car.on_duty(now)
                    }
                    if not km:
                        break
                    nearest = min(km, key=km.get)
                    car = self.fleet[nearest]
                    mean = (self.fixed_minutes + self.minutes_per_km * km[nearest]) * self.slower[priority]
                    drive = mean * (self.rush_factor if 7 <= now / 60 % 24 < 19 else 1) * rng.gamma(12, 1 / 12)
                    set_off = now + rng.uniform(0.5, 1.5)
                    free[nearest] = set_off + drive + rng.gamma(4, self.on_scene[priority] / 4)
                    sent[line.popleft()] = (car.name, car.kind, now, set_off, set_off + drive, free[nearest])
                    heapq.heappush(events, (free[nearest], -1))
                    if self.roams:
                        stands[nearest] = TOWNS[rng.integers(len(TOWNS))] + rng.normal(0, 1.2, 2)
        columns = ["unit", "kind", "sent", "set_off", "arrived", "cleared"]
        calls = calls.join(pd.DataFrame.from_dict(sent, "index", columns=columns))
        return calls.assign(response=calls.arrived - calls.ready)


def degrees(x, y):
    """Turn km east and north into latitude and longitude."""
    return np.round(45 + np.asarray(y) / 111.195, 6), np.round(
        7 + np.asarray(x) / 111.195 / np.cos(np.radians(45.05)), 6
    )


def log_of(calls, dirt=0.0, seed=0):
    """Return the log that the service would keep of some calls.

    With `dirt`, that share of rows has each fault: no arrival, and buttons pressed on arriving or on clearing.
    """
    calls, fault = calls.copy(), np.random.default_rng(seed).random(len(calls)) / (dirt or 1e-12)
    calls.loc[fault.astype(int) == 0, "arrived"] = np.nan
    calls["set_off"] = calls.set_off.where(fault.astype(int) != 1, calls.arrived)
    calls["arrived"] = calls.arrived.where(fault.astype(int) != 2, calls.cleared)
    stamps = {
        "Received": "came",
        "Dispatched": "sent",
        "En Route": "set_off",
        "On Scene": "arrived",
        "Cleared": "cleared",
    }
    lat, lon = degrees(calls.x, calls.y)
    return pd.DataFrame(
        {
            "Incident": np.arange(len(calls)) + 1,
            "Unit": calls.unit,
            "Kind": calls.kind,
            "Code": calls.priority,
            "Ward": np.where(calls.y < 6, "South", "North"),
            **{name: START + pd.to_timedelta((60 * calls[column]).round(), "s") for name, column in stamps.items()},
            "Lat": lat,
            "Lon": lon,
        }
    )


def save(log, name="calls.csv"):
    """Write the log and stations.csv, and return the arguments that import them."""
    log.to_csv(name, index=False)
    lat, lon = degrees(*zip(*STATIONS.values(), strict=True))
    pd.DataFrame({"Station": list(STATIONS), "Lat": lat, "Lon": lon}).to_csv("stations.csv", index=False)
    return ["import", name, "--bases", "stations.csv"]


def write_plan(fleet, name):
    """Write a fleet as a plan file, and return the file's name."""
    rows = [f"{car.name},{car.station},{'{:02}:00,{:02}:00'.format(*car.hours) if car.hours else ','}" for car in fleet]
    Path(name).write_text("\n".join(["unit,base,start,end", *rows]))
    return name
