"""Trading around an opening: fills while closed, and opening-only orders that outlived it."""

import polars as pl

from firstprint.auction.book import order_states
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.fills import larger_side
from firstprint.checks.phrases import worth
from firstprint.checks.rule import Context
from firstprint.market.clock import at

_ts, _opened_at = pl.col("ts"), pl.col("opened_at")
_ORDER = ["series", "order_id", "side"]


def fills_while_closed(continuous: pl.DataFrame, openings: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Continuous fills in the closed span that ends at T, or after a last halt, clear of the span's ends."""
    skew = context.settings.clock_skew
    closed_from = (pl.col("halted_at") + skew).fill_null(at(context.day) - 1)
    before_open = (_ts > closed_from) & (_ts < _opened_at - skew)
    after_last_halt = pl.col("next_opened_at").is_null() & (_ts > pl.col("next_halt_at") + skew)
    spans = openings.select("opening", "series", "opened_at", "halted_at", "next_halt_at", "next_opened_at")
    return continuous.join(spans, on="series").filter(before_open | after_last_halt)


def late_opening_only_fills(
    events: pl.DataFrame, continuous: pl.DataFrame, openings: pl.DataFrame
) -> pl.DataFrame:
    """Continuous fills of opg orders, each under the opening that its order was entered for."""
    suspects = continuous.join(events.filter(pl.col("tif") == "opg"), on=_ORDER, how="semi")
    history = events.filter(pl.col("series").is_in(suspects["series"].implode())).join(
        suspects, on=["series", "order_id"], how="semi", maintain_order="left"
    )
    # An order's state overwrites price and quantity, so the fill's own travel under other names.
    states = order_states(history.with_columns(fill_price="price", fill_quantity="quantity"))
    entered_at = pl.col("entered_at")
    return (
        states.filter(pl.col("event") == "fill", pl.col("tif") == "opg")
        .with_columns(price="fill_price", quantity="fill_quantity")
        .join(openings.select("opening", "series", "opened_at", "previous_opened_at"), on="series")
        .filter(entered_at < _opened_at, (entered_at >= pl.col("previous_opened_at")).fill_null(True))
    )


def with_fill_totals(openings: pl.DataFrame, fills: pl.DataFrame, prefix: str) -> pl.DataFrame:
    """Add the first fill's `_at` and `_order`, and `_quantity` and `_worth` with each trade counted once."""
    totals = (
        fills.sort("ts", "order_id")
        .group_by("opening")
        .agg(
            _ts.first().alias(f"{prefix}_at"),
            pl.col("order_id").first().alias(f"{prefix}_order"),
            larger_side(pl.col("quantity")).alias(f"{prefix}_quantity"),
            larger_side(worth("price", "quantity")).alias(f"{prefix}_worth"),
        )
    )
    return with_sparse(openings, totals)
