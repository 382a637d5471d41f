"""Reads many openings' rows at once, and rebuilds their books with the core's own functions."""

from collections.abc import Iterator, Sequence

import polars as pl

from firstprint.auction.allocation import in_priority
from firstprint.auction.price import nearest_midpoint
from firstprint.checks.nbbo import series_quotes
from firstprint.checks.opening import trading
from firstprint.checks.opening.books import opening_books, with_book_facts
from firstprint.checks.opening.expectation import grid, with_market
from firstprint.checks.opening.fill_codes import OPENING_ONLY_TRADED_LATE
from firstprint.checks.opening.ready import with_first_midpoint
from firstprint.checks.opening.tables import ALLOCATIONS, OPENINGS
from firstprint.checks.opening.timing_codes import TRADED_WHILE_CLOSED
from firstprint.checks.rule import Frames
from firstprint.evidence.document import Evidence, Row
from firstprint.evidence.groups import Groups
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.opening.ticks import StockTicks, telling_quotes
from firstprint.evidence.stored import StoredRun
from firstprint.market import feeds
from firstprint.market.clock import NEVER
from firstprint.market.numbering import Numbering
from firstprint.market.prices import CENT
from firstprint.market.records import REJECTED_ROWS

# A batch with more order events or quotes than this is halved, so that memory does not follow its size.
_MOST_ROWS = 200_000
_OF_SERIES = (feeds.LISTINGS, feeds.STATUS, feeds.OPRA_TRADES)
_STOCK_FEEDS = (feeds.UNDERLYING_QUOTES, feeds.UNDERLYING_TRADES)
_opened_at = pl.col("opened_at")


def load_openings(run: StoredRun, begun: Sequence[tuple[Row, Evidence]]) -> Iterator[Opening]:
    """One for each of `begun`, in order."""
    rows = [row for row, _ in begun]
    large = _large_feeds(run, rows)
    if large is None:
        half = len(begun) // 2
        yield from load_openings(run, begun[:half])
        yield from load_openings(run, begun[half:])
        return
    stored = {**_small_feeds(run, rows), **large}
    unfinished = any(row["opened_at"] is None for row in rows)
    last = NEVER if unfinished else max(max(row["opened_at"], row["trigger_at"] or 0) for row in rows)
    ticks = {feed.name: StockTicks(run, feed, stored["classes"], last) for feed in _STOCK_FEEDS}
    venues = {
        venue: _Venue(run, venue, [row for row in rows if row["venue"] == venue], stored)
        for venue in {row["venue"] for row in rows}
    }
    for row, shared in begun:
        yield venues[row["venue"]].opening(row, {finding.code for finding in shared.findings}, ticks)


def _large_feeds(run: StoredRun, rows: Sequence[Row]) -> Frames | None:
    """None if several openings' rows are too many to hold at once."""
    symbols, venues = {row["symbol"] for row in rows}, {row["venue"] for row in rows}
    scans = {
        "orders": run.rows_of(feeds.ORDERS.loaded, symbols).filter(pl.col("venue").is_in(venues)),
        "opra_quotes": run.rows_of(feeds.OPRA_QUOTES.loaded, symbols),
    }
    if len(rows) == 1:
        return dict(zip(scans, pl.collect_all(scans.values()), strict=True))
    found = {name: scan.head(_MOST_ROWS + 1).collect(engine="streaming") for name, scan in scans.items()}
    return None if any(frame.height > _MOST_ROWS for frame in found.values()) else found


def _small_feeds(run: StoredRun, rows: Sequence[Row]) -> Frames:
    symbols, roots = {row["symbol"] for row in rows}, {row["root"] for row in rows}
    stocks = {row["underlying"] for row in rows} - {None}
    root = pl.col("root")
    scans = {
        **{feed.name: run.rows_of(feed.loaded, symbols) for feed in _OF_SERIES},
        **{table.name: run.rows_of(table, symbols) for table in (OPENINGS, ALLOCATIONS)},
        "classes": run.rows(feeds.CLASSES.loaded).filter(root.is_in(roots)),
        "notices": run.rows(feeds.NOTICES.loaded).filter(root.is_null() | root.is_in(roots)),
        "rejected_rows": run.rows_of(REJECTED_ROWS, symbols | stocks),
    }
    return dict(zip(scans, pl.collect_all(scans.values()), strict=True))


class _Venue:
    """A batch's openings on one venue, which one text governs."""

    def __init__(self, run: StoredRun, venue: str, rows: Sequence[Row], stored: Frames) -> None:
        self._run, self._text = run, run.rulebook.in_force("opening", venue, run.record.day)
        series = Numbering(pl.Series([row["symbol"] for row in rows]))
        here = pl.col("venue").fill_null(venue) == venue
        own = {name: frame.filter(here) if "venue" in frame else frame for name, frame in stored.items()}
        events = (
            own["orders"]
            .with_columns(series=series.find(own["orders"]["symbol"]))
            .drop_nulls("series")
            .with_row_index("event_number")
        )
        frame = _numbered(own["openings"], own["classes"], rows, series)
        book = opening_books(events.drop("venue", "symbol", "root", "file", "line", "cross_id"), frame)
        eligible = book.filter("eligible")
        frame = self._with_market(with_book_facts(frame, eligible), own["opra_quotes"], series)
        quotes = telling_quotes(
            frame, own["opra_quotes"], run.settings, from_the_first=self._text["earlier_text"]
        )

        self._rows = {(row["symbol"], row["sequence"]): row for row in frame.to_dicts()}
        self._of_series = {feed.name: Groups(own[feed.name], "symbol") for feed in _OF_SERIES}
        self._of_series["orders"] = Groups(events, "symbol")
        self._classes, self._notices = Groups(own["classes"], "root"), own["notices"].to_dicts()
        self._allocations = Groups(own["allocations"], "symbol", "sequence")
        self._rejected = Groups(own["rejected_rows"], "symbol")
        self._quotes, self._books = Groups(quotes, "opening"), Groups(book, "opening")
        self._eligible = Groups(in_priority(eligible, "opening"), "opening")
        self._faults = Groups(self._faulty_fills(events, frame), "opening")

    def opening(self, row: Row, codes: set[str], ticks: dict[str, StockTicks]) -> Opening:
        symbol, root = row["symbol"], row["root"]
        row = self._rows[symbol, row["sequence"]] | row
        number, classes = row["opening"], self._classes.of(root)
        primary = classes[0]["primary_market"] if classes else None
        stored = {
            **{name: rows.of(symbol) for name, rows in self._of_series.items()},
            **{name: rows.leading_to(row, primary) for name, rows in ticks.items()},
            "opra_quotes": self._quotes.of(number),
            "classes": classes,
            "notices": [notice for notice in self._notices if notice["root"] in (None, root)],
            "allocations": self._allocations.of(symbol, row["sequence"]),
            "rejected_rows": self._rejected.of(symbol) + self._rejected.of(row["underlying"]),
        }
        faults = {f["event_number"]: f["fault"] for f in self._faults.of(number) if f["code"] in codes}
        book, eligible = self._books.of(number), self._eligible.of(number)
        return Opening(row, self._text, self._run.settings, stored, book, eligible, faults)

    def _with_market(self, frame: pl.DataFrame, quotes: pl.DataFrame, series: Numbering) -> pl.DataFrame:
        text, run = self._text, self._run
        if text["earlier_text"]:
            frame = with_first_midpoint(
                frame, series_quotes({"opra_quotes": quotes.lazy()}, series, run.context)
            )
        # With no class the increments are unknown, and nothing was priced: cents serve to draw the book.
        steps = {name: step.fill_null(CENT) for name, step in grid(text, run.settings).items()}
        frame = with_market(frame, text, run.settings).with_columns(**steps)
        return nearest_midpoint(frame, pl.col("best_low"), pl.col("best_high"))

    def _faulty_fills(self, events: pl.DataFrame, frame: pl.DataFrame) -> pl.DataFrame:
        continuous = events.filter(event="fill")
        faulty = {
            (OPENING_ONLY_TRADED_LATE, "by an opening-only order"): trading.late_opening_only_fills(
                events, continuous, frame
            ),
            (TRADED_WHILE_CLOSED, "while the series was closed"): trading.fills_while_closed(
                continuous, frame, self._run.context
            ),
        }
        return pl.concat(
            rows.select("opening", "event_number", code=pl.lit(code.name), fault=pl.lit(fault))
            for (code, fault), rows in faulty.items()
        )


def _numbered(
    openings: pl.DataFrame, classes: pl.DataFrame, rows: Sequence[Row], series: Numbering
) -> pl.DataFrame:
    """The wanted openings as the core takes them: numbered, with their neighbours' times and their relief."""
    keys = ["symbol", "sequence"]
    wanted = pl.DataFrame({key: [row[key] for row in rows] for key in keys})
    relief = classes.unique("root", keep="first").select("root", relief="legal_width")
    frame = (
        openings.sort(keys)
        .with_columns(
            previous_opened_at=_opened_at.shift().over("symbol"),
            next_opened_at=_opened_at.shift(-1).over("symbol"),
        )
        .join(wanted, on=keys, how="semi", maintain_order="left")
        .join(relief, on="root", how="left", maintain_order="left")
        .with_row_index("opening")
    )
    return frame.with_columns(series=series.find(frame["symbol"]))
