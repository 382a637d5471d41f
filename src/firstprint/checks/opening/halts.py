"""What the venue's own feeds show of a halt being lifted, paragraph (d)."""

import polars as pl

from firstprint.checks.opening.facts import with_sparse
from firstprint.market.clock import ALWAYS, MILLISECOND, NEVER, SECOND
from firstprint.market.symbols import OSI_TAIL_LENGTH

# Halts of one class within so short a time are compared with their neighbours as one.
_TOGETHER = 50 * MILLISECOND

_ts, _halted_at, _resumes = pl.col("ts"), pl.col("halted_at"), pl.col("resumes")


def with_halts(timeline: pl.DataFrame, status: pl.LazyFrame) -> pl.DataFrame:
    """Add the facts of HALTS. `status` has one venue's rows."""
    timeline = timeline.with_columns(root=pl.col("symbol").str.head(-OSI_TAIL_LENGTH))
    closed = timeline.with_row_index("opening").select("opening", "symbol", "root", "halted_at", "opened_at")
    with_rows = with_sparse(timeline, _last_halts(closed, status))
    return with_sparse(with_rows, _class_returns(closed.drop_nulls("halted_at"))).with_columns(
        held_from=pl.coalesce("held_from", _halted_at)
    )


def _last_halts(closed: pl.DataFrame, status: pl.LazyFrame) -> pl.DataFrame:
    """A halt after a resume starts anew. Repeated rows change nothing."""
    until = pl.col("opened_at").fill_null(NEVER)
    rows = status.filter(pl.col("status") != "open").select(
        "symbol", "ts", resumes=pl.col("status") == "resume"
    )
    return (
        rows.collect()
        .join(closed, on="symbol", maintain_order="left")
        .filter(_ts >= _halted_at.fill_null(ALWAYS), (_ts < until) | (_resumes & (_ts == until)))
        .sort("opening", "ts", maintain_order=True)
        .filter(_resumes != _resumes.shift(fill_value=True).over("opening"))
        .group_by("opening")
        .agg(held_from=_ts.filter(~_resumes).last(), resumed_at=pl.when(_resumes).then(_ts).last())
    )


def _class_returns(halts: pl.DataFrame) -> pl.DataFrame:
    """When half of the class's series that were halted within a second of each had re-opened."""
    halts = halts.with_columns(anchor=_halted_at.min().over("root", _halted_at // _TOGETHER))
    second = pl.col("anchor") // SECOND
    anchors = (
        halts.select("root", "anchor").unique().with_columns(second=pl.int_ranges(second - 1, second + 2))
    )
    returns = (
        anchors.explode("second")
        .join(
            halts.select("root", "halted_at", "opened_at", second=_halted_at // SECOND), on=["root", "second"]
        )
        .filter((_halted_at - pl.col("anchor")).abs() <= SECOND)
        .group_by("root", "anchor")
        .agg(class_back_at=pl.col("opened_at").sort(nulls_last=True).get((pl.len() - 1) // 2))
    )
    return halts.join(returns, on=["root", "anchor"]).select("opening", "class_back_at")
