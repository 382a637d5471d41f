"""Fills the evidence document for a floor cross: the queue at its price, and who was owed what."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from firstprint.checks.clocks import venue_clock
from firstprint.checks.cross import codes
from firstprint.checks.cross.book import is_own_fill
from firstprint.checks.cross.rule import RULE
from firstprint.checks.cross.tables import CROSS_QUEUES
from firstprint.checks.nbbo import series_quotes
from firstprint.evidence import trades, words
from firstprint.evidence.document import Event, Evidence, Fact, InputRows, Line, Listing, Row, Timeline, Tone
from firstprint.evidence.explainer import Explainer, one_by_one
from firstprint.evidence.picture import Area, Axis, Colour, Picture, round_axis
from firstprint.evidence.stored import StoredRun
from firstprint.evidence.terms import parameters_of, settings_of
from firstprint.evidence.trades import Check
from firstprint.market import wording
from firstprint.market.clock import format_time
from firstprint.market.feeds import CROSSES, CROWD, OPRA_QUOTES, ORDERS
from firstprint.market.numbering import Numbering
from firstprint.market.records import JUDGED_ORDERS
from firstprint.market.venues import ARCA_OPTIONS

_LISTED, _DRAWN, _EVENTS = 50, 16, 12
_STANDINGS = {
    "better_price": "Better price",
    "ahead_of_customer": "Ahead of a Customer",
    "customer": "Customer",
    "protected_crowd": "Crowd, protected",
    "crowd": "Crowd",
    "non_customer": "No Customer behind",
}
_CROWD_PROTECTED = {
    "regular": "A regular cross yields to the crowd at its price or better.",
    "facilitation": "A facilitation yields to the crowd at better prices, and to non-members at its own.",
    "solicited": "A solicited cross yields to the crowd at better prices.",
}
_ts, _standing = pl.col("ts"), pl.col("standing")


def _build(run: StoredRun, row: Row, shared: Evidence) -> Evidence:
    cross_id, offset = row["cross_id"], venue_clock(run.context, ARCA_OPTIONS).offset
    inputs = (
        InputRows(CROSSES.loaded, run.rows(CROSSES.loaded, cross_id=cross_id).collect().to_dicts()),
        InputRows(CROWD.loaded, run.rows(CROWD.loaded, cross_id=cross_id).collect().to_dicts()),
    )
    evidence = replace(
        shared,
        title=f"Cross {cross_id}",
        headline=trades.headline(_what_happened(row), shared),
        facts=tuple(_facts(row, offset)),
        inputs=inputs,
    )
    if not row["rule_version"]:
        return trades.with_unreadable_rows(run, row, evidence, cross_id, ("orders", "opra_quotes"))

    queue = run.rows(CROSS_QUEUES, symbol=row["symbol"], cross_id=cross_id).collect()
    orders = run.rows(JUDGED_ORDERS, venue=row["venue"], symbol=row["symbol"])
    if orders.head(1).collect().is_empty():  # only a busy series has its judged rows stored apart
        orders = run.rows(ORDERS.loaded, venue=row["venue"], symbol=row["symbol"])
    own = is_own_fill(pl.lit(cross_id), pl.lit(row["ts"]), run.settings.clock_skew)
    queued = pl.col("order_id").is_in(queue["order_id"].implode())
    # A later fill of a queued order is the likeliest innocent reason for one that seems passed over.
    history = orders.filter(own | (queued & ((_ts <= row["ts"]) | (pl.col("event") == "fill")))).collect()
    stored_quotes, quotes = _quotes(run, row, offset)
    pictures = [] if queue.is_empty() else [_queue_picture(queue)]
    pictures += [] if quotes.is_empty() else [trades.market_picture("NBBO", quotes, row, shared)]
    return replace(
        evidence,
        pictures=tuple(pictures),
        steps=trades.steps(_checks(row, queue), shared),
        listings=() if queue.is_empty() else (_queue_listing(queue),),
        timeline=_timeline(row, history.with_columns(own=own), quotes, shared),
        parameters=parameters_of(run, shared, ["facilitation_share", "contract_size"]),
        settings=settings_of(run, ["nbbo_lag", "clock_offset", "clock_skew"]),
        inputs=(
            *inputs,
            InputRows(ORDERS.loaded, trades.nearest(history, "ts", row["ts"])),
            InputRows(OPRA_QUOTES.loaded, trades.nearest(stored_quotes, "ts", row["ts"])),
        ),
    )


def _quotes(run: StoredRun, row: Row, offset: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The quotes in force within nbbo_lag of the cross: as stored, and from `start` to `end` on its clock."""
    first, last = row["ts"] - run.settings.nbbo_lag, row["ts"] + run.settings.nbbo_lag
    stored = run.rows(OPRA_QUOTES.loaded, symbol=row["symbol"]).filter(_ts <= last + offset)
    series = Numbering(pl.Series([row["symbol"]]))
    quotes = (
        series_quotes({"opra_quotes": stored}, series, run.context, offset)
        .with_columns(start=_ts.clip(first), end=_ts.shift(-1).fill_null(last + 1))
        .filter(pl.col("end") > first)
    )
    return stored.filter((_ts - offset).is_in(quotes["ts"].implode())).collect(), quotes


def _what_happened(row: Row) -> str:
    if row["ts"] is None:
        return "A cross was reported"
    trade = "crowd trade" if row["kind"] == "crowd" else f"{row['kind']} cross"
    size = f"{words.contracts(row['crossed_quantity'])} at {words.price(row['price'])}"
    return f"A {trade} of {size} was made at {format_time(row['ts'])}"


def _facts(row: Row, offset: int) -> Iterator[Fact]:
    if row["ts"] is None:
        return
    yield Fact("Time (T)", format_time(row["ts"]), row["kind"] + ", G exemption" * row["g_exempt"])
    order = f"of the customer's {row['side']} of {row['order_quantity']:,}"
    yield Fact("Crossed", f"{row['crossed_quantity']:,} at {words.price(row['price'])}", order)
    if row["exempt"]:
        yield Fact("Exempt as", row["exempt"])
    if not row["rule_version"]:
        return
    if row["nbbo_at"] is None:
        yield Fact("NBBO at T", "None", "OPRA had sent no quote", "warn")
    else:
        yield Fact(
            "NBBO at T", _nbbo(row), f"stamped {words.elapsed(row['ts'] + offset - row['nbbo_at'])} before T"
        )
    if offset:
        yield Fact("OPRA's clock", words.ahead(offset), "its quotes are shown on the venue's clock")
    for who in ("book", "crowd"):
        owed, passed = row[f"{who}_owed"], row[f"{who}_passed_over"]
        note = f"{passed:,} passed over" if passed else "none passed over" if owed else ""
        tone: Tone = "bad" if passed else "good" if owed else ""
        yield Fact(f"Owed to the {who}", "Not known" if owed is None else f"{owed:,}", note, tone)


def _nbbo(row: Row) -> str:
    return words.quoted(row["nbbo_bid"], row["nbbo_ask"])


def _checks(row: Row, queue: pl.DataFrame) -> Iterator[Check]:
    kind, price = row["kind"], words.price(row["price"])
    paragraph = codes.PARAGRAPH_BY_KIND[kind]

    def tally(rows: pl.Expr, who: str, known: str) -> str:
        size, filled = queue.filter(rows).select(pl.sum("quantity", "filled_quantity")).row(0)
        if row[f"{known}_owed"] is None:
            return f"The archive does not show the {known}."
        return (
            f"{who} had {words.contracts(size)}, and got {filled:,}." if size else f"{who} had no contracts."
        )

    nbbo = "OPRA had no quote." if row["nbbo_at"] is None else f"The NBBO was {_nbbo(row)}."
    yield Check(codes.CROSS_OUTSIDE_NBBO, "Within the NBBO", paragraph, f"{nbbo} The price was {price}.")
    better = tally(_standing == "better_price", "Orders and quotes at better prices", "book")
    yield Check(codes.CROSS_TRADE_THROUGH, "Better prices first", paragraph, better)
    first = _standing.is_in(["customer", "ahead_of_customer"])
    customers = tally(first, f"Customers at {price}, with those ranked ahead of them,", "book")
    yield Check(codes.CROSS_CUSTOMER_PRIORITY, "Then Customers on the book", "6.76(d)(1)", customers)
    if kind in _CROWD_PROTECTED:
        crowd = f"{_CROWD_PROTECTED[kind]} {tally(_standing == 'protected_crowd', 'They', 'crowd')}"
        yield Check(codes.CROSS_CROWD_PRIORITY, "Then the crowd", paragraph, crowd)
    if row["g_exempt"]:
        others = _standing.is_in(["non_customer", "ahead_of_customer"])
        text = tally(others, f"Non-Customers on the book at {price}", "book")
        yield Check(codes.CROSS_G_YIELD, "The G exemption yields to all", codes.CROSS_G_YIELD.paragraph, text)
    if kind == "facilitation":
        makers = pl.col("order_id").is_null() & (pl.col("capacity") == "market_maker")
        text = words.sentences(
            f"The balance was {row['balance']:,}, so it could take {row['allowed_share']:,} ahead of the "
            f"crowd's market makers. It took {row['crossed_quantity']:,}.",
            tally(makers & (pl.col("price") == row["price"]), "They", "crowd"),
        )
        yield Check(codes.FACILITATION_SHARE, "The facilitating order's share", paragraph, text)
    if kind == "solicited":
        size = queue.filter(_standing != "non_customer")["quantity"].sum()
        text = (
            f"It must be cancelled if the book's protected interest and the crowd can fill all "
            f"{row['order_quantity']:,}. The archive shows {size:,}."
        )
        code = codes.SOLICITED_NOT_CANCELLED
        yield Check(code, "The solicited order", code.paragraph, text)


def _most_telling(queue: pl.DataFrame, count: int) -> list[Row]:
    passed_first = queue.sort(pl.col("passed_over_quantity") == 0, "place")
    return passed_first.head(count).sort("side", "place").to_dicts()


def _interest(entry: Row) -> str:
    if entry["price"] is None:
        return f"market {entry['side']}"
    return f"{'bid' if entry['side'] == 'buy' else 'offer'} {words.price(entry['price'])}"


def _capacity(entry: Row) -> str:
    return str(entry["capacity"] or "unstated").replace("_", " ")


def _queue_listing(queue: pl.DataFrame) -> Listing:
    sizes = {
        "Size": "quantity",
        "Owed": "owed_quantity",
        "Got": "filled_quantity",
        "Passed over": "passed_over_quantity",
    }
    lines = tuple(
        Line(
            (
                str(entry["place"]),
                _interest(entry),
                _STANDINGS[entry["standing"]],
                _capacity(entry),
                entry["order_id"] or wording.DASH,
                *(wording.count(entry[name]) for name in sizes.values()),
            ),
            "bad" if entry["passed_over_quantity"] else "",
        )
        for entry in _most_telling(queue, _LISTED)
    )
    note = words.sentences(
        "In order of priority on each side, as it stood before the cross's own fills.",
        words.left_out(len(lines), queue.height, "rows, those passed over and then the foremost"),
    )
    columns = ("Place", "Price", "Standing", "Capacity", "Order", *sizes)
    return Listing("The queue", columns, lines, ("Place", *sizes), note)


def _queue_picture(queue: pl.DataFrame) -> Picture:
    entries = _most_telling(queue, _DRAWN)[::-1]
    bars = []
    for lane, entry in enumerate(entries):
        filled = min(entry["filled_quantity"], entry["quantity"])
        passed = filled + entry["passed_over_quantity"]
        parts: tuple[tuple[str, Colour, int, int], ...] = (
            ("Filled", "good", 0, filled),
            ("Owed and passed over", "bad", filled, passed),
            ("Not owed", "muted", passed, entry["quantity"]),
        )
        bars += [
            Area(name, colour, (a, b), (lane - 0.3, lane + 0.3)) for name, colour, a, b in parts if b > a
        ]
    names = (f"{_capacity(e)}{'' if e['order_id'] else ' in crowd'}, {_interest(e)}" for e in entries)
    owed, passed = queue.select(pl.sum("owed_quantity", "passed_over_quantity")).row(0)
    return Picture(
        "The queue, and who was owed what",
        f"A bar for each place in the queue, the first at the top. {owed:,} owed, {passed:,} passed over.",
        round_axis("Contracts", (0, *(entry["quantity"] for entry in entries)), wording.count),
        Axis("", -0.6, len(entries) - 0.4, tuple(enumerate(names))),
        (),
        tuple(bars),
        height=96 + 30 * len(entries),
    )


def _timeline(row: Row, history: pl.DataFrame, quotes: pl.DataFrame, shared: Evidence) -> Timeline:
    zero = row["ts"]
    orders, shown = (trades.nearest(rows, "ts", zero)[:_EVENTS] for rows in (history, quotes))
    events = [
        *(Event(quote["ts"], "NBBO", words.quoted(quote["bid"], quote["ask"])) for quote in shown),
        *map(_order_event, orders),
        Event(
            zero,
            "Floor",
            f"Crossed {row['crossed_quantity']:,} at {words.price(row['price'])}",
            "bad" if shared.findings else "info",
        ),
    ]
    note = words.left_out(len(events) - 1, history.height + quotes.height, "events, those nearest T")
    return Timeline(tuple(sorted(events, key=lambda event: event.ts)), zero, "T", note)


def _order_event(event: Row) -> Event:
    text = f"Order {event['order_id']}: {event['event'].replace('_', ' ')}"
    if event["event"] != "cancel":
        price = words.price(event["price"]) if event["price"] else "market"
        text += f", {event['side']} {wording.count(event['quantity'])} at {price}"
    if event["event"] != "fill":
        return Event(event["ts"], "Book", text)
    if not event["own"]:
        return Event(event["ts"], "Fills", f"{text}, not counted for this cross", "warn")
    why = "it names this cross" if event["cross_id"] else "it is within clock_skew of T"
    return Event(event["ts"], "Fills", f"{text}, counted since {why}", "good")


CROSS = Explainer(RULE, one_by_one(_build))
