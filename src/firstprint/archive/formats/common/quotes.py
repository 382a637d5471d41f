"""Which sides of a quote count."""

import polars as pl

from firstprint.archive.formats.common.codes import without

SIDES = ("bid", "ask")


def counted_sides(
    rows: pl.DataFrame, feed: str, bid_condition: str, ask_condition: str | None = None
) -> pl.DataFrame:
    """Blank each side that its decoded condition rules out, and drop messages that change no quote.

    A slow side is still its market's quote, but is not protected, so equity_quotes does not have it.
    """

    def counts(side: str, condition: str) -> pl.Expr:
        slow = [f"slow_{side}", "slow"] if feed == "equity_quotes" else []
        return ~pl.col(condition).is_in([f"no_{side}", "no_quote", *slow])

    conditions = (bid_condition, ask_condition or bid_condition)
    rows = without(rows, pl.all_horizontal(pl.col(name) == "skip" for name in set(conditions)))
    return rows.with_columns(
        pl.when(counts(side, name)).then(side) for side, name in zip(SIDES, conditions, strict=True)
    )


def sized_sides(rows: pl.DataFrame) -> pl.DataFrame:
    """Blank each side of size 0, whose price is an indication or a band."""
    sizes = {
        side: pl.col(f"{side}_size").cast(pl.String).str.contains(r"^\s*0+(?:\.0*)?\s*$") for side in SIDES
    }
    return rows.with_columns(pl.when(~is_zero.fill_null(False)).then(side) for side, is_zero in sizes.items())
