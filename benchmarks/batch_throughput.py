"""Two workers against one, and the driver's memory over 2,000 runs: python benchmarks/batch_throughput.py"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def batch(text: str, workers: int) -> tuple[float, list[float]]:
    """Seconds in all, and the driver's MB after each run."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "night.toml").write_text(text)
        command = [
            sys.executable,
            "-m",
            "shiftcube.cli",
            "batch",
            "night.toml",
            "--out",
            "out",
            "--workers",
            str(workers),
        ]
        began, memory = time.perf_counter(), []
        with subprocess.Popen(command, cwd=scratch, stdout=subprocess.PIPE, text=True) as driver:
            for line in driver.stdout:
                if line.startswith("["):
                    memory.append(psutil.Process(driver.pid).memory_info().rss / 2**20)
        assert driver.returncode == 0
        return time.perf_counter() - began, memory


if "memory" not in sys.argv:
    searches = f'instance = "sf-west"\ncommand = "optimize"\niterations = 10000\nverify = false\nseeds = {[*range(16)]}'
    one, two = batch(searches, 1)[0], batch(searches, 2)[0]
    print(f"16 searches: {one:.0f} s on one worker, {two:.0f} s on two, a ratio of {one / two:.2f}")
if "throughput" not in sys.argv:
    small = (
        f'instance = "five-atoms"\ncommand = "evaluate"\n[sweep]\ndemand_scale = {[1 + k / 4000 for k in range(2000)]}'
    )
    seconds, memory = batch(small, 2)
    print(
        f"2,000 evaluations: {seconds:.0f} s. Driver MB after each 250: {[round(value) for value in memory[249::250]]}"
    )
