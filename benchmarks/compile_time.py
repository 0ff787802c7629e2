"""The processor time that a first search spends compiling: python benchmarks/compile_time.py

It compiles into an empty cache, and counts the second process that shares the work. Then it lists the kernels that
this process compiled. Set NUMBA_NUM_THREADS=1 to compile, and so to list, all of them here.
"""

import os
import tempfile

os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp()

import shutil
import time
from collections import Counter
from typing import Any

from numba.core import event

from shiftcube.optimize.warmup import compile_all


class KernelTimes(event.Listener):
    """Charges each kernel with its own time to compile, and that of the helpers which it is the first to use."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._starts: list[float] = []

    def on_start(self, started: Any) -> None:
        self._starts.append(time.process_time())

    def on_end(self, ended: Any) -> None:
        seconds = time.process_time() - self._starts.pop()
        if not self._starts:
            function = ended.data["dispatcher"].py_func
            self.seconds[f"{function.__module__}.{function.__name__}"] += seconds


began = time.perf_counter()
with event.install_listener("numba:compile", KernelTimes()) as kernels:
    compile_all()
shutil.rmtree(os.environ["NUMBA_CACHE_DIR"])
for name, seconds in kernels.seconds.most_common():
    print(f"{seconds:6.1f}  {name}")
print(f"{sum(os.times()[:4]):6.1f}  processor seconds in all, and {time.perf_counter() - began:.1f} on the clock")
