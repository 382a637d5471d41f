"""Who trades first, and how much each order is due."""

from dataclasses import dataclass

import polars as pl

from firstprint.auction.volume import is_buy

_price, _quantity, _ahead, _volume = pl.col("price"), pl.col("quantity"), pl.col("ahead"), pl.col("volume")
_DUE = ("due", "least", "most")

# Each ranks the lesser value first. A market order has no price, and null is the least.
BETTER_PRICE = pl.when(is_buy).then(-_price).otherwise(_price)
QUOTES_LAST = pl.col("type") == "quote"
HIDDEN_LAST = pl.col("hidden")


@dataclass(frozen=True, eq=False)
class Priority:
    """How one side of a book is ranked. Orders that are equal on every key go by time, or share."""

    keys: tuple[pl.Expr, ...]
    pro_rata: pl.Expr | None = None  # the orders that share by size, after their equals that do not

    @property
    def all_keys(self) -> tuple[pl.Expr, ...]:
        return self.keys if self.pro_rata is None else (*self.keys, self.pro_rata)


ORDERS_BEFORE_QUOTES = Priority((BETTER_PRICE, QUOTES_LAST, HIDDEN_LAST))


def in_priority(book: pl.DataFrame, auction: str, priority: Priority = ORDERS_BEFORE_QUOTES) -> pl.DataFrame:
    """Rank each side of each book, and add `ahead`: the contracts that rank before each row."""
    book = book if "hidden" in book.columns else book.with_columns(hidden=False)
    ranked = book.sort(auction, "side", *priority.all_keys, "ranked_at", "rank_row", nulls_last=False)
    starts = (pl.col(auction) != pl.col(auction).shift()) | (pl.col("side") != pl.col("side").shift())
    return ranked.with_columns(ahead=_quantity.cum_sum() - _quantity).with_columns(
        _ahead - pl.when(starts.fill_null(True)).then(_ahead).forward_fill()
    )


def allocation(volume: pl.Expr) -> pl.Expr:
    """A ranked row's share, by time, of an auction of `volume` contracts."""
    return (volume - _ahead).clip(0, _quantity)


def split_reserves(book: pl.DataFrame) -> pl.DataFrame:
    """Each reserve order as two rows, of which one is `hidden`."""
    shown = pl.col("display_quantity")
    hidden = book.filter(shown < _quantity).with_columns(_quantity - shown, hidden=True)
    displayed = book.with_columns(quantity=pl.min_horizontal(_quantity, shown), hidden=False)
    return pl.concat([displayed, hidden]) if hidden.height else displayed


def allocate(book: pl.DataFrame, auction: str, priority: Priority) -> pl.DataFrame:
    """The orders in priority, with `ahead` and what each is `due` of its auction's `volume`.

    A fill from `least` to `most` conforms. They differ only where orders share pro rata.
    """
    parts = in_priority(split_reserves(book.with_row_index("order")), auction, priority)
    parts = parts.with_columns(**dict.fromkeys(_DUE, allocation(_volume)))
    if priority.pro_rata is not None:
        parts = _shared(parts, auction, priority.all_keys)
    if parts.height == book.height:
        return parts.drop("order", "hidden")
    hidden = parts.filter("hidden")
    place = pl.Series(dtype=pl.UInt32).extend_constant(None, book.height)
    place = place.scatter(hidden["order"], pl.int_range(hidden.height, dtype=pl.UInt32, eager=True))
    displayed = parts.filter(~pl.col("hidden"))
    rest = hidden.select("quantity", *_DUE)[place.gather(displayed["order"])].fill_null(0)
    return displayed.with_columns(pl.col(name) + rest[name] for name in rest.columns).drop("order", "hidden")


def _shared(parts: pl.DataFrame, auction: str, keys: tuple[pl.Expr, ...]) -> pl.DataFrame:
    """Within one contract of the exact share conforms. Running totals are rounded, so that `due` adds up."""
    pool, start, left = pl.col("pool"), pl.col("pool_ahead"), pl.col("left").cast(pl.Int128)
    group = pl.struct(auction, "side", *(key.alias(f"key{n}") for n, key in enumerate(keys))).rle_id()
    before = _ahead - start
    shares = {
        "due": left * (before + _quantity) // pool - left * before // pool,
        "least": (left * _quantity - 1) // pool,
        "most": left * _quantity // pool + 1,
    }
    rationed = keys[-1] & (left > 0) & (left < pool) & (_quantity < pool)
    return (
        parts.with_columns(group=group)
        .with_columns(pool=_quantity.sum().over("group"), pool_ahead=_ahead.first().over("group"))
        .with_columns(left=(_volume - start).clip(0, pool))
        .with_columns(
            pl.when(rationed).then(share.cast(pl.Int64).clip(0, _quantity)).otherwise(name).alias(name)
            for name, share in shares.items()
        )
        .drop("group", "pool", "pool_ahead", "left")
    )
