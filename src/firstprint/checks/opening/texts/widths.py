"""How wide a market may be. Both limits read the class's `relief`, which is null for most classes."""

import polars as pl

from firstprint.checks.nbbo import is_valid
from firstprint.rulebook.book import Version

QUOTED_BID = pl.col("bid").fill_null(0)


def tiered_width(version: Version, bid: pl.Expr) -> pl.Expr:
    """The widest market on which an auction may run, (b)(D)."""
    tiers = (
        pl.when(bid.is_not_null() if tier.highest_bid is None else bid <= tier.highest_bid).then(
            pl.lit(tier.width, pl.Int64)
        )
        for tier in version["legal_width"]
    )
    return pl.coalesce("relief", *tiers)


def widest_open(version: Version) -> pl.Expr:
    """The widest market on which a series may open with no auction, (b)(E)."""
    return pl.max_horizontal("relief", pl.lit(version["widest_open"], pl.Int64))


def is_within(*limits: pl.Expr) -> pl.Expr:
    """Whether the NBBO in `bid` and `ask` is valid, and no wider than one of the limits."""
    return is_valid("bid", "ask") & (pl.col("ask") - QUOTED_BID <= pl.max_horizontal(limits))


def allows_opening(version: Version, *, on_a_quote: bool) -> pl.Expr:
    return is_within(tiered_width(version, QUOTED_BID), *[widest_open(version)] * on_a_quote)
