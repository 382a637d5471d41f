"""A series' book on one venue at any instant."""

import re
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from firstprint.auction.book import order_states, resting_at
from firstprint.checks.opening.scope import GAPS
from firstprint.errors import UsageError
from firstprint.evidence import words
from firstprint.evidence.document import Listing, Row
from firstprint.evidence.lookup import Wanted, find
from firstprint.evidence.order_log import events_before
from firstprint.evidence.resting import ORDER_COLUMNS, ORDER_NUMBERS, by_price_and_time, order_line
from firstprint.evidence.stored import StoredRun
from firstprint.market import wording
from firstprint.market.clock import NEVER, NEW_YORK, at, format_time
from firstprint.market.symbols import normalize_symbol

# As the SQL macro book_at has them.
BOOK_COLUMNS = (
    *("side", "order_id", "type", "price", "quantity", "display_quantity", "tif", "contingent"),
    *("capacity", "participant", "entered_at", "ranked_at"),
)
_BOOK_GAPS = ("no_orders", "incomplete_book", "rejected_rows")
_INSTANT = re.compile(
    r"(?:(?P<day>\d{4}-\d\d-\d\d)[T ]+)?(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:\.(?P<fraction>\d{1,9}))?)?)"
    r" ?(?P<zone>Z|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class Book:
    venue: str
    symbol: str
    instant: int
    orders: list[Row]  # buys and then sells, each by price and time
    state: str  # a sentence on whether the series was open
    doubts: tuple[str, ...]  # each a sentence on why orders may be missing

    @property
    def summary(self) -> str:
        if not self.orders:
            return "The archive shows no resting order." if self.doubts else "No order was resting."
        size = {
            side: sum(o["quantity"] for o in self.orders if o["side"] == side) for side in ("buy", "sell")
        }
        resting = (
            f"{wording.counted(len(self.orders), 'order')} {'were' if self.orders[1:] else 'was'} resting"
        )
        return f"{resting}, to buy {words.contracts(size['buy'])} and to sell {size['sell']:,}."


def parse_instant(text: str, day: date | None) -> tuple[date, int]:
    """The trading day and the instant. A time with no date is on `day`, and one with no zone in New York."""
    how = "Write it as 09:30:00.125, or with its day as 2016-08-15T09:30:00.125."
    if not (found := _INSTANT.fullmatch(text.strip())):
        raise UsageError(f"{text!r} is not a time.", how)
    if not (found["day"] or day):
        raise UsageError(f"The time {text} has no day.", "Give the day too, as 2016-08-15T09:30:00.125.")
    clock = f"{found['hour']:0>2}{found['rest'].partition('.')[0]}{(found['zone'] or '').upper()}"
    try:
        moment = datetime.fromisoformat(f"{found['day'] or day}T{clock}")
        moment = moment.astimezone(NEW_YORK) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise UsageError(f"{text!r} is not a time.", how) from None
    if day and moment.date() != day:
        raise UsageError(f"The time {text} is not on {day} in New York.", "Give the day only once.")
    return moment.date(), at(moment.date(), moment.time()) + int((found["fraction"] or "").ljust(9, "0"))


def books_at(run: StoredRun, symbol: str, venue: str | None, instant: int) -> list[Book]:
    """The orders resting after every event stamped before `instant`, on one venue or on each."""
    if not normalize_symbol(symbol):
        raise UsageError(f"{symbol!r} is not a series.", "Write it as SPY160916C00215000.")
    openings = [judged.row for judged in find(run, Wanted("opening", venue, symbol))]
    with run.reading():
        return [
            _book(run, [row for row in openings if row["venue"] == each], instant)
            for each in dict.fromkeys(row["venue"] for row in openings)
        ]


def _book(run: StoredRun, openings: list[Row], instant: int) -> Book:
    venue, symbol = openings[0]["venue"], openings[0]["symbol"]
    events = events_before(run, openings, instant).with_columns(series=pl.lit(0))
    resting = resting_at(order_states(events), pl.DataFrame({"at": [instant]}).with_columns(series=pl.lit(0)))
    resting = resting.with_columns(pl.col("display_quantity").replace(NEVER, None))
    gaps = {gap for row in openings for gap in (row["gaps"] or "").split()}
    return Book(
        venue,
        symbol,
        instant,
        by_price_and_time(resting).select(BOOK_COLUMNS).to_dicts(),
        _state(openings, instant) if "no_status" not in gaps else GAPS["no_status"],
        tuple(f"Orders may be missing. {GAPS[gap]}" for gap in _BOOK_GAPS if gap in gaps),
    )


def _state(openings: list[Row], instant: int) -> str:
    opened = sorted((row for row in openings if row["opened_at"]), key=lambda row: row["opened_at"])
    before = [row for row in opened if row["opened_at"] < instant]
    if not before:
        later = (
            f"It opened at {format_time(opened[0]['opened_at'])}." if opened else "It never opened that day."
        )
        return f"The series had not yet opened. {later}"
    last = before[-1]
    if last["next_halt_at"] and last["next_halt_at"] < instant:
        return f"The series had been halted since {format_time(last['next_halt_at'])}."
    return f"The series had been open since {format_time(last['opened_at'])}."


def side_listings(book: Book, most: int) -> list[Listing]:
    """A table for each side that has orders, with its first `most`."""
    listings = []
    for side, title in (("buy", "Buy orders"), ("sell", "Sell orders")):
        if orders := [order for order in book.orders if order["side"] == side]:
            lines = tuple(order_line(order, book.instant) for order in orders[:most])
            note = words.left_out(len(lines), len(orders), "orders, the first by price and time")
            listings.append(Listing(title, ORDER_COLUMNS, lines, ORDER_NUMBERS, note))
    return listings
