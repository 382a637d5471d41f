"""The venue's prints on OPRA against its order log."""

import polars as pl

from firstprint.auction.asof import index_from
from firstprint.auction.volume import is_buy
from firstprint.checks.clocks import VenueClock
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.fills import larger_side
from firstprint.checks.phrases import worth
from firstprint.market.clock import ALWAYS, NEVER
from firstprint.settings.judging import JudgingSettings

_ts, _opened_at, _size, _condition = pl.col("ts"), pl.col("opened_at"), pl.col("size"), pl.col("condition")
# A complex order's legs are not in the simple book's log.
_is_simple = ~_condition.is_in(["cancel", "complex"])


def with_tape(
    openings: pl.DataFrame,
    fills: pl.DataFrame,
    continuous: pl.DataFrame,
    prints: pl.DataFrame,
    settings: JudgingSettings,
    clock: VenueClock,
) -> pl.DataFrame:
    """Add the facts of TAPE. `prints` are on the venue's clock, and `bare` if they have no conditions."""
    levels = fills.group_by("opening", "series", "price").agg(tape_filled=(pl.col("quantity") * is_buy).sum())
    levels = levels.with_columns(openings["opened_at"].gather(levels["opening"]))

    def near(trades: pl.DataFrame, slack: int) -> pl.LazyFrame:
        start, end = _opened_at - settings.nbbo_lag - slack, _opened_at + settings.print_lag + slack
        return trades.lazy().join(levels.lazy(), on=["series", "price"]).filter(_ts.is_between(start, end))

    key = ["opening", "price"]
    printed = (
        near(prints.filter(_is_simple), 0)
        .group_by(key)
        .agg(tape_printed=_size.sum(), known=(_size * ~pl.col("bare")).sum())
    )
    # The offset is known only to within the lead, so a fill just beyond the window may have its print inside.
    others = near(continuous.filter(is_buy).select("series", "price", "ts", "quantity"), clock.lead)
    filled = pl.col("tape_filled")
    mismatches = (
        levels.lazy()
        .join(printed, on=key, how="left")
        .join(others.group_by(key).agg(continuous=pl.sum("quantity")), on=key, how="left")
        .with_columns(pl.col("tape_printed", "known", "continuous").fill_null(0))
        .with_columns(
            tape_off=pl.max_horizontal(
                filled - pl.col("tape_printed"), pl.col("known") - filled - pl.col("continuous")
            )
        )
        .filter(pl.col("tape_off") > 0)
        .sort("price")
        .unique("opening", keep="first")
        .select("opening", "tape_filled", "tape_printed", "tape_off", tape_price="price")
    )
    return with_sparse(openings, mismatches.collect())


def unbacked_prints(
    openings: pl.DataFrame,
    fills: pl.DataFrame,
    trades: pl.DataFrame,
    prints: pl.DataFrame,
    settings: JudgingSettings,
    clock: VenueClock,
) -> pl.DataFrame:
    """A row of UNBACKED_PRINTS, by `opening`, for each price that was printed more than it was filled.

    `fills` are the auction fills, and `trades` everything else that may have a print.
    """
    closed = openings.select(
        "opening",
        "series",
        start=pl.col("halted_at").fill_null(ALWAYS),
        ts=(_opened_at + settings.print_lag).fill_null(NEVER),
        checked="checks_prints",
        # Where the log stops at the auction, only a print that claims to be the auction's can be compared.
        any_print="log_goes_on",
    )
    standing = _standing(prints)
    windows = closed.drop("series").rename({"ts": "end"})[index_from(standing, closed, "series", _ts)]
    marked = _condition.is_in(["opening", "reopening"])
    suspects = (
        standing.hstack(windows)
        .filter("checked", _ts > pl.col("start"), marked | pl.col("any_print"))
        .join(fills.select("opening", "price"), on=["opening", "price"], how="anti")
        .group_by("opening", "series", "price", "start", "end")
        .agg(printed=_size.sum(), first_at=_ts.min() + clock.offset, last_at=_ts.max() + clock.offset)
    )
    key, at_price = ["opening", "price"], ["series", "price"]
    windows = suspects.select("opening", "series", "price", "start", "end")
    columns = ("series", "price", "ts", "side", "quantity")
    quantity = pl.col("quantity")
    filled = (
        pl.concat([fills.select(columns), trades.select(columns)])
        .join(windows, on=at_price)
        .filter(_ts <= pl.col("end") + settings.clock_skew)
        .group_by(key)
        .agg(filled=larger_side(quantity))
    )
    # Counted from the start of the day, so that the late report of an earlier fill finds that fill.
    so_far = (
        standing.join(windows, on=at_price).filter(_ts <= pl.col("end")).group_by(key).agg(so_far=_size.sum())
    )
    lately = (
        trades.join(windows, on=at_price)
        .filter(_ts.is_between(pl.col("start"), pl.col("end") + settings.clock_skew))
        .group_by(key)
        .agg(lately=larger_side(quantity))
    )
    excess = pl.min_horizontal(
        pl.col("so_far") - pl.col("filled").fill_null(0), pl.col("printed") - pl.col("lately").fill_null(0)
    )
    for totals in (filled, so_far, lately):
        suspects = suspects.join(totals, on=key, how="left")
    return (
        suspects.with_columns(unbacked=excess)
        .filter(pl.col("unbacked") > 0)
        .sort("opening", "first_at", "price")
    )


def _standing(prints: pl.DataFrame) -> pl.DataFrame:
    """The prints that can accuse. Each cancel row takes away one earlier print of its price and size."""
    alike = ["series", "price", "size"]
    cancels = (
        prints.filter(_condition == "cancel").group_by(alike).agg(cancels=pl.len(), cancelled_at=_ts.max())
    )
    simple = prints.filter(_is_simple, ~pl.col("bare")).join(cancels, on=alike, how="left")
    cancelled = (_ts <= pl.col("cancelled_at")).fill_null(False)
    # Which of several equal prints was meant cannot be told, so the earliest go first.
    doubtful = simple.filter(cancelled).filter(_ts.rank("ordinal").over(alike) > pl.col("cancels"))
    return pl.concat([simple.filter(~cancelled), doubtful]).drop("cancels", "cancelled_at")


def with_unbacked(openings: pl.DataFrame, unbacked: pl.DataFrame) -> pl.DataFrame:
    """Add the facts of UNBACKED."""
    totals = unbacked.group_by("opening").agg(
        unbacked_at=pl.first("first_at"),
        unbacked_price=pl.first("price"),
        unbacked_quantity=pl.sum("unbacked"),
        unbacked_worth=worth("price", "unbacked").sum(),
    )
    return with_sparse(openings, totals)
