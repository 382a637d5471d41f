"""Which reading of the text a venue's engine follows."""

from collections.abc import Iterator

import polars as pl

from firstprint.auction.volume import accepts
from firstprint.checks.exceptions import raises_any
from firstprint.checks.opening.expectation import Auctions, with_market
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.gathering import Gathered
from firstprint.checks.opening.market_codes import MARKET_CODES
from firstprint.checks.opening.retries import OPENS_CROSSED_WIDE
from firstprint.market.prices import CENT
from firstprint.settings.judging import Readings

# The series' book was crossed, and it did not open until the NBBO was narrow enough for an auction.
WAITS_FOR_WIDTH = pl.col("traded") & pl.col("crossed") & pl.col("waited_for_width").fill_null(False)

_FEWEST_MATCHES = 5


def other_fits_better(match_current: int, match_other: int) -> bool:
    """Whether the other reading leads by more than a few faulty openings could account for."""
    return match_other >= _FEWEST_MATCHES and match_other > 2 * match_current


def compare_readings(openings: pl.DataFrame, raised: pl.DataFrame, gathered: Gathered) -> pl.DataFrame:
    """The rows of `readings` for one venue. `raised` has its exceptions with `explained_by`."""
    opens_wide = OPENS_CROSSED_WIDE & ~raises_any(MARKET_CODES)
    crossed_wide = _counts(
        openings.filter(opens_wide | WAITS_FOR_WIDTH), "crossed_wide", "waits", "opens", pl.col("traded")
    )
    return pl.concat([*_settings(openings, gathered), crossed_wide, *_clauses(openings, raised, gathered)])


def _counts(
    differing: pl.DataFrame,
    name: str,
    current: str,
    other: str,
    matches: pl.Expr,
    matches_other: pl.Expr | None = None,
) -> pl.DataFrame:
    return differing.select(
        setting=pl.lit(name),
        current_value=pl.lit(current),
        other_value=pl.lit(other),
        differing=pl.len(),
        match_current=matches.sum(),
        match_other=(~matches if matches_other is None else matches_other).sum(),
    )


def _settings(openings: pl.DataFrame, gathered: Gathered) -> Iterator[pl.DataFrame]:
    """For each setting, the traded openings whose price it would change, and which price each matched."""
    auctions, current = gathered.auctions, gathered.settings
    traded = openings.filter("traded", "recomputed").with_columns(current_price="expected_price")
    actual, now, then = pl.col("actual_price"), pl.col("current_price"), pl.col("expected_price")
    for setting in Readings.model_fields:
        other = current.switched(setting)
        changed = traded.clear()
        if setting in gathered.text.readings:
            changed = auctions.expect(traded.filter(may_differ(setting, traded, auctions, other)), other)
        values = getattr(current, setting), getattr(other, setting)
        yield _counts(changed.filter(then.ne_missing(now)), setting, *values, actual == now, actual == then)


def may_differ(
    setting: str, traded: pl.DataFrame, auctions: Auctions, other: Readings
) -> pl.Expr | pl.Series:
    """The openings worth pricing again."""
    if setting == "width_basis":
        return with_market(traded, auctions.text, other)["within_legal"] != traded["within_legal"]
    if setting == "tie_scope":
        return pl.col("best_low") < pl.col("best_high")
    if setting == "size_measure":
        return pl.col("decided_by").is_in(["limit_size", "higher_price"])
    steps = auctions.text.grid(Readings())
    in_cents = (steps["tick_low"] == CENT) & (pl.col("nbbo_ask") < steps["tick_break"]) & pl.col("nbbo_binds")
    return ~((steps["tick_high"] == CENT) | in_cents).fill_null(False)


def _clauses(openings: pl.DataFrame, raised: pl.DataFrame, gathered: Gathered) -> Iterator[pl.DataFrame]:
    """For each unconfirmed clause, the openings that it decided, and how many of them matched it."""
    if not (tests := gathered.text.clause_tests()):
        return
    against = raised.filter(pl.col("explained_by").fill_null("unconfirmed_rule") == "unconfirmed_rule")
    orders = gathered.book.filter("eligible").join(
        gathered.orders.select("opening", "order_id", "side", "actual_quantity"),
        on=["opening", "order_id", "side"],
        how="left",
    )
    left = pl.col("quantity") > pl.col("actual_quantity").fill_null(0)
    took_part = pl.col("actual_price").is_not_null() & accepts(pl.col("actual_price"))
    books = (
        orders.with_columns(openings["actual_price"].gather(orders["opening"]))
        .group_by("opening", "side")
        .agg(
            has_offset=pl.any("offset_only"),
            rationed=(took_part & left).any() & (took_part.sum() > 1),
            opening_only_left=(left & (pl.col("tif") == "opg")).any(),
            order_left=(left & (pl.col("tif") != "opg") & (pl.col("type") != "quote")).any(),
        )
        .group_by("opening")
        .agg(pl.exclude("side").any())
    )
    facts = with_sparse(with_sparse(openings, books), against.group_by("opening").agg(codes="code"))
    for clause, (decided, matched) in tests.items():
        yield _counts(facts.filter(decided), clause, "as recalled", "otherwise", matched)
