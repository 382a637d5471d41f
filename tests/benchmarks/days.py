"""Simulated days of any size, and whole runs of the job on them, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

import firstprint

DAY = "2016-08-15"


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    gigabytes: float  # peak resident memory


def cost_of(*arguments):
    started = time.perf_counter()
    with suppress(OSError):  # Linux hands this process's own peak on to its child, unless it is reset
        Path("/proc/self/clear_refs").write_text("5")
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        assert status == 0, output.read().decode()
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)


def archive_of(workdir, series=1_000_000, quotes=33, file_format="parquet", order="time"):
    archive = workdir / f"{series}-{quotes}-{order}-{file_format}"
    if not (archive / DAY).exists():
        size = ("--series", series, "--quotes-per-series", quotes, "--quote-order", order)
        cost_of(
            "-m",
            "firstprint",
            "simulate",
            "--archive",
            archive,
            "--date",
            DAY,
            "--format",
            file_format,
            *size,
        )
    return archive


def job_cost(archive, *flags, runner=("--direct",)):
    """The whole job. A run that is fast but wrong does not count."""
    with tempfile.TemporaryDirectory(dir=archive.parent) as warehouse:
        places = ("--archive", archive, "--warehouse", warehouse)
        cost = cost_of("-m", "firstprint", "run", *runner, "--date", DAY, *places, *flags)
        if (planted := archive / f"planted/{DAY}.csv").exists():
            found = firstprint.query("SELECT venue, symbol, code FROM exceptions", warehouse=warehouse)
            due = pl.read_csv(planted, infer_schema=False).drop_nulls("code").select(found.columns)
            assert found.sort(found.columns).equals(due.sort(found.columns))
    return cost
