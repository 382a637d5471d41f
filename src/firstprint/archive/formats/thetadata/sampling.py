"""Whether a file of ThetaData's quotes holds every tick. Its columns are the same when it does not."""

import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.conversion import habits_of
from firstprint.archive.formats.common.tables import first_rows
from firstprint.archive.formats.thetadata.layouts import Layout
from firstprint.archive.raw import LINE, REJECT
from firstprint.archive.source import Part, SourceFile
from firstprint.archive.typed.times import read_times
from firstprint.market.clock import DAY, MILLISECOND, SECOND

_ROWS = 50_000
_SHORTEST_INTERVAL = 10 * MILLISECOND
_STEPS_BEYOND_CHANCE = 10


def looks_like_ticks(layout: Layout, file: SourceFile, context: Context) -> bool:
    """Only a file that shows a series quoted twice in a day, and not by the clock, is taken for ticks."""
    if _is_summary(layout):
        return False
    columns = layout.subject_and_time("quote")
    rows = layout.with_times(
        first_rows(layout.table, list(columns.values()), _ROWS).select(LINE, REJECT, **columns)
    )
    spelling = habits_of(Part(file, "opra_quotes", layout.kind), context).observe(
        rows.drop("strike", strict=False)
    )
    rows = rows.with_columns(ts=read_times(rows["ts"], spelling, context.day)).drop_nulls("ts").sort("ts")
    series = [name for name in columns if name not in ("ts", "day")]
    steps = rows.select(step=pl.col("ts").diff().over(*series, pl.col("ts") // DAY)).filter(
        pl.col("step") > 0
    )
    return not steps.is_empty() and not _is_by_the_clock(rows["ts"], steps["step"])


def _is_summary(layout: Layout) -> bool:
    """The day's last quote comes with its close, and a snapshot has its time in the first column."""
    table = layout.table
    is_snapshot = table.kind != "jsonl" and table.names[:2] == ("timestamp", "symbol")
    return is_snapshot or "close" in table.names


def _is_by_the_clock(times: pl.Series, steps: pl.Series) -> bool:
    if (times % SECOND == 0).all():
        return True
    usual, count = steps.value_counts(sort=True).row(0)
    is_round = (times % _SHORTEST_INTERVAL == 0).all()
    enough = 2 if is_round else _STEPS_BEYOND_CHANCE
    return bool(usual % _SHORTEST_INTERVAL == 0 and count >= enough and 2 * count > len(steps))
