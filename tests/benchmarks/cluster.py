"""One Dask worker against two, each held to one core, on a day that is mostly quotes."""

import json
import os
import tempfile
from contextlib import closing
from pathlib import Path

from tests.benchmarks.days import job_cost
from tests.benchmarks.shapes import repetitive_day
from tests.flows.processes import Processes, eventually

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def seconds_on(cores, archive):
    """From the command's start to its exit, with the Prefect server and the cluster already running."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder, closing(Processes(Path(folder))) as processes:
        about = Path(folder, "scheduler.json")
        processes.start("scheduler", "dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", about)
        address = json.loads(eventually(lambda: about.exists() and about.read_text()))["address"]
        allowed = os.sched_getaffinity(0)
        for core in cores:
            os.sched_setaffinity(0, {core})  # which the worker inherits
            terms = ("--no-nanny", "--nthreads", 1, "--memory-limit", 0)
            processes.start(f"worker-{core}", "dask", "worker", address, *LOOPBACK, *terms)
        os.sched_setaffinity(0, allowed)
        with Client(address) as client:
            client.wait_for_workers(len(cores))
        return job_cost(archive, runner=("--set", f"dask={address}")).seconds


def measure(workdir):
    archive, cores = repetitive_day(workdir, copies=20, repeats=3_000), sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as home:
        os.environ["PREFECT_HOME"] = home
        from firstprint.flows.server import local_server

        with local_server(Path(home), lasting=False) as address:
            os.environ["PREFECT_API_URL"] = f"{address}/api"
            one, two = (seconds_on(cores[:count], archive) for count in (1, 2))
    return {"one worker, s": one, "two workers, s": two, "one / two": one / two}
