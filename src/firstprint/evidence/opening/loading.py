"""Reads the stored rows of many openings at once."""

from collections.abc import Iterator, Sequence

import polars as pl

from firstprint.checks.opening.tables import OPENINGS
from firstprint.checks.rule import Frames
from firstprint.evidence import order_log
from firstprint.evidence.document import Replay, Row
from firstprint.evidence.opening.rebuilding import OF_OPENING, OF_SERIES, Rebuilt
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.opening.ticks import StockTicks
from firstprint.evidence.stored import StoredRun
from firstprint.market import feeds
from firstprint.market.clock import NEVER
from firstprint.market.records import REJECTED_ROWS

# A batch with more order events or quotes than this is halved, so that memory does not follow its size.
_MOST_ROWS = 200_000
_STOCK_FEEDS = (feeds.UNDERLYING_QUOTES, feeds.UNDERLYING_TRADES)


def load_openings(run: StoredRun, rows: Sequence[Row]) -> Iterator[tuple[Opening, Replay | None]]:
    """One for each of these rows of `openings`, in order."""
    found = _large_feeds(run, rows)
    if found is None:
        half = len(rows) // 2
        yield from load_openings(run, rows[:half])
        yield from load_openings(run, rows[half:])
        return
    large, sieved = found
    stored = {**_small_feeds(run, rows), **large}
    unfinished = any(row["opened_at"] is None for row in rows)
    last = NEVER if unfinished else max(max(row["opened_at"], row["trigger_at"] or 0) for row in rows)
    ticks = {feed.name: StockTicks(run, feed, stored["classes"], last) for feed in _STOCK_FEEDS}
    venues = {
        venue: Rebuilt(run, venue, [row for row in rows if row["venue"] == venue], stored, sieved)
        for venue in {row["venue"] for row in rows}
    }
    for row in rows:
        yield venues[row["venue"]].opening(row, ticks)


def _large_feeds(run: StoredRun, rows: Sequence[Row]) -> tuple[Frames, set[str]] | None:
    """With the series that lack unneeded events. None if several openings' rows are too many."""
    symbols, venues = {row["symbol"] for row in rows}, {row["venue"] for row in rows}
    log, sieved = order_log.judged_events(run, symbols)
    log, quotes = log.filter(pl.col("venue").is_in(venues)), run.rows_of(feeds.OPRA_QUOTES.loaded, symbols)
    events = order_log.few_enough(log, _MOST_ROWS if len(rows) > 1 else order_log.MOST_EVENTS)
    if len(rows) > 1:
        # A document must be the same in any batch, so a series that would be sieved alone is read alone.
        if events is None or events.group_by("venue", "symbol").len()["len"].gt(order_log.MOST_EVENTS).any():
            return None
        few = order_log.few_enough(quotes, _MOST_ROWS)
        return None if few is None else ({"orders": events, "opra_quotes": few}, sieved)
    if events is None and not sieved:
        events, sieved = order_log.sieved(run, order_log.spans_around(run, rows)), symbols
    return {"orders": log.collect() if events is None else events, "opra_quotes": quotes.collect()}, sieved


def _small_feeds(run: StoredRun, rows: Sequence[Row]) -> Frames:
    symbols, roots = {row["symbol"] for row in rows}, {row["root"] for row in rows}
    stocks = {row["underlying"] for row in rows} - {None}
    root = pl.col("root")
    scans = {
        **{table.name: run.rows_of(table, symbols) for table in (OPENINGS, *OF_SERIES, *OF_OPENING)},
        "classes": run.rows(feeds.CLASSES.loaded).filter(root.is_in(roots)),
        "width_multipliers": run.rows(feeds.WIDTH_MULTIPLIERS.loaded).filter(root.is_in(roots)),
        "notices": run.rows(feeds.NOTICES.loaded).filter(root.is_null() | root.is_in(roots)),
        "rejected_rows": run.rows_of(REJECTED_ROWS, symbols | stocks),
    }
    return dict(zip(scans, pl.collect_all(scans.values()), strict=True))
