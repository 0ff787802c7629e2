"""The Dask cluster: our own on this machine, or the user's."""

import logging
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psutil

from ...model import ShiftcubeError
from ...model.native import usable_cores
from .supervisor import stop_idle_runners

_LOOPBACK = "127.0.0.1"
_MEMORY_SHARE = 0.85
_LEAST_BYTES = 1e9  # for each worker, unless the batch says how much a run needs
# These overrule any Dask settings that the user has for a real cluster.
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    # The workers live as long as this process. After a pause, as by Ctrl-Z or a closed lid, they only seem dead.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.idle-timeout": None,
    "distributed.worker.lifetime.duration": None,
    "distributed.comm.require-encryption": False,
    "distributed.comm.tls.ca-file": None,
    **{
        f"distributed.comm.tls.{role}.{part}": None
        for role in ("scheduler", "worker", "client")
        for part in ("cert", "key")
    },
}


def _memory() -> float:
    """Return the bytes of memory that all the local workers may use together."""
    from distributed.system import MEMORY_LIMIT  # it knows of container limits

    return _MEMORY_SHARE * min(MEMORY_LIMIT, psutil.virtual_memory().total)


def local_workers(asked: int | None, memory_gb: float | None) -> int:
    """Return the number of workers to start: as many as were asked for, if there are the cores and the memory."""
    most = max(1, min(usable_cores(), int(_memory() // (memory_gb * 1e9 if memory_gb else _LEAST_BYTES))))
    return min(asked or most, most)


def memory_each(workers: int) -> float:
    return _memory() / workers


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Any]:
    """Yield a Dask client of the scheduler, or else of a new local cluster.

    Local workers are threads of this process, since the work itself is done in their runner processes.
    """
    import dask
    from distributed import Client, LocalCluster

    if scheduler:
        try:
            client = Client(scheduler, timeout=20, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise ShiftcubeError(
                f"The scheduler at {scheduler} cannot be reached ({error}). Check that it is running."
            ) from None
        with client:
            yield client
        return
    if dask.config.get("distributed.comm.require-encryption", None):
        print(
            "Note: Dask's TLS settings apply only with --scheduler. This batch stays on this machine.", file=sys.stderr
        )
    private = f"{_LOOPBACK}:0"
    with (
        dask.config.set(_LOCAL_SETTINGS),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host=_LOOPBACK,
            memory_limit=0,
            dashboard_address=private,
            worker_dashboard_address=private,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
    stop_idle_runners()


def _cores() -> tuple[str, list[int]]:
    """Return the name of the machine on which this runs, and the cores that the process may use."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else list(range(os.cpu_count() or 1))
    return socket.gethostname(), cores


class ClusterCapacity:
    """Counts how many runs can go at once: one for each worker thread, but no more on a machine than its cores."""

    def __init__(self, client: Any, most: int | None) -> None:
        self._client, self._most = client, most
        self._known: dict[str, tuple[str, list[int]]] = {}

    def count(self) -> int:
        threads: dict[str, int] = self._client.nthreads()
        if new := sorted(threads.keys() - self._known.keys()):
            found = self._client.run(_cores, workers=new, on_error="ignore")
            self._known |= dict.fromkeys(new, ("unknown", list(range(1024)))) | found
        machines: dict[str, tuple[int, set[int]]] = {}
        for address, number in threads.items():
            host, cores = self._known[address]
            so_far, shared = machines.get(host, (0, set()))
            machines[host] = so_far + number, shared | set(cores)
        total = sum(min(number, len(cores)) for number, cores in machines.values())
        return min(total, self._most or total)
