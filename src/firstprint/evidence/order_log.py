"""A run's order events, in amounts that fit in memory however busy a series was."""

from collections.abc import Collection, Sequence

import polars as pl

from firstprint.checks.opening.needs import order_spans
from firstprint.evidence import words
from firstprint.evidence.document import Row
from firstprint.evidence.stored import NotJudgedError, StoredRun
from firstprint.market.clock import DAY, NEVER, at, format_time
from firstprint.market.feeds import ORDERS
from firstprint.market.records import JUDGED_ORDERS, ORDER_SPANS
from firstprint.warehouse.order_sieve import sieve_orders

# One series' events beyond this many are sieved down to those that give the books asked for.
MOST_EVENTS, _SIEVED_AT_ONCE = 50_000, 1_000_000
_SPANS_NAMED = 4


def judged_events(run: StoredRun, symbols: Collection[str]) -> tuple[pl.LazyFrame, set[str]]:
    """The events that these series were judged on, and the series of which that is not every event."""
    apart = run.rows_of(JUDGED_ORDERS, symbols)
    busy = set(apart.select(pl.col("symbol").unique()).collect()["symbol"])
    rest = run.rows_of(ORDERS.loaded, set(symbols) - busy)
    return pl.concat([apart, rest]) if busy else rest, busy if run.keeps_all_orders else set(symbols)


def few_enough(events: pl.LazyFrame, most: int) -> pl.DataFrame | None:
    first = events.head(most + 1).collect(engine="streaming")
    return first if first.height <= most else None


def sieved(run: StoredRun, span: pl.DataFrame) -> pl.DataFrame:
    """Of one series' stored events, enough to give its book throughout `span`, a row as of ORDER_SPANS."""
    venue, symbol = span.select("venue", "symbol").row(0)
    parts = [part.filter(pl.col("venue") == venue) for part in run.parts_of(ORDERS.loaded, symbol)]
    return sieve_orders(parts, span, _SIEVED_AT_ONCE)


def spans_around(run: StoredRun, openings: Sequence[Row]) -> pl.DataFrame:
    """Rows as of ORDER_SPANS, in which the events that one venue's openings were judged on are all there."""
    instants = pl.from_dicts(openings, {"symbol": pl.String, "opened_at": pl.Int64})
    return order_spans(instants, openings[0]["venue"], run.settings)


def events_before(run: StoredRun, openings: Sequence[Row], instant: int) -> pl.DataFrame:
    """Enough of one series' to give its book then. It is an error if the run did not keep so many."""
    venue, symbol = openings[0]["venue"], openings[0]["symbol"]
    if not run.keeps_all_orders:
        _require_kept(run, venue, symbol, instant)
    near_t = any(span["start"] <= instant <= span["end"] for span in spans_around(run, openings).to_dicts())
    log = judged_events(run, [symbol])[0] if near_t else run.rows_of(ORDERS.loaded, [symbol])
    earlier = pl.col("ts") < instant
    if (events := few_enough(log.filter(earlier, venue=venue), MOST_EVENTS)) is not None:
        return events
    span = pl.DataFrame([(venue, symbol, instant, instant)], ORDER_SPANS.schema, orient="row")
    return sieved(run, span).filter(earlier)


def _require_kept(run: StoredRun, venue: str, symbol: str, instant: int) -> None:
    stored = run.rows(ORDER_SPANS, venue=venue, symbol=symbol).select("start", "end").collect()
    spans, days_end = sorted(set(stored.rows())), at(run.record.day) + DAY - 1
    if any(min(start, days_end) <= instant <= end for start, end in spans):
        return
    known = [
        f"at {format_time(days_end)}"
        if start == NEVER
        else f"from {format_time(start)} to {format_time(end)}"
        for start, end in spans[:_SPANS_NAMED]
    ]
    raise NotJudgedError(
        f"The book of {symbol} on {venue} at {format_time(instant)} is not known: run {run.record.run_id} "
        "kept only the order rows that its verdicts need.",
        words.sentences(
            f"The book is known {', and '.join(known)}." if known else "",
            f"For any other instant: firstprint run --date {run.record.day} --set keep_orders=all --force",
        ),
    )
