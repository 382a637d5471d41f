"""The opening price under paragraph (c), as approved in July 2016."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from firstprint.auction.grid import GRID_COLUMNS, snap_down, snap_up
from firstprint.auction.steps import DECIDERS
from firstprint.auction.volume import greatest_volume
from firstprint.settings.judging import Readings

PRICE_COLUMNS = ("expected_price", "expected_volume", "decided_by", "best_low", "best_high")
# So many auctions at a time keep their arrays in the processor's cache.
_BLOCK = 50_000

_low, _high = pl.col("best_low"), pl.col("best_high")
_below, _above = pl.col("below"), pl.col("above")


def step(name: str) -> pl.Expr:
    return pl.lit(name, pl.Enum(DECIDERS))


def opening_prices(book: pl.DataFrame, auctions: pl.DataFrame, readings: Readings) -> pl.DataFrame:
    """`auction` and PRICE_COLUMNS, for each auction in which something can trade within the NBBO.

    `book` holds the eligible orders: `auction`, `side`, `type`, `price` and `quantity`. Row i of `auctions`
    gives auction i's `bid`, `ask` and grid.
    """
    if auctions.height <= _BLOCK:
        return _block_prices(book, auctions, readings)
    book = book if book["auction"].is_sorted() else book.sort("auction")

    def block(first: int) -> pl.DataFrame:
        start, end = (book["auction"].search_sorted(number) for number in (first, first + _BLOCK))
        orders = book[start:end].with_columns(pl.col("auction") - first)
        return _block_prices(orders, auctions.slice(first, _BLOCK), readings).with_columns(
            pl.col("auction") + first
        )

    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        return pl.concat(pool.map(block, range(0, auctions.height, _BLOCK)))


def _block_prices(book: pl.DataFrame, auctions: pl.DataFrame, readings: Readings) -> pl.DataFrame:
    runs = nearest_midpoint(greatest_volume(book, within_quote(auctions)), _low, _high)
    return (
        runs.join(_limit_order_choices(book, runs, auctions.height, readings), on="auction", how="left")
        .with_columns(
            expected_price=pl.coalesce("limit_price", "above"),
            expected_volume="volume",
            decided_by=pl.when(_low == _high)
            .then(step("volume"))
            .when(pl.col("limit_step").is_not_null())
            .then("limit_step")
            .when(_below == _above)
            .then(step("midpoint"))
            .otherwise(step("higher_price")),
        )
        .select("auction", *PRICE_COLUMNS)
    )


def within_quote(auctions: pl.DataFrame, *keep: str) -> pl.DataFrame:
    """The grid, the midpoint and the range of candidates, for auctions confined to their `bid` and `ask`."""
    return auctions.select(
        *GRID_COLUMNS,
        *keep,
        lowest=snap_up(pl.col("bid").clip(lower_bound=1)),
        highest=snap_down(pl.col("ask")),
        twice_midpoint=pl.col("bid") + pl.col("ask"),
    )


def nearest_midpoint(runs: pl.DataFrame, low: pl.Expr, high: pl.Expr) -> pl.DataFrame:
    """Add `below` and `above`, the prices from `low` to `high` nearest the midpoint; they differ in a tie."""
    twice = pl.col("twice_midpoint")
    lean = _below + _above - twice
    return runs.with_columns(
        below=snap_down(twice // 2).clip(low, high), above=snap_up((twice + 1) // 2).clip(low, high)
    ).with_columns(
        below=pl.when(lean < 0).then(_above).otherwise(_below),
        above=pl.when(lean > 0).then(_below).otherwise(_above),
    )


def _limit_order_choices(
    book: pl.DataFrame, runs: pl.DataFrame, count: int, readings: Readings
) -> pl.DataFrame:
    """The price that Limit Orders choose among those still tied, for auctions where they do."""
    price, size = pl.col("price"), pl.col("size")
    low, high = (_low, _high) if readings.tie_scope == "all" else (_below, _above)
    ties = runs.filter(low < high).select("auction", *GRID_COLUMNS, low=low, high=high)
    tied = pl.repeat(False, count, eager=True).scatter(ties["auction"], True)
    quantity = pl.col("quantity")
    measure = {"total": quantity.sum(), "largest": quantity.max(), "none": pl.lit(0)}[readings.size_measure]
    return (
        book.select("auction", "price", "quantity")
        .filter(tied.gather(book["auction"]) & (book["type"] == "limit"))
        .lazy()
        .join(ties.lazy(), on="auction")
        .filter(price.is_between("low", "high"), price == snap_down(price))
        .group_by("auction", "price")
        .agg(size=measure)
        .with_columns(greatest=size == size.max().over("auction"))
        .group_by("auction")
        .agg(limit_price=pl.when("greatest").then(price).max(), prices=pl.len(), best=pl.sum("greatest"))
        .select(
            "auction",
            "limit_price",
            limit_step=pl.when(pl.col("prices") == 1)
            .then(step("limit_order"))
            .when(pl.col("best") == 1)
            .then(step("limit_size"))
            .otherwise(step("higher_price")),
        )
        .collect()
    )
