"""Threads that run one kernel together. Each works on its own tiles of states, and they wait for each other at
barriers.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Thread
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...native import add_atomically, give_way, helper
from .space import BLOCK, Space


class Worker(NamedTuple):
    """One thread's share of the states, and the memory that it shares with the other threads."""

    number: int  # worker 0 records the results
    first: int  # its tiles
    last: int
    shared: Floats  # [thread, value]
    arrived: Ints  # one counter, of arrivals at all barriers so far


def make_workers(space: Space, threads: int = 1) -> list[Worker]:
    """Divide the tiles among threads. Each gets whole blocks, so that sums are rounded alike however many there are."""
    tiles, shared, arrived = len(space.digits), np.zeros((threads, 32)), np.zeros(1, np.int64)
    edges = [*(tiles * k // threads // BLOCK * BLOCK for k in range(threads)), tiles]
    return [Worker(k, edges[k], edges[k + 1], shared, arrived) for k in range(threads)]


def run_in_parallel(tasks: Sequence[Callable[[], bool]]) -> bool:
    """Run all the tasks at once, and return the result of the first.

    None may be left out, even on Ctrl-C, or the others would wait for it for ever.
    """
    if len(tasks) == 1:
        return tasks[0]()
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(_start_all, tasks).result()


def _start_all(tasks: Sequence[Callable[[], bool]]) -> bool:
    others = [Thread(target=task) for task in tasks[1:]]
    for thread in others:
        thread.start()
    result = tasks[0]()
    for thread in others:
        thread.join()
    return result


@helper
def barrier(worker: Worker) -> None:
    """Wait until every worker has come this far."""
    threads = len(worker.shared)
    if threads > 1:
        everyone = (add_atomically(worker.arrived, 1) // threads + 1) * threads
        while add_atomically(worker.arrived, 0) < everyone:
            give_way()


@helper
def sum_over_workers(worker: Worker, values: Floats) -> None:
    """Replace each worker's values by their sums over all the workers."""
    if len(worker.shared) > 1:
        for k in range(len(values)):
            worker.shared[worker.number, k] = values[k]
        barrier(worker)
        for k in range(len(values)):
            values[k] = 0.0
            for thread in range(len(worker.shared)):
                values[k] += worker.shared[thread, k]
        barrier(worker)
