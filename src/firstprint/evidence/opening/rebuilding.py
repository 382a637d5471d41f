"""Rebuilds a batch's books, and prices them on other NBBOs, with the functions that judged them."""

from collections.abc import Mapping, Sequence

import polars as pl

from firstprint.auction.allocation import ORDERS_BEFORE_QUOTES, in_priority
from firstprint.auction.asof import in_force_rows
from firstprint.checks.clocks import venue_clock
from firstprint.checks.nbbo import every_quote, with_each_nbbo
from firstprint.checks.opening import trading
from firstprint.checks.opening.books import opening_books, with_book_facts
from firstprint.checks.opening.expectation import Auctions, with_market, with_workings
from firstprint.checks.opening.fill_codes import OPENING_ONLY_TRADED_LATE
from firstprint.checks.opening.needs import order_spans
from firstprint.checks.opening.tables import ALLOCATIONS, CLOCKS, LEFTOVERS, UNBACKED_PRINTS, VENUE_HABITS
from firstprint.checks.opening.texts import text_in_force
from firstprint.checks.opening.timing_codes import TRADED_WHILE_CLOSED
from firstprint.checks.rule import Frames
from firstprint.checks.tables import EXCEPTIONS
from firstprint.evidence.document import Replay, Row
from firstprint.evidence.groups import Groups
from firstprint.evidence.opening.record import Opening, VenueDay
from firstprint.evidence.opening.replay import Replays
from firstprint.evidence.opening.ticks import StockTicks, telling_quotes
from firstprint.evidence.stored import StoredRun
from firstprint.market import feeds
from firstprint.market.numbering import Numbering

OF_SERIES = (feeds.LISTINGS.loaded, feeds.STATUS.loaded, feeds.OPRA_TRADES.loaded)
OF_OPENING = (EXCEPTIONS, ALLOCATIONS, LEFTOVERS, UNBACKED_PRINTS)
_NBBO = ("nbbo_at", "nbbo_bid", "nbbo_ask")
_opened_at = pl.col("opened_at")


def venue_day(run: StoredRun, venue: str) -> VenueDay:
    context = run.context
    clocks, habits = (context.measured[t.name].filter(venue=venue).to_dicts() for t in (CLOCKS, VENUE_HABITS))
    tapes = [file for file in run.files if file["feed"] == feeds.OPRA_TRADES.name]
    return VenueDay(
        text_in_force(run.rulebook, venue, context.day, run.settings),
        run.settings,
        venue_clock(context, venue),
        next(iter(clocks), None),
        log_goes_on=all(row["log_goes_on"] for row in habits),
        opens_crossed_wide=any(row["opens_crossed_wide"] for row in habits),
        bare_tape=bool(tapes) and all(file["no_conditions"] for file in tapes),
    )


class Rebuilt:
    """A batch's openings on one venue."""

    def __init__(
        self, run: StoredRun, venue: str, rows: Sequence[Row], stored: Frames, sieved: set[str]
    ) -> None:
        self._venue, self._sieved = venue_day(run, venue), sieved
        text, settings, clock = self._venue.text, run.settings, self._venue.clock
        series = Numbering(pl.Series([row["symbol"] for row in rows]))
        here = pl.col("venue").fill_null(venue) == venue
        own = {name: frame.filter(here) if "venue" in frame else frame for name, frame in stored.items()}
        orders = own["orders"].with_columns(series=series.find(own["orders"]["symbol"]))
        orders = orders.drop_nulls("series").with_row_index("event_number")
        events = orders.drop("venue", "symbol", "root", "file", "line", "cross_id")
        quotes = every_quote({"opra_quotes": own["opra_quotes"].lazy()}, series, run.context, clock.offset)

        frame = _numbered(own["openings"], own["classes"], rows, series)
        frame = frame.with_columns(pl.col("nbbo_at", "fit_nbbo_at") - clock.offset)
        frame = text.with_history(frame, in_force_rows(quotes, "series"))
        book = opening_books(events, frame, text)
        eligible = book.filter("eligible")
        frame = with_book_facts(frame, eligible)
        worked = with_workings(with_market(frame, text, settings), text, settings)

        self._rows = {(row["symbol"], row["sequence"]): row for row in worked.to_dicts()}
        self._of_series = {table.name: Groups(own[table.name], "symbol") for table in OF_SERIES}
        self._of_series["orders"] = Groups(orders, "symbol")
        self._of_opening = {table.name: Groups(own[table.name], "symbol", "sequence") for table in OF_OPENING}
        self._of_class = {name: Groups(own[name], "root") for name in ("classes", "width_multipliers")}
        self._notices, self._rejected = own["notices"].to_dicts(), Groups(own["rejected_rows"], "symbol")
        self._quotes = Groups(
            telling_quotes(worked, own["opra_quotes"], own["leftovers"], self._venue), "opening"
        )
        self._books, self._eligible = (
            Groups(book, "opening"),
            Groups(self._ranked(eligible, frame), "opening"),
        )
        self._faults = Groups(_faulty_fills(events, frame, run), "opening")
        self._nbbos = Groups(self._on_each_nbbo(frame, eligible, quotes), "opening")
        spans = order_spans(frame, venue, settings).select("start", "end")
        replayed = (
            _on_the_nbbo_that_fits(frame).hstack(spans).with_columns(whole=~pl.col("symbol").is_in(sieved))
        )
        self._replays = Replays(replayed, events, self._venue)

    def opening(self, stored_row: Row, ticks: Mapping[str, StockTicks]) -> tuple[Opening, Replay | None]:
        symbol, root, sequence = stored_row["symbol"], stored_row["root"], stored_row["sequence"]
        row = self._rows[symbol, sequence] | stored_row
        number, of_class = row["opening"], {name: rows.of(root) for name, rows in self._of_class.items()}
        primary = of_class["classes"][0]["primary_market"] if of_class["classes"] else None
        stored = {
            **of_class,
            **{name: rows.of(symbol) for name, rows in self._of_series.items()},
            **{name: rows.of(symbol, sequence) for name, rows in self._of_opening.items()},
            **{name: rows.leading_to(row, primary) for name, rows in ticks.items()},
            "opra_quotes": self._quotes.of(number),
            "notices": [notice for notice in self._notices if notice["root"] in (None, root)],
            "rejected_rows": self._rejected.of(symbol) + self._rejected.of(row["underlying"]),
        }
        raised = {exception["code"]: exception["explained_by"] for exception in stored["exceptions"]}
        opening = Opening(
            row,
            self._venue,
            raised,
            stored,
            has_every_event=symbol not in self._sieved,
            book=self._books.of(number),
            eligible=self._eligible.of(number),
            faults={f["event_number"]: f["fault"] for f in self._faults.of(number) if f["code"] in raised},
            nbbos=self._nbbos.of(number),
        )
        return opening, self._replays.of(opening)

    def _ranked(self, eligible: pl.DataFrame, frame: pl.DataFrame) -> pl.DataFrame:
        price = frame.select(pl.coalesce("expected_price", "actual_price", "midpoint", 0)).to_series()
        priced = eligible.with_columns(at_price=price.gather(eligible["opening"]))
        return in_priority(priced, "opening", self._venue.text.priority or ORDERS_BEFORE_QUOTES)

    def _on_each_nbbo(
        self, frame: pl.DataFrame, eligible: pl.DataFrame, quotes: pl.DataFrame
    ) -> pl.DataFrame:
        settings, lead = self._venue.settings, self._venue.clock.lead
        tried = with_each_nbbo(
            frame.drop_nulls("opened_at"), quotes, _opened_at - settings.nbbo_lag, _opened_at + lead
        )
        priced = Auctions(eligible, self._venue.text).expect(tried, settings)
        return priced.select(
            "opening", *_NBBO, "priceable", "within_legal", "expected_price", "expected_volume"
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
            recomputed=pl.col("expected_volume").is_not_null(),
        )
        .join(wanted, on=keys, how="semi", maintain_order="left")
        .join(relief, on="root", how="left", maintain_order="left")
        .with_row_index("opening")
    )
    return frame.with_columns(series=series.find(frame["symbol"]))


def _on_the_nbbo_that_fits(frame: pl.DataFrame) -> pl.DataFrame:
    fits = pl.col("fit_cut").is_not_null()
    return frame.with_columns(pl.when(fits).then(f"fit_{name}").otherwise(name).alias(name) for name in _NBBO)


def _faulty_fills(events: pl.DataFrame, frame: pl.DataFrame, run: StoredRun) -> pl.DataFrame:
    continuous = events.filter(event="fill")
    late = trading.late_opening_only_fills(events, continuous, frame)
    closed = trading.fills_while_closed(continuous, frame, run.context)
    return pl.concat(
        rows.select("opening", "event_number", code=pl.lit(code.name), fault=pl.lit(fault))
        for rows, code, fault in (
            (late, OPENING_ONLY_TRADED_LATE, "by an opening-only order"),
            (closed, TRADED_WHILE_CLOSED, "while the series was closed"),
        )
    )
