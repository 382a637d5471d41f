"""A class's underlying stock: when it opens, whether it halts, and its price through the day."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from firstprint.market.clock import MILLISECOND, MINUTE, SECOND
from firstprint.market.feeds import UNDERLYING_QUOTES, UNDERLYING_TRADES
from firstprint.market.prices import CENT, DOLLAR
from firstprint.simulate.clocks import between
from firstprint.simulate.records import Records
from firstprint.simulate.session import Session
from firstprint.simulate.universe import OptionClass

_MINUTES_A_DAY = 390
_MINUTES_A_YEAR = 252 * _MINUTES_A_DAY
_OTHER_MARKET = "EDGX"
_ONE_CLASS_HALTS_IN = 12
_SHARE = DOLLAR  # sizes are in millionths too


class Halt(NamedTuple):
    starts: int
    ends: int
    everywhere: bool  # the stock and every exchange stop, and not just our two venues
    announced: bool  # the venues write `resume` rows


@dataclass(frozen=True)
class Stock:
    opens_at: int
    halt: Halt | None
    path: tuple[int, ...]  # the price in each minute from its open

    def price(self, ts: int) -> int:
        return self.path[max(ts - self.opens_at, 0) // MINUTE]

    def halted(self, ts: int) -> bool:
        return self.halt is not None and self.halt.everywhere and self.halt.starts <= ts < self.halt.ends


def plan_stock(session: Session, option_class: OptionClass) -> Stock:
    dice = session.dice(f"stock {option_class.index}")
    # The NYSE opens its stocks one by one; the others open all at once.
    latest = 90 * SECOND if option_class.primary_market == "XNYS" else SECOND
    opens_at = session.at(9, 30) + between(dice, 400 * MILLISECOND, latest)
    halt = None
    turn, place = divmod(option_class.index + session.day.toordinal(), _ONE_CLASS_HALTS_IN)
    if option_class.on_an_index:
        opens_at = session.at(9, 30)
    elif place == 0 and option_class.index > 1:
        starts = between(dice, session.at(10), session.at(12))
        ends = starts + between(dice, 5 * MINUTE, 10 * MINUTE)
        halt = Halt(starts, ends, everywhere=turn % 3 > 0, announced=turn % 2 == 0)
    step = option_class.spot * option_class.volatility / math.sqrt(_MINUTES_A_YEAR)
    moves = (round(dice.gauss(0, step)) for _ in range(_MINUTES_A_DAY))
    path = accumulate(moves, initial=option_class.spot)
    return Stock(opens_at, halt, tuple(price - price % CENT for price in path))


def record_stock(records: Records, session: Session, option_class: OptionClass, stock: Stock) -> None:
    if option_class.on_an_index:
        return
    dice = session.dice(f"stock tape {option_class.index}")

    def quote_and_trade(ts: int, market: str, shares: int) -> None:
        price = stock.price(ts)
        where = {"symbol": option_class.root, "market": market}
        records.add(UNDERLYING_QUOTES, ts=ts - 2 * MILLISECOND, bid=price - CENT, ask=price + CENT, **where)
        records.add(UNDERLYING_TRADES, ts=ts, price=price, size=shares * _SHARE, **where)

    # Trading elsewhere before the bell must not be taken for the primary market's open.
    quote_and_trade(between(dice, session.at(9), session.at(9, 29)), _OTHER_MARKET, 100)
    quote_and_trade(stock.opens_at, option_class.primary_market, 100 * dice.randint(20, 900))
    if stock.halt:
        quote_and_trade(stock.halt.ends, option_class.primary_market, 100 * dice.randint(20, 900))
    for _ in range(len(option_class.chain) // 2):
        ts = between(dice, stock.opens_at + SECOND, session.at(15, 55))
        if not stock.halted(ts) and not stock.halted(ts - SECOND):
            market = dice.choice((option_class.primary_market, _OTHER_MARKET))
            quote_and_trade(ts, market, dice.choice((17, 100, 100, 200, 500)))
