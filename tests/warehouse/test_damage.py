"""A damaged file is named with its day, and spoils no other."""

import os
import shutil

import duckdb
import pytest

import firstprint
from firstprint.errors import DamagedError
from firstprint.warehouse.safe_query import Limits, QueryError, run_query
from firstprint.warehouse.store import Warehouse
from tests.review.staging import exception, publish
from tests.warehouse.runs import DAY, NEXT_DAY, as_client, query


def rot(path):
    """As a failing disk does it: the footer and the file's times stay as they were."""
    was, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:4] + b"\xff" * 300 + content[304:])
    os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns - 10**9))


HARMS = {
    "cut": lambda path: path.write_bytes(path.read_bytes()[:200]),
    "rotten": rot,
    "folder lost": lambda path: shutil.rmtree(path.parents[1]),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("sound")
    for day in (DAY, NEXT_DAY):
        publish(home, [exception(day=day)], day)
    return home


@pytest.fixture
def store(original, tmp_path):
    return Warehouse(shutil.copytree(original, tmp_path / "copy"))


def newest_exceptions(store):
    return store.folder(store.latest(NEXT_DAY)).parts("exceptions")[0]


def asked(store, sql):
    with run_query(store, sql, Limits()) as result:
        return list(result.rows)


@pytest.mark.parametrize("harm", HARMS)
def test_other_days_can_be_read_and_the_damaged_one_never_looks_empty(store, harm):
    path = newest_exceptions(store)
    HARMS[harm](path)
    assert len(asked(store, f"FROM cases WHERE trade_date = '{DAY}'")) == 1
    for read in (asked, query, lambda store, sql: firstprint.query(sql, warehouse=store.path)):
        with pytest.raises(DamagedError, match=f"stored for {NEXT_DAY} are damaged") as raised:
            read(store, "FROM exceptions")
        assert str(path.parents[1]) in raised.value.cause
    assert len(as_client(store, f"FROM exceptions WHERE trade_date BETWEEN '2016-01-01' AND '{DAY}'")) == 1
    with pytest.raises(duckdb.Error, match="are damaged"):
        as_client(store, "SELECT count(*) FROM exceptions")
    with store.connect(around_damage=True) as connection:
        assert connection.execute("SELECT trade_date FROM cases").fetchall() == [(DAY,)]
        assert connection.execute("SELECT status FROM runs").fetchall() == [("published",), ("damaged",)]
    store.refuse_damage(None, DAY)
    with pytest.raises(DamagedError):
        store.refuse_damage(DAY, None)


def test_a_restored_file_is_shown_again(store, original):
    path = newest_exceptions(store)
    HARMS["cut"](path)
    with pytest.raises(DamagedError):
        store.refuse_damage(None, None)
    with pytest.raises(QueryError, match="parquet_size"):
        asked(store, "SELECT parquet_size FROM runs")
    shutil.copy2(original / path.relative_to(store.path), path)
    store.refuse_damage(None, None)
    assert (store.damage(), len(query(store, "FROM cases"))) == ([], 2)


def test_judging_the_day_again_repairs_every_client_and_says_what_was_lost(store):
    HARMS["cut"](newest_exceptions(store))
    publish(store.path, [exception(day=NEXT_DAY)], NEXT_DAY)
    assert len(as_client(store, "FROM cases")) == 2
    assert "any that were withdrawn are unknown" in store.latest(NEXT_DAY).changes[-1]
    assert as_client(store, "SELECT damaged FROM runs WHERE status = 'superseded'") == [
        (["exceptions/all.parquet"],)
    ]
    assert "only a backup can restore" in store.damage()[0].message
