"""Which reading of the text a venue's engine follows."""

import polars as pl

from firstprint.checks.opening.expectation import Auctions, with_market
from firstprint.settings.judging import Readings

_FEWEST_MATCHES = 5


def other_fits_better(match_current: int, match_other: int) -> bool:
    """Whether the other reading leads by more than a few faulty openings could account for."""
    return match_other >= _FEWEST_MATCHES and match_other > 2 * match_current


def compare_readings(openings: pl.DataFrame, auctions: Auctions, current: Readings) -> pl.DataFrame:
    """A row per setting: the traded openings whose price it would change, and which price each matched."""
    traded = openings.filter("traded", "recomputed").with_columns(current_price="expected_price")
    actual = pl.col("actual_price")
    rows = []
    for setting in Readings.model_fields:
        other = current.switched(setting)
        repriced = auctions.expect(traded.filter(_may_differ(setting, traded, auctions, other)), other)
        rows.append(
            repriced.filter(pl.col("expected_price").ne_missing(pl.col("current_price"))).select(
                setting=pl.lit(setting),
                current_value=pl.lit(getattr(current, setting)),
                other_value=pl.lit(getattr(other, setting)),
                differing=pl.len(),
                match_current=(actual == pl.col("current_price")).sum(),
                match_other=(actual == pl.col("expected_price")).sum(),
            )
        )
    return pl.concat(rows)


def _may_differ(
    setting: str, traded: pl.DataFrame, auctions: Auctions, other: Readings
) -> pl.Expr | pl.Series:
    """The openings worth pricing again."""
    if setting == "width_basis":
        return with_market(traded, auctions.text, other)["within_legal"] != traded["within_legal"]
    if setting in ("tie_scope", "size_measure"):
        return pl.col("best_low") < pl.col("best_high")
    return pl.lit(True)
