"""As-of look-ups: which row of a stream was in force at an instant, or during a span."""

import numpy as np
import polars as pl

from firstprint.market.clock import ALWAYS


def in_force_rows(rows: pl.DataFrame, key: str) -> pl.DataFrame:
    """Sort a stream by key and `ts`. Of rows with one stamp only the last in the file is ever in force."""
    same_as_next = (pl.col(key) == pl.col(key).shift(-1)) & (pl.col("ts") == pl.col("ts").shift(-1))
    return in_time_order(rows, key).filter(~same_as_next.fill_null(False))


def in_time_order(rows: pl.DataFrame, key: str) -> pl.DataFrame:
    """Sort a stream by key and `ts`, and otherwise leave it in file order."""
    number, ts = pl.col(key), pl.col("ts")
    follows = (number > number.shift()) | ((number == number.shift()) & (ts >= ts.shift()))
    return rows if rows.select(follows.all()).item() else rows.sort(key, "ts", maintain_order=True)


def index_at(instants: pl.DataFrame, rows: pl.DataFrame, key: str, at: pl.Expr) -> pl.Series:
    """For each instant, the index of its key's last row stamped at or before `at`; null if none is.

    `rows` must be sorted by key, which counts from 0, and `ts`.
    """
    return _nearest_index(instants, rows, key, at, forward=False)


def index_from(instants: pl.DataFrame, rows: pl.DataFrame, key: str, at: pl.Expr) -> pl.Series:
    """For each instant, the index of its key's first row stamped at or after `at`; null if none is."""
    return _nearest_index(instants, rows, key, at, forward=True)


def first_passing(rows: pl.DataFrame, key: str, test: pl.Expr, start: pl.Series) -> pl.Series:
    """For each index in `start`, that of the first row from there on that has the same key and passes."""
    own = pl.col(key)
    found = pl.when(test).then(pl.int_range(pl.len(), dtype=pl.UInt32)).backward_fill()
    ahead = rows.select(key, found=found).select(pl.when(own.gather("found") == own).then("found"))
    return ahead.to_series().gather(start)


def in_force_during(
    spans: pl.DataFrame, rows: pl.DataFrame, key: str, start: pl.Expr, end: pl.Expr
) -> pl.DataFrame:
    """Each span once per row in force at its start or stamped up to its end, with the row's `index`."""
    first = pl.min_horizontal(index_at(spans, rows, key, start), index_from(spans, rows, key, start))
    last = index_at(spans, rows, key, end)
    return (
        spans.with_columns(index=pl.int_ranges(first, pl.lit(last) + 1, dtype=pl.UInt32))
        .explode("index")
        .drop_nulls("index")
    )


def _nearest_index(
    instants: pl.DataFrame, rows: pl.DataFrame, key: str, at: pl.Expr, *, forward: bool
) -> pl.Series:
    """A binary search of each key's own rows, all at once. An as-of join would first group every row."""
    key_of, asked = instants.with_columns(asked=at).select(key, "asked")
    keys, times = key_of.fill_null(0).to_numpy(), asked.fill_null(0).to_numpy()
    counts = np.bincount(rows[key].to_numpy().astype(np.intp), minlength=keys.max(initial=0) + 1)
    end = counts.cumsum().take(keys)
    start = end - counts.take(keys)
    stamps, low, high = rows["ts"].to_numpy(), start.copy(), end.copy()
    open_ = np.flatnonzero(low < high)
    while len(open_):
        middle = (low[open_] + high[open_]) // 2
        before = stamps[middle] < times[open_] if forward else stamps[middle] <= times[open_]
        low[open_[before]], high[open_[~before]] = middle[before] + 1, middle[~before]
        open_ = open_[low[open_] < high[open_]]
    index, found = (low, low < end) if forward else (low - 1, low > start)
    known = pl.Series(found) & key_of.is_not_null() & asked.is_not_null()
    return pl.select(index=pl.when(known).then(pl.Series(index.astype(np.uint32)))).to_series()


def greatest(rows: pl.DataFrame, key: str, count: int, value: pl.Expr) -> pl.Series:
    """The greatest value for each key below `count`. A group-by would hash keys that are already places."""
    none = ALWAYS - 1
    keys, values = rows.select(key, value=value.fill_null(none))
    found = np.full(count, none)
    np.maximum.at(found, keys.to_numpy(), values.to_numpy())
    return pl.Series(found).replace(none, None)
