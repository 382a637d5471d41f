"""The whole job on full-size days of three shapes, against DuckDB copying the same files."""

import subprocess
import sys
import tempfile
from statistics import median

import duckdb

from tests.benchmarks.days import DAY, archive_of, job_cost
from tests.benchmarks.shapes import busy_day, repetitive_day

ROUNDS = 3


_COPY = """
import sys, time, duckdb
duckdb.execute("SET enable_progress_bar = false")
started = time.perf_counter()
for number, file in enumerate(sys.argv[2:]):
    duckdb.read_parquet(file).write_parquet(f"{sys.argv[1]}/{number}.parquet")
print(time.perf_counter() - started)
"""


def copy_seconds(archive):
    """In a process of its own, because a job's peak memory starts from that of the process that starts it."""
    with tempfile.TemporaryDirectory(dir=archive.parent) as scratch:
        files = (archive / DAY).glob("*.parquet")
        return float(subprocess.check_output([sys.executable, "-c", _COPY, scratch, *files]))


def against_copy(name, archive, *flags):
    rounds = ((copy_seconds(archive), job_cost(archive, *flags)) for _ in range(ROUNDS))
    copies, jobs = zip(*rounds, strict=True)
    copy, job = median(copies), median(cost.seconds for cost in jobs)
    figures = {
        f"rows of {feed}": duckdb.read_parquet(
            str(archive / DAY / f"{feed}*.parquet"), union_by_name=True
        ).shape[0]
        for feed in ("listings", "orders", "opra_quotes")
    }
    figures |= {
        "DuckDB copy, s": copy,
        "job, s": job,
        "job, CPU s": median(cost.cpu_seconds for cost in jobs),
        "job / copy": job / copy,
        "job, peak GB": max(cost.gigabytes for cost in jobs),
    }
    return {f"{name}: {measure}": value for measure, value in figures.items()}


def measure(workdir):
    return (
        against_copy("the simulator's day", archive_of(workdir))
        | against_copy("a repetitive day", repetitive_day(workdir))
        | against_copy("a busy class", busy_day(workdir, 40_000_000), "--set", "memory_limit=2GB")
    )
