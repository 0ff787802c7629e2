"""The model once more, as plainly as possible and sharing nothing with the engines: dense matrices over listed states.

It gives each period's P(all busy) and the cycle's workloads, for a limited queue and a daily cycle.
"""

import itertools
from functools import cache

import numpy as np

STEP = 2.5


def solve(instance, plan, cycles=4):
    limit, units = instance.service.queue_limit, list(plan)
    base = [instance.bases.index[unit.base] for unit in units]
    drive, rank = instance.geographies[0].minutes[base], instance.geographies[0].rank[:, base]
    scene = np.array([instance.on_scene_minutes(unit) for unit in units], float)
    atoms = range(drive.shape[1])

    def on_duty_at(time):
        return [i for i, unit in enumerate(units) if unit.start is None or (time - unit.start) % 1440 < unit.minutes]

    def demand_at(time):
        rates = instance.demand.calls_per_hour[np.searchsorted(instance.demand.starts, time % 1440, "right") - 1] / 60
        weights = rates if rates.any() else instance.demand.atom_calls
        return rates.sum(), weights / weights.sum()

    def choices(busy, on_duty, atom):
        free = [i for i in on_duty if i not in busy]
        return [i for i in free if rank[atom, i] == min(rank[atom, k] for k in free)]

    def one_call(state, on_duty, shares):
        busy, waiting = state
        if len(busy) == len(on_duty):
            yield (busy, min(waiting + 1, limit)), 1.0, None, None
        for atom in atoms:
            for i in (best := choices(busy, on_duty, atom)):
                yield (busy | {i}, 0), shares[atom] / len(best), i, atom

    def hand_over(chances, time):
        ending = {
            i for i, unit in enumerate(units) if unit.start is not None and (unit.start + unit.minutes) % 1440 == time
        }
        on_duty, shares, result = on_duty_at(time), demand_at(time - 1)[1], {}
        for (busy, waiting), chance in chances.items():
            spread = {(busy - ending, 0): chance}
            for _ in range(waiting):
                before, spread = spread, {}
                for state, weight in before.items():
                    for after, share, _, _ in one_call(state, on_duty, shares):
                        spread[after] = spread.get(after, 0) + weight * share
            for state, weight in spread.items():
                result[state] = result.get(state, 0) + weight
        return result

    @cache
    def matrices(on_duty, shares):
        states = [
            (frozenset(busy), 0) for size in range(len(on_duty) + 1) for busy in itertools.combinations(on_duty, size)
        ]
        states += [(frozenset(on_duty), waiting) for waiting in range(1, limit + 1)]
        number, size = {state: k for k, state in enumerate(states)}, len(states)
        arrive, finish = -np.eye(size), np.zeros((len(units), size, size))
        sent, driven, is_busy = np.zeros((3, len(units), size))
        for k, (busy, waiting) in enumerate(states):
            for after, share, i, atom in one_call((busy, waiting), on_duty, shares):
                arrive[number[after], k] += share
                if i is not None:
                    sent[i, k] += share
                    driven[i, k] += share * drive[i, atom]
            for i in busy:
                finish[i, number[(busy, waiting - 1) if waiting else (busy - {i}, 0)], k] += 1
                finish[i, k, k] -= 1
                is_busy[i, k] = 1
        return states, arrive, finish, sent, driven, is_busy

    def half_hour(chances, time, totals):
        on_duty, (calls, shares) = on_duty_at(time), demand_at(time)
        states, arrive, finish, sent, driven, is_busy = matrices(tuple(on_duty), tuple(shares))
        size = len(states)
        mean_drive, on = drive @ shares, np.isin(range(len(units)), on_duty)
        weight = instance.service.travel_in_service

        def rates(p):
            queued, rate = p[size - limit - 1 : -1].sum(), on / scene
            if not on_duty or not weight:
                return rate
            at_once, driving = sent @ p, driven @ p
            for _ in range(8):
                late = queued / rate.sum() * rate
                flow = at_once + late
                own_drive = np.where(flow > 1e-100, (driving + late * mean_drive) / (flow + 1e-300), mean_drive)
                rate = on / (scene + own_drive)
            return rate

        def slope(p):
            return calls * (arrive @ p) + rates(p) @ (finish @ p)

        p, steps = np.array([chances.get(state, 0) for state in states], float), int(30 / STEP)
        for step in range(steps + 1):
            minutes = STEP / 3 * (1 if step in (0, steps) else 4 if step % 2 else 2)
            totals["calls"][time // 60] += minutes * calls
            totals["all_busy"][time // 60] += minutes * calls * p[size - limit - 1 :].sum()
            totals["busy"] += minutes * (is_busy @ p)
            if step < steps:
                k1 = slope(p)
                k2 = slope(p + STEP / 2 * k1)
                k3 = slope(p + STEP / 2 * k2)
                p = p + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + slope(p + STEP * k3))
        return dict(zip(states, p, strict=True))

    chances = {(frozenset(), 0): 1.0}
    for _ in range(cycles):
        totals = {"calls": np.zeros(24), "all_busy": np.zeros(24), "busy": np.zeros(len(units))}
        for time in range(0, 1440, 30):
            chances = half_hour(hand_over(chances, time), time, totals)
    duty = np.array([unit.minutes or 1440 for unit in units])
    return totals["all_busy"] / np.where(totals["calls"] > 0, totals["calls"], np.nan), totals["busy"] / duty
