"""Simulated days of other shapes than the simulator's own. None of what is added changes a verdict."""

import shutil
from datetime import datetime, timedelta
from itertools import product
from string import ascii_uppercase

import polars as pl
import pyarrow.parquet as pq

from tests.benchmarks.days import DAY, archive_of

_SMALL = 1_500
_NAMES = ("symbol", "root", "underlying", "cross_id", "fill_id")
_CHUNK = 2_000_000


def repetitive_day(workdir, copies=676, repeats=9):
    """A small day under many roots, row by row, so that it compresses well and its copy is quick.

    The quotes then come `repeats` times more after the close, too wide to open on.
    """
    archive, small = workdir / f"repetitive-{copies}-{repeats}", archive_of(workdir, _SMALL, quotes=4)
    if archive.exists():
        return archive
    prefixes = pl.DataFrame({"prefix": map("".join, product(ascii_uppercase, repeat=2))}).head(copies)
    for path in (*small.glob("*.*"), *(small / DAY).iterdir(), small / f"planted/{DAY}.csv"):
        if path.suffix not in (".csv", ".parquet"):
            continue
        rows = pl.read_csv(path, infer_schema=False) if path.suffix == ".csv" else pl.read_parquet(path)
        names = [name for name in _NAMES if name in rows.columns]
        rows = rows.join(prefixes, how="cross", maintain_order="left_right")
        rows = rows.with_columns((pl.col("prefix") + pl.col(name)).alias(name) for name in names).drop(
            "prefix"
        )
        target = archive / path.relative_to(small)
        target.parent.mkdir(parents=True, exist_ok=True)
        rows.write_csv(target) if path.suffix == ".csv" else _write(target, [rows])
    quotes = pl.read_parquet(archive / DAY / "opra_quotes.parquet")
    wide = (pl.col("bid").fill_null(0) + 6).cast(quotes.schema["ask"])
    step = 3 * 3_600 * 10**9 // (repeats * quotes.height) | 1
    numbers = (pl.int_range(pl.len()) + repeat * quotes.height for repeat in range(repeats))
    later = (quotes.with_columns(ts=_after(_at("16:30"), number * step), ask=wide) for number in numbers)
    _write(archive / DAY / "opra_quotes_later.parquet", later)
    return archive


def busy_day(workdir, events, when="afternoon", *, fresh_ids=False, shuffled=False):
    """A small day, and a market maker's re-quoting.

    In the `afternoon` it is in every series of a class. In the `morning`, before the open, or `around` a
    halt, it is in one series, and the orders are all-or-none, which keeps them out of its auctions.
    """
    archive = workdir / f"busy-{events}-{when}{'-fresh' * fresh_ids}{'-shuffled' * shuffled}"
    if archive.exists():
        return archive
    shutil.copytree(archive_of(workdir, _SMALL, quotes=4), archive)
    status, orders = (pl.read_parquet(archive / DAY / f"{feed}.parquet") for feed in ("status", "orders"))
    key = ["venue", "symbol"]
    planted = pl.read_csv(archive / f"planted/{DAY}.csv", infer_schema=False)
    calm = status.join(orders, key, "semi").join(planted, key, "anti").sort(*key, "ts")
    halts = calm.filter(status="halt")
    if when == "around":
        series, halt = halts.head(1), halts["ts"][0]
        start, length = halt - timedelta(minutes=30), timedelta(hours=2)
    else:
        series = calm.join(halts, key, "anti").unique(key, maintain_order=True)
        root = pl.col("symbol").str.head(-15)
        series = series.filter(root == root.mode().min()) if when == "afternoon" else series.head(1)
        start, length = _at("11:00" if when == "afternoon" else "07:00"), timedelta(hours=2, minutes=20)
    step = int(length.total_seconds()) * 10**9 // events | 1

    def chunk(first):
        number = pl.int_range(first, min(first + _CHUNK, events), eager=True)
        number = number * 1_000_003 % events if shuffled else number
        turn = number // series.height
        enters = turn % 2 == 0 if fresh_ids else turn == 0
        return series.select(key)[number % series.height].with_columns(
            ts=_after(start, number * step),
            order_id="Q" + (turn // 2 * fresh_ids).cast(pl.String),
            event=pl.when(enters).then(pl.lit("new")).otherwise(pl.lit("cancel" if fresh_ids else "replace")),
            side=pl.lit("buy"),
            type=pl.lit("quote"),
            price=(number.hash(1) % 3 + 1).cast(pl.Decimal(18, 2)) / 20,
            quantity=(number.hash(2) % 50 + 1).cast(pl.Int32),
            contingency=pl.lit(None if when == "afternoon" else "aon", pl.String),
            capacity=pl.lit("market_maker"),
            participant=pl.lit("MM01"),
        )

    _write(archive / DAY / "orders_requoted.parquet", map(chunk, range(0, events, _CHUNK)))
    return archive


def _at(clock):
    return datetime.fromisoformat(f"{DAY} {clock}")


def _after(start, nanoseconds):
    return pl.lit(start, pl.Datetime("ns")) + pl.duration(nanoseconds=nanoseconds)


def _write(path, frames):
    tables = (frame.to_arrow() for frame in frames)
    first = next(tables)
    repeating = [name for name in first.column_names if name != "ts"]
    with pq.ParquetWriter(
        path, first.schema, store_decimal_as_integer=True, use_dictionary=repeating
    ) as file:
        file.write_table(first, row_group_size=250_000)
        for table in tables:
            file.write_table(table, row_group_size=250_000)
