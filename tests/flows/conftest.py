import socket
import sqlite3
from contextlib import closing

import polars as pl
import pytest

from firstprint.job.night import run_day
from firstprint.settings import Settings
from firstprint.simulate.day import simulate_day
from tests.flows.days import MONDAY, TUESDAY, rows_of
from tests.flows.processes import Processes


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("archive")
    simulate_day(path, MONDAY, series=200, quotes_per_series=5)
    simulate_day(path, TUESDAY, series=200, quotes_per_series=40, file_format="parquet")
    for feed in ("orders", "opra_quotes"):  # so that several workers can share each
        file = path / str(TUESDAY) / f"{feed}.parquet"
        pl.read_parquet(file.read_bytes()).write_parquet(file, row_group_size=500)
    return path


@pytest.fixture(scope="session")
def direct_rows(archive, tmp_path_factory):
    """What one process gives, without Prefect."""
    settings = Settings(archive=str(archive), warehouse=tmp_path_factory.mktemp("direct"))
    assert [run_day(day, settings).status for day in (MONDAY, TUESDAY)] == ["published"] * 2
    assert rows_of(settings.warehouse)["exceptions"]
    return lambda last=TUESDAY: rows_of(settings.warehouse, last)


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="session")
def server(prefect_home):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(prefect_home))
        from firstprint.flows.server import local_server

    with local_server(prefect_home, lasting=False) as address:
        yield f"{address}/api"


@pytest.fixture
def api(server):
    """The shared server, as this process's configured one."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from firstprint.flows.server import flush_reports

    with temporary_settings({PREFECT_API_URL: server}):
        yield server
        flush_reports()


@pytest.fixture
def processes(tmp_path):
    with closing(Processes(tmp_path)) as started:
        yield started


@pytest.fixture
def used_home(server, prefect_home, tmp_path):
    """A PREFECT_HOME whose database exists already, since making one takes most of a server's start."""
    (tmp_path / "prefect").mkdir()
    with (
        closing(sqlite3.connect(prefect_home / "prefect.db")) as source,
        closing(sqlite3.connect(tmp_path / "prefect/prefect.db")) as copy,
    ):
        source.backup(copy)
    return tmp_path / "prefect"


@pytest.fixture
def dead_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
