"""Crosses on Arca's floor. Each is made in a series of its own, just before the close."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from firstprint.market.clock import MILLISECOND, SECOND
from firstprint.market.feeds import CROSSES, CROWD
from firstprint.market.venues import ARCA_OPTIONS
from firstprint.simulate.book import Book
from firstprint.simulate.clocks import between
from firstprint.simulate.grid import Grid, Quote
from firstprint.simulate.matching import OPPOSITE, Fill
from firstprint.simulate.nbbo import Nbbo
from firstprint.simulate.records import PLANTED
from firstprint.simulate.session import Session
from firstprint.simulate.universe import ROOMY_VALUE, OptionClass

_FIRST_DAY = date(2014, 10, 1)
_ORDER_LOTS = 20


class Interest(NamedTuple):
    """Someone opposite the customer's order. Sizes are in lots, of which that order has 20."""

    capacity: str
    lots: int
    filled: int
    better_by: int = 0  # increments


@dataclass(frozen=True)
class FloorTrade:
    kind: str
    book: tuple[Interest, ...] = ()  # in order of time
    crowd: tuple[Interest, ...] = ()  # a customer here is a non-member
    g_exempt: bool = False
    nbbo_moved: int | None = None  # how long before the cross the NBBO moved past its price
    story: str = ""
    code: str | None = None
    explained_by: str | None = None


_QUEUE = (Interest("firm", 3, 3), Interest("customer", 1, 1), Interest("market_maker", 5, 0))
_REGULAR = FloorTrade("regular", _QUEUE, (Interest("market_maker", 2, 2),))
_FACILITATION = FloorTrade(
    "facilitation", _QUEUE, (Interest("customer", 1, 1), Interest("market_maker", 12, 9))
)
_SOLICITED = FloorTrade("solicited", _QUEUE, (Interest("market_maker", 4, 0),))

PROPER = (
    _REGULAR,
    _FACILITATION,
    _SOLICITED,
    FloorTrade("regular", (Interest("broker_dealer", 2, 2, better_by=1), *_QUEUE)),
    FloorTrade("regular", (Interest("firm", 3, 3), Interest("market_maker", 5, 5)), g_exempt=True),
    FloorTrade("solicited", _QUEUE, (Interest("market_maker", 16, 16),)),
    FloorTrade("customer", _QUEUE, (Interest("market_maker", 4, 0),)),
    FloorTrade("crowd", _QUEUE, (Interest("market_maker", 16, 16),)),
)
FAULTY = (
    replace(_REGULAR, story="Crossed at a stale price", code="CROSS_OUTSIDE_NBBO", nbbo_moved=2 * SECOND),
    replace(
        _REGULAR,
        story="Crossed just as the NBBO moved",
        code="CROSS_OUTSIDE_NBBO",
        explained_by="nbbo_timing",
        nbbo_moved=20 * MILLISECOND,
    ),
    replace(
        _REGULAR,
        story="Left a better price on the book",
        code="CROSS_TRADE_THROUGH",
        book=(Interest("broker_dealer", 2, 0, better_by=1), *_QUEUE),
    ),
    replace(
        _REGULAR,
        story="Filled a Customer but not the firm ahead of it",
        code="CROSS_CUSTOMER_PRIORITY",
        book=(Interest("firm", 3, 0), *_QUEUE[1:]),
    ),
    replace(_REGULAR, story="Did not yield under the G exemption", code="CROSS_G_YIELD", g_exempt=True),
    replace(
        _REGULAR,
        story="Ignored a market maker in the crowd",
        code="CROSS_CROWD_PRIORITY",
        crowd=(Interest("market_maker", 2, 0),),
    ),
    replace(
        _FACILITATION,
        story="Facilitated more than its share",
        code="FACILITATION_SHARE",
        crowd=(Interest("customer", 1, 1), Interest("market_maker", 12, 3)),
    ),
    replace(
        _SOLICITED,
        story="Traded a solicited order that the crowd could have replaced",
        code="SOLICITED_NOT_CANCELLED",
        crowd=(Interest("market_maker", 18, 0),),
    ),
)


def place_crosses(
    session: Session, classes: list[OptionClass], taken: Collection[str]
) -> dict[str, FloorTrade]:
    """Floor trades by symbol, in series that are not `taken` by another fault."""
    if not session.other_trading or session.day < _FIRST_DAY:
        return {}
    free = [
        series.symbol
        for option_class in classes
        for series in option_class.chain
        if ARCA_OPTIONS in series.venues and series.value >= 2 * ROOMY_VALUE and series.symbol not in taken
    ]
    session.dice("floor").shuffle(free)
    return dict(zip(free, (*(FAULTY if session.fault_rate else ()), *PROPER, *PROPER), strict=False))


def cross(trade: FloorTrade, book: Book, nbbo: Nbbo, grid: Grid) -> None:
    session = book.session
    dice = book.dice = session.dice(f"floor {book.symbol}")
    ts = between(dice, session.at(15, 57), session.at(15, 59))
    side, lot, cross_id = dice.choice(("buy", "sell")), dice.choice((5, 10, 25)), f"X{session.next_id()}"
    price = grid.step(grid.floor(max(nbbo.at(ts).bid, ROOMY_VALUE)), 1)

    def better(increments: int) -> int:
        return grid.step(price, increments if side == "sell" else -increments)

    for order in book.orders:
        book.cancel(session.at(15, 56), order)
    nbbo.flash(ts, 30 * SECOND, Quote(*sorted((better(0), better(2)))))
    if trade.nbbo_moved:
        nbbo.flash(ts, trade.nbbo_moved, Quote(*sorted((better(1), better(2)))))
    for place, one in enumerate(trade.book):
        entered = ts - (25 - place) * SECOND
        order = book.draft(OPPOSITE[side], better(one.better_by), one.lots * lot, capacity=one.capacity)
        book.enter(entered, order)
        if one.filled:
            fill = Fill(order, better(one.better_by), one.filled * lot)
            book.fill(ts - (8 - place) * MILLISECOND, "fill", fill, cross_id)
    for one in trade.crowd:
        book.records.add(
            CROWD,
            cross_id=cross_id,
            side=OPPOSITE[side],
            price=better(one.better_by),
            quantity=one.lots * lot,
            filled_quantity=one.filled * lot,
            capacity=one.capacity,
            non_member=one.capacity == "customer",
        )
    where = {"venue": book.venue, "symbol": book.symbol}
    book.records.add(
        CROSSES,
        ts=ts,
        cross_id=cross_id,
        kind=trade.kind,
        side=side,
        price=price,
        order_quantity=_ORDER_LOTS * lot,
        crossed_quantity=(_ORDER_LOTS - sum(one.filled for one in (*trade.book, *trade.crowd))) * lot,
        g_exempt=trade.g_exempt,
        **where,
    )
    if trade.code:
        told = {"code": trade.code, "explained_by": trade.explained_by, "story": trade.story}
        book.records.add(PLANTED, subject_id=cross_id, **where, **told)
