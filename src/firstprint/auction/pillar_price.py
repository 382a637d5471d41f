"""The arithmetic of a Pillar auction: the price within the collars, and what Imbalance Offset orders add."""

import polars as pl

from firstprint.auction.allocation import (
    BETTER_PRICE,
    HIDDEN_LAST,
    Priority,
    allocation,
    in_priority,
    split_reserves,
)
from firstprint.auction.grid import snap_down, snap_up
from firstprint.auction.price import PRICE_COLUMNS, nearest_midpoint, step, within_quote
from firstprint.auction.volume import accepts, greatest_volume, is_buy

_low, _high = pl.col("best_low"), pl.col("best_high")
_below, _above = pl.col("below"), pl.col("above")
_price, _quantity, _actual = pl.col("price"), pl.col("quantity"), pl.col("actual_price")


def collared_prices(
    book: pl.DataFrame, auctions: pl.DataFrame, *, minds_limits: bool, any_best: bool
) -> pl.DataFrame:
    """As `opening_prices`, but `book` also has ranks and `display_quantity`, and `auctions` `actual_price`.

    Of the prices that trade the most it takes the nearest to the midpoint. With `minds_limits` that price may
    not pass a displayed limit left unfilled. With `any_best` each of those prices conforms.
    """
    runs = nearest_midpoint(greatest_volume(book, within_quote(auctions, "actual_price")), _low, _high)
    runs = runs.with_columns(free_below=_below, free_above=_above)
    if minds_limits:
        runs = nearest_midpoint(
            runs.join(_unfilled_limits(book, runs), on="auction", how="left"),
            snap_up(pl.col("unfilled_buy")).fill_null(_low).clip(_low, _high),
            snap_down(pl.col("unfilled_sell")).fill_null(_high).clip(_low, _high),
        )
    among_best = _actual.is_between(_low, _high) & (_actual == snap_down(_actual))
    return runs.with_columns(
        expected_price=pl.when(among_best if any_best else _actual == _below).then(_actual).otherwise(_above),
        expected_volume="volume",
        decided_by=pl.when(_low == _high)
        .then(step("volume"))
        .when((_below != pl.col("free_below")) | (_above != pl.col("free_above")))
        .then(step("traded_through"))
        .when(_below == _above)
        .then(step("midpoint"))
        .otherwise(step("either")),
    ).select("auction", *PRICE_COLUMNS)


def _unfilled_limits(book: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Each side's best limit at which displayed size is left."""
    parts = split_reserves(book.join(runs.select("auction", "volume"), on="auction"))
    return (
        in_priority(parts, "auction", Priority((BETTER_PRICE, HIDDEN_LAST)))
        .filter(~pl.col("hidden"), allocation(pl.col("volume")) < _quantity)
        .group_by("auction")
        .agg(
            unfilled_buy=pl.when(is_buy).then(_price).max(), unfilled_sell=pl.when(~is_buy).then(_price).min()
        )
    )


def with_offsets(prices: pl.DataFrame, book: pl.DataFrame) -> pl.DataFrame:
    """Add to each `expected_volume` what the `offset_only` orders trade against the orders left unfilled."""
    offset = pl.col("offset_only")
    offered = book.filter(pl.col("auction").is_in(book.filter(offset)["auction"].implode()))

    def size(side: pl.Expr, kind: pl.Expr) -> pl.Expr:
        return (_quantity * (side & kind)).sum()

    surplus = size(is_buy, ~offset) - size(~is_buy, ~offset)
    added = (
        offered.join(prices.select("auction", "expected_price"), on="auction")
        .filter(accepts(pl.col("expected_price")))
        .group_by("auction")
        .agg(added=surplus.clip(-size(is_buy, offset), size(~is_buy, offset)).abs())
    )
    return (
        prices.join(added, on="auction", how="left")
        .with_columns(pl.col("expected_volume") + pl.col("added").fill_null(0))
        .drop("added")
    )
