"""Fills of Discretionary Pegged Orders in a few stocks, each amid a burst of every market's quotes."""

from datetime import date
from random import Random
from typing import NamedTuple

from firstprint.market.clock import MICROSECOND, MILLISECOND, MINUTE, SECOND
from firstprint.market.feeds import EQUITY_QUOTES, MEDIAN_SPREADS, PEG_FILLS
from firstprint.market.prices import CENT, DOLLAR
from firstprint.market.venues import ARCA_EQUITIES
from firstprint.simulate.clocks import between
from firstprint.simulate.records import PLANTED, Records
from firstprint.simulate.session import Session

_FIRST_DAY = date(2016, 6, 28)
_STOCKS = ("SIMPEG", "SIMPIN", "SIMPOD")
_MARKETS = ("ARCX", "XNYS", "XNAS", "BATS", "BATY", "EDGA", "EDGX", "XBOS", "XPHL")
_SPREAD = 4  # cents


class PegFill(NamedTuple):
    """Prices are in cents from the order's own side of the PBBO toward the other."""

    price: int
    contra: int
    resting: bool = True
    crumbled: int | None = None  # how long before the fill all but one market left the near side
    locked: int | None = None  # how long before the fill a market locked it
    story: str = ""
    code: str | None = None
    explained_by: str | None = None


PROPER = (
    PegFill(0, 0),
    PegFill(1, 1),
    PegFill(2, 2),
    PegFill(2, 1, resting=False),
    PegFill(0, 0, crumbled=3 * MILLISECOND),
    PegFill(1, 1, crumbled=14 * MILLISECOND),
)
FAULTY = (
    PegFill(3, 3, story="Reached past the midpoint", code="PEG_BEYOND_DISCRETION"),
    PegFill(2, 1, story="Went to the midpoint when less would do", code="PEG_EXCESS_DISCRETION"),
    PegFill(1, 1, crumbled=4 * MILLISECOND, story="Reached as the quote crumbled", code="PEG_UNSTABLE_QUOTE"),
    PegFill(0, 0, locked=6 * MILLISECOND, story="Traded in a locked market", code="PEG_LOCKED_OR_CROSSED"),
    PegFill(
        0,
        0,
        locked=200 * MICROSECOND,
        story="Traded just as the market locked",
        code="PEG_LOCKED_OR_CROSSED",
        explained_by="nbbo_timing",
    ),
)


def trade_pegs(session: Session, records: Records) -> None:
    if not session.other_trading or session.day < _FIRST_DAY:
        return
    dice = session.dice("pegs")
    fills = [*(FAULTY if session.fault_rate else ()), *PROPER * 5]
    dice.shuffle(fills)
    for symbol in _STOCKS:
        records.add(MEDIAN_SPREADS, symbol=symbol, median_spread=_SPREAD * CENT)
    for turn, fill in enumerate(fills):
        ts = session.at(9, 35) + turn * 10 * MINUTE + between(dice, 0, MINUTE)
        stock = turn % len(_STOCKS)
        near = (20 + 15 * stock) * DOLLAR + dice.randint(-30, 30) * CENT
        _trade(fill, _STOCKS[stock], ts, near, dice, session, records)


def _trade(
    fill: PegFill, symbol: str, ts: int, near: int, dice: Random, session: Session, records: Records
) -> None:
    side, fill_id = dice.choice(("buy", "sell")), f"P{session.next_id()}"

    def price(cents: int) -> int:
        return near + cents * (CENT if side == "buy" else -CENT)

    def quote(ago: int, market: str, own: int, other: int) -> None:
        bid, ask = sorted((price(own), price(other)))
        records.add(EQUITY_QUOTES, ts=ts - ago, symbol=symbol, market=market, bid=bid, ask=ask)

    # Five markets stand at the near side and eight at the far.
    *markets, straggler = dice.sample(_MARKETS, len(_MARKETS))
    quote(SECOND, straggler, -2, _SPREAD + 1)
    for place, market in enumerate(markets):
        quote(SECOND, market, 0 if place < 5 else -1, _SPREAD)
    if fill.crumbled:
        for place, market in enumerate(markets[1:5]):
            quote(fill.crumbled + place * 120 * MICROSECOND, market, -1, _SPREAD)
    if fill.locked:
        quote(fill.locked, straggler, -2, 0)
        quote(-2 * MILLISECOND, straggler, -2, _SPREAD + 1)
    records.add(
        PEG_FILLS,
        ts=ts,
        symbol=symbol,
        order_id=session.next_id(),
        fill_id=fill_id,
        side=side,
        limit_price=price(_SPREAD + 1),
        price=price(fill.price),
        quantity=dice.choice((100, 200, 500, 1_000)) * DOLLAR,
        contra_price=price(fill.contra),
        resting=fill.resting,
    )
    if fill.code:
        told = {"code": fill.code, "explained_by": fill.explained_by, "story": fill.story}
        records.add(PLANTED, venue=ARCA_EQUITIES, symbol=symbol, subject_id=fill_id, **told)
