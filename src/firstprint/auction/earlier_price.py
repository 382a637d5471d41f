"""The opening price under paragraph (c) as it stood before July 2016."""

import polars as pl

from firstprint.auction.allocation import allocation, in_priority
from firstprint.auction.grid import GRID_COLUMNS, snap_down, snap_up
from firstprint.auction.price import PRICE_COLUMNS, nearest_midpoint, step
from firstprint.auction.volume import accepts, greatest_volume, is_buy

_low, _high = pl.col("best_low"), pl.col("best_high")
_below, _above = pl.col("below"), pl.col("above")
_price = pl.col("price")
_is_limit_order = pl.col("type") == "limit"


def earlier_opening_prices(book: pl.DataFrame, auctions: pl.DataFrame) -> pl.DataFrame:
    """As `opening_prices`, but `book` also has each order's rank, and `auctions` has other columns.

    They are the grid, `twice_midpoint`, `collar_low` and `collar_high` (null with no quoted market), and
    `actual_price`, which settles a tie because this text lets either price conform.
    """
    auctions = _with_open_range(book, auctions)
    runs = nearest_midpoint(greatest_volume(book, auctions), _low, _high)
    runs = nearest_midpoint(
        runs.join(_limits(book, runs), on="auction", how="left").with_columns(
            free_below=_below, free_above=_above
        ),
        pl.max_horizontal(_low, snap_down(pl.col("unfilled_buy"))),
        pl.min_horizontal(_high, snap_up(pl.col("unfilled_sell"))),
    )
    top, bottom = snap_down(pl.col("collar_high")), snap_up(pl.col("collar_low"))
    priced = runs.with_columns(
        collared=pl.when(_above > top, pl.col("highest_buy") >= _above)
        .then(top)
        .when(_below < bottom, pl.col("lowest_sell") <= _below)
        .then(bottom)
    ).with_columns(
        expected_price=pl.coalesce(
            "collared", pl.when(pl.col("actual_price") == _below).then(_below), _above
        ),
        decided_by=pl.when(pl.col("collared").is_not_null())
        .then(step("collar"))
        .when(_low == _high)
        .then(step("volume"))
        .when((_below != pl.col("free_below")) | (_above != pl.col("free_above")))
        .then(step("traded_through"))
        .when(_below == _above)
        .then(step("midpoint"))
        .otherwise(step("either")),
    )
    return (
        priced.join(_volume_at_expected_price(book, priced), on="auction")
        .filter(pl.col("expected_volume") > 0, pl.col("expected_price") > 0)
        .select("auction", *PRICE_COLUMNS)
    )


def _with_open_range(book: pl.DataFrame, auctions: pl.DataFrame) -> pl.DataFrame:
    """Every price is a candidate, but none more than two steps past the midpoint and every order can win."""
    tops = book.group_by("auction").agg(top=_price.max())
    furthest = pl.max_horizontal("top", pl.col("twice_midpoint") // 2, "tick_break")
    return (
        auctions.with_columns(auction=pl.int_range(pl.len(), dtype=pl.UInt32))
        .join(tops, on="auction", how="left", maintain_order="left")
        .select(
            *GRID_COLUMNS,
            "twice_midpoint",
            "collar_low",
            "collar_high",
            "actual_price",
            lowest="tick_low",
            highest=snap_up(furthest) + 2 * pl.col("tick_high"),
        )
    )


def _limits(book: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Each side's best Limit Order, and the best that is left unfilled and so could be traded through."""
    unfilled = allocation(pl.col("volume")) < pl.col("quantity")
    return (
        in_priority(book.join(runs.select("auction", "volume"), on="auction"), "auction")
        .filter(_is_limit_order)
        .group_by("auction")
        .agg(
            highest_buy=pl.when(is_buy).then(_price).max(),
            lowest_sell=pl.when(~is_buy).then(_price).min(),
            unfilled_buy=pl.when(is_buy, unfilled).then(_price).max(),
            unfilled_sell=pl.when(~is_buy, unfilled).then(_price).min(),
        )
    )


def _volume_at_expected_price(book: pl.DataFrame, priced: pl.DataFrame) -> pl.DataFrame:
    quantity = pl.col("quantity")
    return (
        book.join(priced.select("auction", "expected_price"), on="auction")
        .filter(accepts(pl.col("expected_price")))
        .group_by("auction")
        .agg(bought=(quantity * is_buy).sum(), sold=(quantity * ~is_buy).sum())
        .select("auction", expected_volume=pl.min_horizontal("bought", "sold"))
    )
