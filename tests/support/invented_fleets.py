"""Invented services of many shapes, whose logs name far more vehicles than are on duty.

They are simulated without any of shiftcube's code, and the truth is the list of crews. The log names the vehicle that a
crew had that day, and also has the neighbours' units and the chiefs' cars.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from invented import HOURLY, START, degrees

from shiftcube.instances.importer import LogOptions, Request, import_calls

DAY = 1440
MOST_CALLS = 6000  # in the log of a random service


@dataclass(frozen=True)
class InventedCrew:
    name: str
    station: int
    start_hour: int = 0
    hours: int = 24


@dataclass(frozen=True)
class InventedService:
    """A service's stations, crews and demand, and the ways in which its log hides who was on duty."""

    stations: np.ndarray  # [station, x or y], in km
    demand: np.ndarray  # each station's area's share of the calls
    crews: tuple[InventedCrew, ...]
    calls_a_day: float
    days: int
    gap_km: float = 5.0  # between stations
    job_minutes: float = 45.0
    roams: bool = False  # a free unit stands anywhere
    in_order: bool = False  # at one station, the first free crew on a list goes. Otherwise any does
    misjudged: float = 0.1  # the dispatcher's error in a distance, as a share of it
    workshop: float = 0.0  # the share of days on which a crew has a spare vehicle
    workshop_days: int = 5  # in a row
    spares: int = 0
    borrowed: float = 0.0  # the share of calls that are logged under some spare's name
    renamed: float = 0.0  # the share of crews whose name changes during the log
    pooled: str = ""  # "day cars" or "all": these crews take whichever vehicle is next each day
    aid: float = 0.0  # the share of calls that a neighbour takes
    aid_at_the_edge: bool = False  # rather than anywhere
    aid_when_full: bool = False  # a neighbour also takes the calls that would wait
    neighbours: int = 3
    chief: float = 0.0  # the share of calls that a chief's car goes to as well
    missing: tuple[str, ...] = ()  # columns that the log lacks

    @property
    def unit_hours(self):
        return sum(crew.hours for crew in self.crews)

    @property
    def shape(self):
        """The service's group under each way of grouping the services, in a few words."""
        calls = self.calls_a_day * 24 / self.unit_hours
        return {
            "bases": "roaming" if self.roams else "fixed bases",
            "calls": "under 1.5 calls a unit-day" if calls < 1.5 else "1.5 to 4 calls" if calls < 4 else "over 4 calls",
            "stations": "1 to 4 stations" if len(self.stations) <= 4 else "5 to 24 stations",
            "log": "up to 30 days" if self.days <= 30 else "over 30 days",
            "vehicles": "pooled vehicles" if self.pooled else "own vehicles",
        }


def row_of_stations(demand, crews, **others):
    """Return a service whose stations stand in a line, 5 km apart."""
    stations = np.array([(5.0 * k, 0.0) for k in range(len(demand))])
    return InventedService(stations, np.array(demand) / sum(demand), tuple(crews), **others)


def random_service(seed):
    """Return a service of random size and habits, which is always the same for one seed."""
    rng = np.random.default_rng([seed, 1])
    count, calls_a_unit = int(rng.choice([1, 2, 3, 4, 6, 8, 12, 16, 24])), float(np.exp(rng.uniform(-0.7, 2.2)))
    gap, side = (9.0 if calls_a_unit < 1.5 else 3.5) * rng.uniform(0.7, 1.3), int(np.ceil(np.sqrt(count)))
    stations = gap * (np.array([divmod(k, side) for k in range(count)]) + rng.uniform(-0.25, 0.25, (count, 2)))
    demand = np.exp(rng.normal(0, rng.uniform(0.3, 1.1), count))
    demand /= demand.sum()
    busiest = np.argsort(-demand)
    staffed = busiest[: count - rng.binomial(count - 1, 0.1)].tolist()
    crews = [InventedCrew(f"M{station + 1}", station) for station in staffed]
    crews += [InventedCrew(f"M{station + 101}", station) for station in staffed[: rng.binomial(len(staffed), 0.2)]]
    for k in range(rng.binomial(len(staffed), 0.25)):
        crews.append(
            InventedCrew(f"D{k + 1}", int(rng.choice(count, p=demand)), *map(int, rng.integers((6, 8), (12, 15))))
        )
    calls_a_day = calls_a_unit * sum(crew.hours for crew in crews) / 24
    days = int(np.clip(rng.choice([14, 30, 60, 120, 240, 364]), 150 / calls_a_day, MOST_CALLS / calls_a_day))

    def sometimes(chance, low, high):
        return float(rng.uniform(low, high)) * (rng.random() < chance)

    return InventedService(
        stations,
        demand,
        tuple(crews),
        calls_a_day,
        max(days, 10),
        gap_km=gap,
        job_minutes=rng.uniform(25, 60),
        roams=count > 2 and rng.random() < (0.4 if calls_a_unit > 3 else 0.1),
        in_order=rng.random() < 0.4,
        misjudged=rng.uniform(0, 0.3),
        workshop=sometimes(0.7, 0.02, 0.2),
        workshop_days=int(rng.choice([1, 3, 7, 20])),
        spares=int(rng.integers(1, 3 + len(crews))),
        borrowed=sometimes(0.4, 0.01, 0.08),
        renamed=rng.choice([0, 0.2, 0.5, 1.0], p=[0.4, 0.3, 0.15, 0.15]),
        pooled=rng.choice(["", "day cars", "all"], p=[0.8, 0.12, 0.08]),
        aid=sometimes(0.6, 0.005, 0.08),
        aid_at_the_edge=rng.random() < 0.5,
        aid_when_full=rng.random() < 0.4,
        neighbours=int(rng.integers(1, 12)),
        chief=sometimes(0.5, 0.01, 0.15),
        missing=tuple(column for column in ("Incident", "En Route", "Cleared") if rng.random() < 0.15),
    )


def write_log(service, folder, seed=0):
    """Write calls.csv and stations.csv, and return the arguments that import them."""
    rng = np.random.default_rng([seed, 2])
    rows = _dispatched(service, rng)
    if service.in_order and np.bincount(rows.crew + 1, minlength=len(service.crews) + 1)[1:].min() < 5:
        # No log can show a crew that is never sent. Where a list would leave one idle, the crews share the work.
        rows = _dispatched(replace(service, in_order=False), rng)
    rows["unit"] = _names(service, rows, rng)
    with_chief = rows[rng.random(len(rows)) < service.chief]
    chiefs = with_chief.assign(
        unit=[f"Chief {k}" for k in rng.integers(1, 2 + len(service.stations) // 8, len(with_chief))],
        sent=with_chief.sent + 0.2,
        drive=1 + np.hypot(*(with_chief[["x", "y"]].to_numpy() - service.stations[0]).T),
    )
    rows = pd.concat([rows, chiefs])
    arrived = rows.sent + 1 + rows.drive
    minutes = {"Received": rows.came, "Dispatched": rows.sent, "En Route": rows.sent + 1, "On Scene": arrived}
    minutes["Cleared"] = arrived + rows.on_scene
    stamps = {name: START + pd.to_timedelta((60 * own).round(), "s") for name, own in minutes.items()}
    lat, lon = degrees(rows.x, rows.y)
    log = pd.DataFrame({"Incident": rows.index + 1, "Unit": rows.unit, **stamps, "Lat": lat, "Lon": lon})
    log.drop(columns=list(service.missing)).to_csv(folder / "calls.csv", index=False)
    lat, lon = degrees(*service.stations.T)
    names = [f"S{k + 1}" for k in range(len(lat))]
    pd.DataFrame({"Station": names, "Lat": lat, "Lon": lon}).to_csv(folder / "stations.csv", index=False)
    return ["import", folder / "calls.csv", "--bases", folder / "stations.csv"]


def _dispatched(service, rng):
    """Simulate the service, and return a row for each call. Its `crew` is -1 where a neighbour went."""
    rates = service.calls_a_day / 24 * np.tile(HOURLY, service.days)
    hour = np.repeat(np.arange(len(rates)), rng.poisson(rates))
    came = np.sort(60 * (hour + rng.random(len(hour))))
    count, crews = len(came), service.crews

    def places():
        centres = service.stations[rng.choice(len(service.demand), count, p=service.demand)]
        return centres + rng.normal(0, 0.3 * service.gap_km, (count, 2))

    place, next_stand = places(), places()
    toward_the_edge = place @ rng.normal(size=2) if service.aid_at_the_edge else rng.random(count)
    by_neighbour = (toward_the_edge > np.quantile(toward_the_edge, 1 - 1.5 * service.aid)) & (rng.random(count) < 2 / 3)
    station = np.array([crew.station for crew in crews])
    start, length = 60 * np.array([(crew.start_hour, crew.hours) for crew in crews]).T
    stand, free = service.stations[station].copy(), np.zeros(len(crews))
    on_scene, luck = rng.gamma(4, service.job_minutes / 4, count), rng.gamma(12, 1 / 12, count)
    error = np.exp(rng.normal(0, service.misjudged, (count, len(service.stations))))[:, station]
    tie_break = 1e-6 * (np.arange(len(crews)) + (not service.in_order) * 1e3 * rng.random((count, len(crews))))
    crew, sent, km = np.full(count, -1), came + 1, service.gap_km * rng.uniform(1, 2, count)
    for k in np.flatnonzero(~by_neighbour):
        ready = np.maximum(free, sent[k])
        ready[(ready - start) % DAY >= length] = np.inf
        if ready.min() > sent[k] and service.aid_when_full:
            continue
        away = np.hypot(*(stand - place[k]).T)
        crew[k] = chosen = np.where(ready == ready.min(), away * error[k] + tie_break[k], np.inf).argmin()
        sent[k], km[k] = ready[chosen], away[chosen]
        free[chosen] = sent[k] + 1 + (1 + 1.1 * km[k]) * luck[k] + on_scene[k]
        if service.roams:
            stand[chosen] = next_stand[k]
    columns = {"came": came, "sent": sent, "crew": crew, "drive": (1 + 1.1 * km) * luck, "on_scene": on_scene}
    return pd.DataFrame(columns | {"x": place[:, 0], "y": place[:, 1]})


def _names(service, rows, rng):
    """Return the vehicle's name under which each call is logged. Vehicles change hands at 05:00."""
    crews, days = service.crews, service.days + 3
    vehicle = np.array([[crew.name] * days for crew in crews], object)
    new_system = rng.integers(days // 6, days - days // 6)
    for k in np.flatnonzero(rng.random(len(crews)) < service.renamed):
        vehicle[k, new_system if service.renamed == 1 else rng.integers(2, days - 2) :] = f"Medic {k + 1}"
    pooled = [k for k, crew in enumerate(crews) if service.pooled == "all" or (service.pooled and crew.hours < 24)]
    for day in range(days):
        vehicle[pooled, day] = [f"Van {k}" for k in rng.permutation(len(pooled) * 3 // 2 + 1)[: len(pooled)]]
    lent = np.zeros((service.spares, days), bool)
    for _ in range(rng.poisson(service.workshop * len(crews) * days / service.workshop_days)):
        away = slice(first := rng.integers(days), first + service.workshop_days)
        if len(idle := np.flatnonzero(~lent[:, away].any(axis=1))):
            lent[spare := rng.choice(idle), away] = True
            vehicle[rng.integers(len(crews)), away] = f"Spare {spare + 1}"
    names = vehicle[rows.crew, np.maximum((rows.sent - 300) // DAY, 0).astype(int)]
    borrowed, by_neighbour = rng.random(len(rows)) < service.borrowed, rows.crew.to_numpy() < 0
    names[borrowed] = [f"Reserve {k + 1}" for k in rng.integers(max(1, service.spares), size=borrowed.sum())]
    names[by_neighbour] = [f"Aid {k + 1}" for k in rng.integers(service.neighbours, size=by_neighbour.sum())]
    return names


def inferred_from(folder):
    """Return the plan that an import infers from a folder's files. Travel is given, to spare the time of a fit."""
    request = Request(LogOptions((folder / "calls.csv",)), folder / "stations.csv", minutes_per_km=1.1)
    return import_calls(request).inferred
