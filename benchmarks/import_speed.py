"""Import a log of two million rows: python benchmarks/import_speed.py CALLS STATIONS

CALLS is a San Francisco Fire Department export. Its rows are repeated with new call numbers, over 24 years.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS = 2_000_000

header, *rows = Path(sys.argv[1]).read_text().splitlines(keepends=True)
with tempfile.TemporaryDirectory() as scratch:
    log, block = Path(scratch, "calls.csv"), "".join(f"@{row}" for row in rows)
    copies = -(-ROWS // len(rows))
    with log.open("w") as file:
        file.write(header)
        for copy in range(copies):
            year = str(2000 + copy % 24)
            file.write(re.sub(r"201[678](?=[-, ])", year, block).replace("@", f"{copy}-"))
    began = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "shiftcube.cli",
        "import",
        log,
        "--bases",
        sys.argv[2],
        "--out",
        Path(scratch, "city"),
    ]
    notes = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(re.search(r"Rows:.*?\n\n", notes, re.DOTALL)[0].strip())
    print(f"{log.stat().st_size / 1e6:.0f} MB in {time.perf_counter() - began:.1f} s, peak {megabytes:.0f} MB")
