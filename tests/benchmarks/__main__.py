"""Runs the benchmarks that docs/performance.md reports: python -m tests.benchmarks [NAME ...]"""

import argparse
import importlib
import multiprocessing
import os
import platform
import tempfile
from pathlib import Path

SHARING_DAYS = ("job", "formats", "scaling", "requoting", "cluster")
NAMES = (*SHARING_DAYS, "price", "extremes", "fix", "fix_memory", "pegs", "dashboard", "evidence", "rates")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the simulated days here for the next run")
arguments = parser.parse_args()

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, simulated data")
with tempfile.TemporaryDirectory() as scratch:
    for name in arguments.names or NAMES:
        workdir = (arguments.keep or Path(scratch, "days")) if name in SHARING_DAYS else Path(scratch, name)
        workdir.mkdir(exist_ok=True)
        print(f"\n{name}", flush=True)
        # A process each, so that one's memory and caches are not the next one's.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            figures = pool.apply(importlib.import_module(f"tests.benchmarks.{name}").measure, [workdir])
        for measure, value in figures.items():
            print(f"  {measure:<64}{value:>16,.2f}", flush=True)
