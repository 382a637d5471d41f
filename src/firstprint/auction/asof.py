"""As-of look-ups: which row of a stream was in force at an instant, or during a span."""

import polars as pl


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

    `rows` must be sorted by key, an integer, and `ts`.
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
    """One binary search on key and stamp together. An as-of join would first group every row."""

    def places(frame: pl.DataFrame, ts: pl.Expr) -> pl.Series:
        return frame.select(pl.col(key).cast(pl.Int128) * 2**64 + ts).to_series()

    asked = places(instants, at)
    after = places(rows, pl.col("ts")).search_sorted(asked, "left" if forward else "right").cast(pl.Int64)
    index = after if forward else after - 1
    own = pl.lit(rows[key]).extend_constant(None, 1).gather(index) == instants[key]  # -1 is the null too
    return pl.select(index=pl.when(own, asked.is_not_null()).then(index).cast(pl.UInt32)).to_series()
