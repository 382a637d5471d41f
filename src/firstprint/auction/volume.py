"""The greatest volume that a book can trade, and the run of prices at which it does.

Supply rises with price and demand falls, so the best prices form one unbroken run around the price at which
they meet. After one sort and two running sums, a few binary searches for each book find it, however wide the
range of prices and however fine the grid.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from firstprint.auction.grid import snap_down, snap_up
from firstprint.market.clock import ALWAYS, NEVER

is_buy = pl.col("side") == "buy"
_lowest, _highest, _offset = pl.col("lowest"), pl.col("highest"), pl.col("offset")


def accepts(price: pl.Expr) -> pl.Expr:
    """Whether an order may trade at a price. A market order, which has none, may trade at any."""
    limit = pl.col("price")
    return pl.when(is_buy).then(limit >= price).otherwise(limit <= price).fill_null(True)


@dataclass(frozen=True)
class _Curves:
    """All the books on one axis, on which a price lies at its auction's `offset` plus the price."""

    places: pl.Series  # each order's, in order
    bought: pl.Series  # the running sums of the orders before each, and last of them all
    sold: pl.Series

    def orders_up_to(self, price: pl.Expr) -> pl.Expr:
        return pl.lit(self.places).search_sorted(_offset + price, side="right")

    def price_reaching(self, sums: pl.Series, amount: pl.Expr) -> pl.Expr:
        """The price of the order that brings a running sum to `amount`."""
        order = pl.lit(sums).search_sorted(amount, side="left").clip(1, len(self.places)) - 1
        return pl.lit(self.places).gather(order) - _offset

    def tradable(self, price: pl.Expr) -> pl.Expr:
        supply = pl.lit(self.sold).gather(self.orders_up_to(price)) - pl.col("sold_before")
        demand = pl.col("bought_through") - pl.lit(self.bought).gather(self.orders_up_to(price - 1))
        return pl.min_horizontal(supply, demand)


def greatest_volume(book: pl.DataFrame, auctions: pl.DataFrame) -> pl.DataFrame:
    """The auctions in which something can trade, with `auction`, `volume`, `best_low` and `best_high`.

    `book` has `auction`, `side`, `price` (null at market) and `quantity`. Row i of `auctions` gives auction
    i's grid, and its candidate prices from `lowest` to `highest`, which lie on that grid.
    """
    # Each auction's stretch of the axis has a place at either end for the orders beyond its candidates.
    length = (_highest - _lowest).clip(lower_bound=0) + 3
    auctions = auctions.with_columns(
        auction=pl.int_range(pl.len(), dtype=pl.UInt32), offset=length.cum_sum() - length - _lowest + 1
    )
    if book.is_empty():
        return auctions.clear().with_columns(volume=_lowest, best_low=_lowest, best_high=_lowest)
    curves = _curves(
        book, auctions.select(start=_offset + _lowest - 1, end=length.cum_sum() - 1, offset=_offset)
    )
    bought, sold, volume = pl.lit(curves.bought), pl.lit(curves.sold), pl.col("volume")
    # Supply meets demand where the orders of both sides, from the lowest up, add up to all the buys.
    meeting = curves.price_reaching(
        curves.bought + curves.sold, pl.col("sold_before") + pl.col("bought_through")
    )
    return (
        auctions.with_columns(last=curves.orders_up_to(_lowest + length - 2))
        .with_columns(
            sold_before=sold.gather(pl.col("last").shift(fill_value=0)), bought_through=bought.gather("last")
        )
        .filter(_lowest <= _highest)
        .with_columns(meeting=meeting.clip(_lowest, _highest))
        .with_columns(down=snap_down(pl.col("meeting")), up=snap_up(pl.col("meeting")))
        .with_columns(
            volume=pl.max_horizontal(curves.tradable(pl.col("down")), curves.tradable(pl.col("up")))
        )
        .filter(volume > 0)
        .with_columns(
            best_low=curves.price_reaching(curves.sold, pl.col("sold_before") + volume),
            best_high=curves.price_reaching(curves.bought, pl.col("bought_through") - volume + 1),
        )
        .with_columns(
            best_low=snap_up(pl.col("best_low").clip(lower_bound=_lowest)),
            best_high=snap_down(pl.col("best_high").clip(upper_bound=_highest)),
        )
        .drop("offset", "last", "sold_before", "bought_through", "meeting", "down", "up")
    )


def _curves(book: pl.DataFrame, stretches: pl.DataFrame) -> _Curves:
    """The one part that touches every order, so it works in place on NumPy arrays."""
    auction = book["auction"].to_numpy().astype(np.intp)
    buys = (book["side"] == "buy").to_numpy()
    places = book["price"].fill_null(0).to_numpy(writable=True)
    at_market = book["price"].is_null().arg_true().to_numpy()
    places[at_market] = np.where(buys[at_market], NEVER, ALWAYS)
    own = np.empty_like(places)
    for column, apply in (("offset", np.add), ("start", np.maximum), ("end", np.minimum)):
        apply(places, stretches[column].to_numpy().take(auction, out=own, mode="clip"), out=places)
    order = places.argsort(kind="stable")  # the fastest kind on orders that come a book at a time
    traded, bought = np.zeros((2, len(order) + 1), np.int64)
    book["quantity"].to_numpy().take(order, out=traded[1:], mode="clip")
    np.multiply(traded[1:], buys.take(order), out=bought[1:])
    sold = np.subtract(traded, bought, out=traded)
    places = places.take(order, out=own, mode="clip")
    return _Curves(pl.Series(places), pl.Series(bought.cumsum(out=bought)), pl.Series(sold.cumsum(out=sold)))


def ladder(book: pl.DataFrame, prices: pl.Series) -> pl.DataFrame:
    """One book's `buy`, `sell` and `tradable` size at each of the given prices."""
    steps = prices.unique().sort().to_frame("price")

    def side_size(side: str, *, descending: bool) -> pl.Expr:
        orders = book.filter(pl.col("side") == side).sort("price", descending=descending, nulls_last=False)
        limits = orders["price"].drop_nulls()
        reached = limits.search_sorted(steps["price"], side="right", descending=descending)
        totals = pl.concat([pl.Series([0]), orders["quantity"].cum_sum()])
        return pl.lit(totals.gather(reached + orders["price"].null_count()))

    return steps.with_columns(
        buy=side_size("buy", descending=True), sell=side_size("sell", descending=False)
    ).with_columns(tradable=pl.min_horizontal("buy", "sell"))
