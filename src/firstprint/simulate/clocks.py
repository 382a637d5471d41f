"""How far the archive's stamps are from what the simulated engines saw."""

from dataclasses import dataclass
from random import Random

import polars as pl

from firstprint.market import feeds
from firstprint.market.clock import MICROSECOND, MILLISECOND
from firstprint.market.tables import Table

# Engines act on odd microseconds and all else happens on even ones, so only a coarse clock makes a tie.
BEAT = 2 * MICROSECOND

_ON_OPRA = (feeds.OPRA_QUOTES, feeds.OPRA_TRADES)
_ON_THE_VENUE = (feeds.ORDERS, feeds.STATUS, feeds.WIDTH_MULTIPLIERS)
_ON_THE_STEP = (*_ON_OPRA, *_ON_THE_VENUE, feeds.UNDERLYING_QUOTES, feeds.UNDERLYING_TRADES)
_CONGESTED_SHARE = 0.04


def between(dice: Random, start: int, end: int) -> int:
    """A time or duration in [start, end), on the beat: copying adds the nanoseconds."""
    return (start + int(dice.random() * (end - start))) // BEAT * BEAT


@dataclass(frozen=True)
class Clocks:
    """Messy clocks. A day without them is tidy: at T, each engine saw just what the archive shows."""

    offset: int = 0  # how far OPRA's stamps run ahead of the venues'
    step: int = 1  # stamps are rounded down to this

    def stamp(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows in their true order, stamped as their feed's clock has it."""
        if table not in _ON_THE_STEP:
            return rows
        ts = pl.col("ts") + (self.offset if table in _ON_OPRA else 0)
        return rows.with_columns(ts // self.step * self.step)


@dataclass(frozen=True)
class Latency:
    """One engine's delays."""

    feed: int = 0  # from OPRA's quote to the engine's view of it
    matching: int = 0  # from freezing the book to T, while further messages wait
    publishing: int = 200 * MICROSECOND  # from a change in the book to OPRA's quote

    @classmethod
    def drawn(cls, dice: Random) -> "Latency":
        slowest = 30 * MILLISECOND if dice.random() < _CONGESTED_SHARE else 700 * MICROSECOND
        return cls(
            between(dice, 50 * MICROSECOND, slowest),
            between(dice, 50 * MICROSECOND, 800 * MICROSECOND),
            between(dice, 100 * MICROSECOND, 1500 * MICROSECOND),
        )
