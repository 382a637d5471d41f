"""However a day's reading is cut up and shared out, the stored rows are those of one process."""

import pickle
import shutil
from collections import Counter

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from firstprint.archive.formats import formats
from firstprint.job import steps
from firstprint.job.night import run_day, staged_day
from firstprint.job.reading import read_day
from firstprint.job.runner import DirectRunner
from firstprint.market.feeds import FEEDS
from firstprint.market.records import INPUT_FILES, JUDGED_ORDERS
from firstprint.quality.gate import check_inputs
from firstprint.warehouse.store import Warehouse
from tests.archive.formats.vendor_days import load
from tests.archive.formats.vendor_dbn import dbn
from tests.job.days import DAY, rows, run, settings_for, simulate, view
from tests.quality.days import HISTORY, samples

pytestmark = pytest.mark.xdist_group("reading")
RESULTS = ("openings", "exceptions", "allocations", "readings", "clocks", "leftovers")
INPUTS = ("orders", "opra_quotes", "underlying_trades", "input_files", "rejected_rows", "gate_results")
SMALL = {"memory_limit": "4MB"}  # batches of 1,000 rows


class Scattered(DirectRunner):
    """Three workers that share no memory and finish in the wrong order. One of them is lost in each step."""

    workers = 3

    def __init__(self):
        self.calls = Counter()

    def run_each(self, step, workspace, calls):
        self.calls[step.__name__] += len(calls)
        repeated = calls[:1] if step.__name__ in ("load", "plan", "sift", "pool") else []
        results = [step(*travelled((workspace, *call))) for call in reversed([*calls, *repeated])]
        return travelled(results[::-1][: len(calls)])


def travelled(value):
    return pickle.loads(pickle.dumps(value))


def rewrite(archive, feed, change=lambda frame: frame, group=250):
    path = archive / str(DAY) / f"{feed}.parquet"
    change(pl.read_parquet(path.read_bytes())).write_parquet(path, row_group_size=group)


def assert_same(warehouse, other, views):
    for name in views:
        assert view(warehouse, name) == view(other, name), name


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("reading")
    simulate(home / "archive", series=200, quotes_per_series=30, file_format="parquet")
    rewrite(home / "archive", "orders")
    rewrite(home / "archive", "opra_quotes")
    assert run(home / "archive", home / "warehouse").status == "published"
    return home


@pytest.fixture(autouse=True)
def without_the_canary(monkeypatch):
    """It reads nothing of the day, and takes a third of a small run."""
    monkeypatch.setattr(steps, "check_canaries", lambda _: None)


@pytest.fixture
def archive(home, tmp_path):
    return shutil.copytree(home / "archive", tmp_path / "archive")


def read(archive, runner, **settings):
    """What reading alone stores, each table sorted, and the gate's findings on it."""
    settings = settings_for(archive, archive.with_name("read"), **SMALL, **settings)
    with staged_day(DAY, settings) as (_, workspace):
        profiler = read_day(workspace, steps.find(workspace), runner).profiler
        tables = (INPUT_FILES, *(feed.loaded for feed in FEEDS.values()))
        stored = {table.name: workspace.stored.scan(table).sort(pl.all()).collect() for table in tables}
    history = pl.DataFrame(schema=HISTORY)
    return stored | {"findings": check_inputs(profiler, stored["input_files"], history)}


@pytest.mark.parametrize("shuffled", [False, True])
def test_several_workers_store_the_rows_of_one(shuffled, archive, monkeypatch):
    rewrite(archive, "opra_quotes", lambda quotes: quotes.sample(fraction=1, shuffle=shuffled, seed=0))
    alone = read(archive, DirectRunner())
    monkeypatch.setattr("firstprint.job.reading._BATCHES_A_PIECE", 0.25)
    runner = Scattered()
    for name, shared in read(archive, runner).items():
        assert_frame_equal(shared, alone[name])
    assert runner.calls["load"] > 3
    assert (runner.calls["sift"], runner.calls["pool"]) == (6 + shuffled, 2)


def test_a_copy_of_a_file_that_is_read_in_stretches_is_still_seen(archive):
    folder = archive / str(DAY)
    pl.read_parquet(folder / "orders.parquet").write_parquet(folder / "orders-again.parquet")
    found = read(archive, Scattered())["findings"]
    assert "holds the same orders rows" in samples(found, "day.no_file_is_delivered_twice")[0]


def test_a_file_of_quotes_and_prints_is_read_once(archive, monkeypatch):
    feeds = load(archive).feeds
    records = [row for name in ("opra_quotes", "opra_trades") for row in feeds[name].to_dicts()]
    for name in ("opra_quotes", "opra_trades"):
        (archive / str(DAY) / f"{name}.parquet").unlink()
    (archive / str(DAY) / "opra.dbn").write_bytes(dbn("cmbp-1", records))
    reader, passes = formats()["databento_dbn"], []
    together = reader.read_together
    monkeypatch.setattr(reader, "read_together", lambda *given: passes.append(given[0]) or together(*given))
    stored = read(archive, DirectRunner(), keep_ticks="all")
    assert [sorted(part.feed for part in parts) for parts in passes] == [["opra_quotes", "opra_trades"]]
    due = load(archive).feeds
    for name in ("opra_quotes", "opra_trades"):
        assert_frame_equal(stored[name], due[name].sort(pl.all()))


def test_a_busy_class_is_judged_from_a_few_rows_and_stored_whole(home, archive, tmp_path):
    orders = pl.read_parquet(archive / str(DAY) / "orders.parquet")
    quote = orders.filter(event="new", type="quote", side="buy").head(1).with_columns(order_id=pl.lit("busy"))
    turn = pl.int_range(pl.len())
    requotes = quote[[0] * 60_000].with_columns(
        ts=pl.col("ts") - pl.duration(milliseconds=60_000 - turn),
        event=pl.when(turn % 2 == 0).then(pl.lit("new")).otherwise(pl.lit("cancel")),
    )
    requotes.write_parquet(archive / str(DAY) / "orders-requotes.parquet")
    outcome = run(archive, tmp_path / "busy")
    assert_same(tmp_path / "busy", home / "warehouse", RESULTS)
    assert rows(tmp_path / "busy", "SELECT count(*) FROM orders") == [(orders.height + 60_000,)]
    assert 0 < Warehouse(tmp_path / "busy").folder(outcome.run).height(JUDGED_ORDERS) < orders.height


def test_keeping_only_the_needed_orders_changes_no_verdict(home, archive, tmp_path):
    run(archive, tmp_path / "few", keep_orders="needed", shards=2)
    assert_same(tmp_path / "few", home / "warehouse", RESULTS)
    counts = """SELECT rows_read, rows_kept, (SELECT count(*) FROM orders)
        FROM input_files WHERE feed = 'orders'"""
    ((read, kept, stored),) = rows(tmp_path / "few", counts)
    assert kept == stored < read
    assert rows(home / "warehouse", counts) == [(read, read, read)]


def test_books_that_are_deeper_than_was_guessed_get_more_shards(home, archive, tmp_path, monkeypatch):
    for name, value in {"_FEW_ORDERS": 0, "_ORDERS_PER_SERIES": 0, "_ORDERS_PER_FILL": 0}.items():
        monkeypatch.setattr(f"firstprint.job.shards.{name}", value)
    ((orders,),) = rows(home / "warehouse", "SELECT count(*) FROM orders")
    monkeypatch.setattr("firstprint.job.shards.shard_rows", lambda _: orders // 3)
    runner = Scattered()
    run_day(DAY, settings_for(archive, tmp_path / "deep"), runner)
    assert runner.calls["plan"] > runner.calls["judge"] > 1
    assert_same(tmp_path / "deep", home / "warehouse", (*RESULTS, *INPUTS))


def test_bad_rows_that_no_check_reads_only_warn(home, archive, tmp_path):
    def with_stranger(symbol, column, *values):
        def change(frame):
            added = frame[[0] * len(values)].with_columns(pl.Series(column, values), symbol=pl.lit(symbol))
            return pl.concat([frame, added], how="vertical_relaxed")

        return change

    rewrite(archive, "underlying_trades", with_stranger("OTHER", "price", "0", "soon"))
    rewrite(archive, "opra_quotes", with_stranger("OTHER160916C00025000", "bid", "-1"))
    assert run(archive, tmp_path / "odd").status == "published"
    assert_same(tmp_path / "odd", home / "warehouse", RESULTS)
    warned = "SELECT severity, unexpected_count FROM gate_results WHERE NOT passed AND suite = 'unused'"
    assert rows(tmp_path / "odd", warned) == [("warning", 2)]

    ((stock,),) = rows(home / "warehouse", "SELECT min(symbol) FROM underlying_trades")
    rewrite(
        archive,
        "underlying_trades",
        lambda trades: trades.with_columns(price=pl.when(symbol=stock).then(pl.lit("0")).otherwise("price")),
    )
    assert "underlying_trades.prices_are_possible failed" in str(run(archive, tmp_path / "odd").error)
