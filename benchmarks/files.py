"""Reading files, and memory."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.simulated import matched_table
from benchmarks.timing import duration, report

_READ = """
import sys, time
from sensitivity_app.analysis import Analysis
content = open(sys.argv[1], "rb").read()
start = time.perf_counter()
Analysis.of_file("data", content).study
print(time.perf_counter() - start, next(l.split()[1] for l in open("/proc/self/status") if "VmHWM" in l))
"""


def reading() -> None:
    """Each in a process of its own, so that the peak memory is its own."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        for rows in (100_000, 1_000_000):
            table = matched_table(rows // 2)
            for kind in ("CSV", "Stata"):
                table.to_csv(path, index=False) if kind == "CSV" else table.to_stata(path, write_index=False)
                took, peak = map(float, subprocess.check_output([sys.executable, "-c", _READ, path]).split())
                work = f"{kind} file to a study, {rows:,} rows, {path.stat().st_size / 1e6:.0f} MB"
                report(work, f"{duration(took)}, {peak / 1e6:.2f} GB")
