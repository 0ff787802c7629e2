"""Whole commands at the limits on areas and on plan rows: python benchmarks/at_the_limits.py

Each is timed from outside, at a quarter of the limit and at the limit, to show that its time grows with its output.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from shiftcube.instances.folder import MAX_ROWS
from shiftcube.optimize.warmup import compile_all

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SETTINGS = """format = 3
cycle = "{cycle}"
service = {{ on_scene_minutes = 40 }}
target = {{ response_minutes = 10, service_level = 0.8 }}
travel = {{ minutes_per_km = 1.4 }}
"""


def write(folder: Path, atoms: int, across: int, rows: int) -> None:
    """Write an instance with so many atoms across its grid. A long plan is a week of one-hour shifts."""
    places = (
        f"A{k},{50 + k // across * 0.1 / (atoms / across):.6f},{8 + k % across * 0.3 / across:.6f},1"
        for k in range(atoms)
    )
    hours = (f"{DAYS[k % 7]} {k % 24:02}:00,{(k + 1) % 24:02}:00" if rows > 100 else "," for k in range(rows))
    files = {
        "instance.toml": [SETTINGS.format(cycle="week" if rows > 100 else "day")],
        "atoms.csv": ["atom,lat,lon,share", *places],
        "bases.csv": ["base,lat,lon", *(f"B{k},{50 + k % 4 * 0.03},{8 + k * 0.015}" for k in range(19))],
        "demand.csv": ["start,calls_per_hour", "00:00,2", "08:00,3"],
        "plan.csv": ["unit,base,start,end", *(f"U{k},B{k % 19},{own}" for k, own in enumerate(hours))],
    }
    folder.mkdir()
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")


def timed(command: list[str], atoms: int, across: int, rows: int) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        write(city := Path(scratch, "city"), atoms, across, rows)
        began, out = time.perf_counter(), Path(scratch, "out")
        subprocess.run(
            [sys.executable, "-m", "shiftcube", *command, city, "--out", out], check=True, capture_output=True
        )
        megabytes = sum(file.stat().st_size for file in out.rglob("*")) / 1e6
        return f"{time.perf_counter() - began:.0f} s for {megabytes:.0f} MB"


compile_all()
for command in (["evaluate"], ["whatif", "--close", "B1"]):
    for share in (0.25, 1):
        atoms, rows = (round(share * MAX_ROWS[table]) for table in ("atoms", "plan"))
        print(command[0], f"{atoms:,} areas on a grid:", timed(command, atoms, 250, 8), flush=True)
        print(command[0], f"{atoms:,} areas in a line:", timed(command, atoms, atoms, 8), flush=True)
        print(command[0], f"{rows:,} plan rows:", timed(command, 50, 10, rows), flush=True)
