"""The orders, prints and NBBOs behind a fault after the auction, or an opening that never came."""

from collections.abc import Iterator
from dataclasses import replace

from firstprint.checks.opening.leftover_codes import (
    LEFTOVER_CANCELLED,
    LEFTOVER_STRANDED,
    LEFTOVER_TRADED_THROUGH,
)
from firstprint.evidence import words
from firstprint.evidence.document import Line, Listing, Row
from firstprint.evidence.opening.record import Opening
from firstprint.evidence.resting import ORDER_COLUMNS, ORDER_NUMBERS, order_line
from firstprint.market import wording
from firstprint.market.clock import NEVER, format_time

_ROWS_SHOWN, _WAITING_SHOWN = 40, 15
# By code: the title, the columns after an order's own, and what the table shows.
_LEFTOVERS = {
    LEFTOVER_STRANDED.name: (
        "Orders left stranded",
        ("NBBO at T",),
        "They rested unchanged for {grace} after T, although they could have traded with one another or "
        "against the NBBO. On a venue that usually works such orders at once, half of that time is enough. "
        "The last column is the national offer for a buy, and the bid for a sell.",
    ),
    LEFTOVER_CANCELLED.name: (
        "Leftovers that the venue cancelled",
        ("Cancelled at", "From T"),
        "These day and GTC orders were on the book at T, and the system cancelled them within {grace}.",
    ),
    LEFTOVER_TRADED_THROUGH.name: (
        "Leftovers filled through the NBBO",
        ("From T", "Filled at", "NBBO"),
        "The last column is the worst national offer for a buy, or bid for a sell, around the fill. "
        "If the engine waited for an NBBO of legal width, the wider ones before it do not count.",
    ),
}


def aftermath_listings(opening: Opening) -> Iterator[Listing]:
    listings = (*_leftovers(opening), _nbbos_after(opening), _unbacked(opening), _waiting(opening))
    return (listing for listing in listings if listing.lines)


def _leftovers(opening: Opening) -> Iterator[Listing]:
    for code, (title, more, shows) in _LEFTOVERS.items():
        orders = [order for order in opening.stored["leftovers"] if order["code"] == code]
        columns = ("Order", "Participant", "Side", "Limit", "Contracts", *more)
        cells = [_leftover(order, opening.row["opened_at"]) for order in orders[:_ROWS_SHOWN]]
        lines = tuple(Line(tuple(order[name] for name in columns), "bad") for order in cells)
        note = words.sentences(
            shows.format(grace=words.elapsed(opening.settings.leftover_grace)),
            words.left_out(len(lines), len(orders), "orders. The view leftovers has all"),
        )
        yield Listing(title, columns, lines, columns[3:], note)


def _leftover(order: Row, opened_at: int) -> dict[str, str]:
    return {
        "Order": order["order_id"],
        "Participant": order["participant"] or wording.DASH,
        "Side": order["side"],
        "Limit": "market" if order["limit_price"] is None else words.price(order["limit_price"]),
        "Contracts": wording.count(order["quantity"]),
        "Cancelled at": format_time(order["ts"]),
        "From T": words.offset(order["ts"] - opened_at),
        "Filled at": words.price(order["fill_price"]),
        **dict.fromkeys(("NBBO", "NBBO at T"), words.price(order["nbbo_price"])),
    }


def _nbbos_after(opening: Opening) -> Listing:
    """Those in force while an order was stranded, or in the window around a fill."""
    opened, lag, lead = opening.row["opened_at"], opening.settings.nbbo_lag, opening.venue.clock.lead
    spans = {
        (opened, order["ts"]) if order["fill_price"] is None else (order["ts"] - lag, order["ts"] + lead)
        for order in opening.stored["leftovers"]
        if order["code"] != LEFTOVER_CANCELLED.name
    }
    quotes = opening.stored["opra_quotes"] if spans else []
    stamps = [*(opening.on_venue_clock(quote["ts"]) for quote in quotes), NEVER]
    lines = [
        Line((format_time(quote["ts"]), words.offset(ts - opened), words.quoted(quote["bid"], quote["ask"])))
        for quote, ts, until in zip(quotes, stamps, stamps[1:], strict=False)
        if any(ts <= end and (until > start or ts == start) for start, end in spans)
    ]
    note = words.sentences(
        "Those in force while an order was stranded, or in the window around a fill.",
        words.left_out(min(len(lines), _ROWS_SHOWN), len(lines), "NBBOs. The input rows have all"),
    )
    columns = ("OPRA's stamp", "From T", "NBBO")
    return Listing(
        "NBBOs that the leftovers are held to", columns, tuple(lines[:_ROWS_SHOWN]), ("From T",), note
    )


def is_unbacked(opening: Opening, trade: Row) -> bool:
    """Whether a print is among those that are more than the fills at its price."""
    return trade["condition"] not in ("cancel", "complex") and any(
        trade["price"] == level["price"] and level["first_at"] <= trade["ts"] <= level["last_at"]
        for level in opening.stored["unbacked_prints"]
    )


def _unbacked(opening: Opening) -> Listing:
    levels = opening.stored["unbacked_prints"]
    lines = tuple(
        Line(
            (
                words.price(level["price"]),
                *(wording.count(size) for size in (level["printed"], level["printed"] - level["unbacked"])),
                wording.count(level["unbacked"]),
                *(format_time(level[name]) for name in ("first_at", "last_at")),
            ),
            "bad",
        )
        for level in levels[:_ROWS_SHOWN]
    )
    note = words.sentences(
        f"Contracts that the venue printed while the series was closed or within "
        f"{words.elapsed(opening.settings.print_lag)} after T, at prices other than the auction's. "
        "Times are OPRA's stamps.",
        words.left_out(len(lines), len(levels), "prices. The view unbacked_prints has all"),
    )
    columns = ("Price", "Printed", "Backed by fills", "Unbacked", "First print", "Last print")
    return Listing("Prints that no fill backs", columns, lines, columns[:4], note)


def _waiting(opening: Opening) -> Listing:
    """With no T, the book is that at the day's end."""
    ready = opening.row["ready_at"]
    orders = opening.eligible if opening.row["opened_at"] is None and ready else []
    sides = (
        [order for order in orders if order["side"] == side][:_WAITING_SHOWN] for side in ("buy", "sell")
    )
    lines = tuple(
        replace(line := order_line(order, ready), cells=(order["side"], *line.cells))
        for side in sides
        for order in side
    )
    note = words.sentences(
        "The eligible orders still resting at the end of the day, each side in order of priority.",
        "Some buys and sells could have traded with each other." * opening.row["crossed"],
        words.left_out(len(lines), len(orders), "orders"),
    )
    return Listing("Orders left waiting", ("Side", *ORDER_COLUMNS), lines, ORDER_NUMBERS, note)
