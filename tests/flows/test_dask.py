import json
import logging
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest

from firstprint.errors import FirstprintError, MissingExtraError
from firstprint.job.backfill import Agenda
from firstprint.logs import send_logs
from firstprint.settings import Settings
from tests.flows.days import MONDAY, TUESDAY, history, rows_of
from tests.flows.processes import PATIENCE, eventually

pytestmark = pytest.mark.xdist_group("prefect")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def run_on(address, archive, *days, **changes):
    from firstprint.flows.run import run_through_prefect

    send_logs(logging.NullHandler(), level="info", as_json=False)
    return run_through_prefect(Agenda(days), Settings(archive=str(archive), dask=address, **changes))


def test_a_cluster_that_loses_workers_mid_run_gives_the_rows_of_one_process(
    api, processes, archive, direct_rows, tmp_path, monkeypatch
):
    from distributed import Client

    monkeypatch.chdir(tmp_path)
    Path("archive").symlink_to(archive)
    elsewhere, about = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    processes.start("scheduler", "dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", about)
    address = json.loads(eventually(lambda: about.exists() and about.read_text()))["address"]

    with pytest.raises(FirstprintError, match="no worker for 1s"):
        run_on(address, "archive", MONDAY, dask_timeout="1s")

    stall = Path(__file__).with_name("stalling_worker.py")
    command = ("dask", "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", 1, "--preload", stall)
    command += ("--memory-limit", 0)
    started = [processes.start(f"worker{number}", *command, cwd=elsewhere) for number in range(3)]
    workers = {str(worker.pid): worker for worker in started}
    with Client(address) as client:
        client.wait_for_workers(len(started), timeout=PATIENCE)
    ended = []

    def kill_when_stalled(step, half_written):
        mark = elsewhere / f"stalled-{step}"
        eventually(lambda: mark.is_symlink() or ended)
        found = list(tmp_path.glob(f"warehouse/staging/*/{half_written}"))
        workers[str(mark.readlink())].kill()
        return found

    with ThreadPoolExecutor(2) as pool:
        killings = [
            pool.submit(kill_when_stalled, "sift", "*/sifted/quotes/*/*.arrow"),
            pool.submit(kill_when_stalled, "judge", "run/openings/*.parquet"),
        ]
        try:
            terms = {"shards": 3, "memory_limit": "4MB", "dask_timeout": "10min"}
            outcomes = run_on(address, "archive", MONDAY, TUESDAY, **terms)
        finally:
            ended.append(True)
    assert [(outcome.status, outcome.error) for outcome in outcomes] == [("published", None)] * 2
    assert all(killing.result() for killing in killings)
    assert Counter(worker.poll() for worker in started) == {-9: 2, None: 1}
    assert sorted(history("warehouse")) == [(MONDAY, "published"), (TUESDAY, "published")]
    assert rows_of("warehouse") == direct_rows()
    assert processes.hosts() == {"127.0.0.1"}


def test_a_dead_scheduler_is_named(api, archive, dead_port, tmp_path):
    address = f"tcp://127.0.0.1:{dead_port}"
    with pytest.raises(FirstprintError, match=f"Cannot use Dask at {address}.*Check the address"):
        run_on(address, archive, MONDAY, warehouse=tmp_path, dask_timeout="200ms")


def test_a_missing_extra_is_named(archive, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(MissingExtraError, match=r"pip install 'firstprint\[dask\]'"):
        run_on("local", archive, MONDAY, warehouse=tmp_path)


@pytest.mark.parametrize(("allowed", "warns"), [(0, False), (8 * 10**9, False), (3 * 10**9, True)])
def test_a_worker_that_dask_would_stop_short_of_memory_limit_is_named(allowed, warns, api, monkeypatch):
    from firstprint.flows import cluster

    monkeypatch.setattr(cluster, "_log", Mock())
    dask = Mock()
    dask.client.scheduler_info.return_value = {"workers": {"a": {"memory_limit": allowed, "nthreads": 1}}}
    cluster.DaskRunner(dask, Settings(memory_limit="4GB")).warn_of_small_workers()
    assert ("--memory-limit 0" in str(cluster._log.warning.call_args)) == warns
