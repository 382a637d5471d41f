"""The two ways in which a text lets the underlying's primary market allow an opening."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

_two_sided = (pl.col("bid") > 0) & (pl.col("ask") > 0)


@dataclass(frozen=True)
class Trigger:
    words: str
    needs_both_feeds: bool
    # From ticks in order, with `last_quote` and `last_trade`, those that trigger: `stock`, `tick`, when it
    # did (`at`), and the stamp that must not lie before the start (`ts`).
    find: Callable[[pl.DataFrame], pl.DataFrame]


def _trades_within_quotes(ticks: pl.DataFrame) -> pl.DataFrame:
    return (
        ticks.select(
            "stock",
            "tick",
            pl.col("bid", "ask").gather("last_quote"),
            pl.col("price", "ts").gather("last_trade"),
            at="ts",
        )
        .filter(_two_sided, pl.col("price").is_between("bid", "ask"))
        .select("stock", "tick", "ts", "at")
    )


def _trades_or_quotes(ticks: pl.DataFrame) -> pl.DataFrame:
    return ticks.filter(pl.col("is_trade") | _two_sided).select("stock", "tick", "ts", at="ts")


TRADE_WITHIN_QUOTE = Trigger("a trade within its own quote", True, _trades_within_quotes)
TRADE_OR_QUOTE = Trigger("a trade or a two-sided quote", False, _trades_or_quotes)
