"""Where the market in one series is through the day, as the other exchanges quote it."""

from random import Random
from typing import NamedTuple

from firstprint.market.clock import MILLISECOND, MINUTE, SECOND
from firstprint.simulate.clocks import between
from firstprint.simulate.grid import Grid, Quote
from firstprint.simulate.session import Session
from firstprint.simulate.stock import Stock
from firstprint.simulate.universe import Series

# The shares of openings before which the other exchanges quote wide, or not at all.
_WIDE_SHARE, _ABSENT_SHARE = 0.25, 0.2
# Of the wide ones on a Pillar day, those that outlast the five minutes in which only a narrow quote will do.
_LONG_WIDE_SHARE = 0.08


class Span(NamedTuple):
    """From closed, through an opening, to the next halt or the end of the day."""

    sequence: int
    entry_starts: int
    trigger: int
    ends: int
    fresh: bool  # the other exchanges are opening too


class Move(NamedTuple):
    ts: int
    quote: Quote
    shown: bool = True  # otherwise only our venues' market makers quote it


class Market(NamedTuple):
    """One span's moves, in order of time."""

    moves: list[Move]
    settles_at: int  # about when the series can open
    settled: Quote  # and about where


def still_market(series: Series, grid: Grid, dice: Random) -> Quote:
    """A quote to hold all day: of legal width, yet with a price between its bid and offer."""
    near = grid.floor(series.value)
    return Quote(grid.step(near, -dice.randint(0, 1)), grid.step(near, dice.randint(2, 3)))


def plan_market(
    session: Session, series: Series, grid: Grid, stock: Stock, span: Span, activity: float, dice: Random
) -> Market:
    def narrow(ts: int, drift: int = 0) -> Quote:
        value = series.value + round(series.delta * (stock.price(ts) - stock.path[0]))
        near = grid.step(grid.floor(max(value, 0)), drift)
        above = 1 + (dice.random() < 0.7) + (dice.random() < 0.3)
        return Quote(grid.step(near, -int(dice.random() * 2)), grid.step(near, above))

    def loosened(quote: Quote) -> Quote:
        slack = round(quote.legal_width * dice.uniform(0.55, 2))
        return Quote(grid.floor(max(quote.bid - slack, 0)), grid.ceiling(quote.ask + 2 * slack))

    # The most active series always has a narrow market, so that even a tiny day has an auction on each venue.
    mood = dice.random() if span.fresh and series.rank else 1
    wide, absent = mood < _WIDE_SHARE, _WIDE_SHARE <= mood < _WIDE_SHARE + _ABSENT_SHARE
    settles_at = span.trigger + (between(dice, 50 * MILLISECOND, 3 * SECOND) if wide or absent else 0)
    if wide and session.has_pillar and span.sequence == 0 and dice.random() < _LONG_WIDE_SHARE:
        settles_at += 6 * MINUTE

    first = span.trigger - between(dice, 15 * SECOND, 30 * SECOND)
    flickers = [first, settles_at]
    if session.messy:
        flickers += [settles_at + between(dice, -3 * SECOND, 0) for _ in range(3)]
        flickers += [settles_at + between(dice, -300 * MILLISECOND, 900 * MILLISECOND) for _ in range(10)]
    elif dice.random() < activity:
        flickers.append(settles_at + between(dice, 0, 3 * SECOND))
    moves, drift = [], 0
    for ts in sorted(flickers):
        if dice.random() < 0.3:
            drift = max(-2, min(drift + dice.choice((-1, 1)), 2))
        quote, early = narrow(span.trigger, drift), ts < settles_at
        shown = not ((early and absent) or stock.halted(ts))
        moves.append(Move(ts, loosened(quote) if early and wide else quote, shown))
    settled = next(move.quote for move in moves if move.ts == settles_at)

    how_often = int(dice.random() * (1 + 3 * activity)) + (series.rank == 0)
    later = sorted(between(dice, settles_at + 2 * MINUTE, span.ends - 10 * SECOND) for _ in range(how_often))
    return Market([*moves, *(Move(ts, narrow(ts)) for ts in later)], settles_at, settled)
