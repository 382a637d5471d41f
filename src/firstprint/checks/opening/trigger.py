"""When the underlying's primary market allowed each opening, paragraph (b)."""

from dataclasses import dataclass

import polars as pl

from firstprint.auction.asof import index_from
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.opening.texts.triggers import Trigger
from firstprint.checks.rule import Context, Frames, Inputs
from firstprint.market.clock import at
from firstprint.market.feeds import INDEX
from firstprint.market.prices import DOLLAR

# How many ticks after a start are stored to show why the trigger had not yet come.
_TICKS_SHOWN = 100
_FEEDS = ("underlying_quotes", "underlying_trades")

_is_stock = pl.col("market") != INDEX
_is_trade = pl.col("is_trade")


@dataclass(frozen=True)
class Underlyings:
    """The primary-market ticks of a shard's stocks."""

    # With `stock`, a number for each underlying and market, `is_index`, `has_quotes`, `has_trades` and
    # `only_samples`.
    classes: pl.DataFrame
    ticks: pl.DataFrame  # quotes and trades, in the order in which they apply
    rows: Frames  # the same by feed, as loaded; a tick's `row` points here


def stocks_to_read(inputs: Inputs) -> Frames:
    primary = (
        inputs["classes"]
        .select("root", symbol="underlying", market="primary_market")
        .filter(_is_stock)
        .collect()
    )
    consolidated = primary.with_columns(market=pl.lit(None, pl.String))
    return {"underlying_trades": primary, "underlying_quotes": pl.concat([primary, consolidated])}


def load_underlyings(inputs: Inputs, context: Context) -> Underlyings:
    classes = (
        inputs["classes"].drop("file", "line").unique("root", keep="first", maintain_order=True).collect()
    )
    stocks = classes.select(symbol="underlying", market="primary_market").filter(_is_stock).unique()
    stocks = stocks.sort("symbol", "market").with_row_index("stock")
    wanted = pl.col("symbol").is_in(stocks["symbol"].implode())
    rows = {feed: inputs[feed].filter(wanted).collect() for feed in _FEEDS}
    all_quotes, all_trades = (rows[feed].with_row_index("row") for feed in _FEEDS)
    trades = all_trades.join(stocks, on=["symbol", "market"])
    quotes = all_quotes.join(stocks, on=["symbol", "market"])
    unquoted = stocks.join(quotes, on="stock", how="anti").drop("market")
    consolidated = all_quotes.filter(pl.col("market").is_null()).join(unquoted, on="symbol")
    quotes = pl.concat([quotes, consolidated])
    is_sample = pl.col("file").is_in(list(context.coverage.sampled_files))
    quoted = quotes.group_by("stock").agg(only_samples=is_sample.all())
    ticks = pl.concat(
        [
            quotes.select("stock", "ts", "row", "bid", "ask", is_trade=False),
            trades.select("stock", "ts", "row", "price", "size", is_trade=True),
        ],
        how="diagonal",
    ).sort("stock", "ts", "is_trade", "row")
    classes = (
        classes.join(
            stocks, left_on=["underlying", "primary_market"], right_on=["symbol", "market"], how="left"
        )
        .join(quoted, on="stock", how="left")
        .with_columns(
            pl.col("only_samples").fill_null(False),
            is_index=pl.col("primary_market").eq_missing(INDEX),
            has_quotes=pl.col("only_samples").is_not_null(),
            has_trades=pl.col("stock").is_in(trades["stock"].implode()).fill_null(False),
        )
    )
    return Underlyings(classes, ticks, rows)


def with_triggers(
    openings: pl.DataFrame, underlyings: Underlyings, text: Text, context: Context
) -> tuple[pl.DataFrame, Frames]:
    """Add `trigger_at` and `ready_trigger_at` to openings with `stock`, and give the ticks behind them."""
    ticks = underlyings.ticks
    lots = ticks.filter(~_is_trade | (pl.col("size") >= context.settings.ready_lot * DOLLAR))
    halted_at, bell = pl.col("halted_at"), at(context.day, text["ready_from"])
    openings = openings.with_columns(
        start=halted_at.fill_null(at(context.day, text["opens_from"])),
        ready_start=pl.max_horizontal(halted_at, bell),
    )
    shown = []
    for start, name, stream in (("start", "trigger_at", ticks), ("ready_start", "ready_trigger_at", lots)):
        starts = openings.select("stock", start).drop_nulls().unique()
        found, behind = _first_triggers(starts, start, stream, text.trigger)
        openings = openings.join(
            found.rename({"at": name}), on=["stock", start], how="left", maintain_order="left"
        ).with_columns(pl.when("is_index").then("ready_start").otherwise(name).alias(name))
        shown.append(behind)
    evidence = pl.concat(shown).unique()
    return openings.drop("start", "ready_start"), {
        feed: underlyings.rows[feed][evidence.filter(_is_trade == is_trade)["row"]]
        for feed, is_trade in zip(_FEEDS, (False, True), strict=True)
    }


def _first_triggers(
    starts: pl.DataFrame, start: str, ticks: pl.DataFrame, trigger: Trigger
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The first trigger from each start on, and the ticks (`is_trade`, `row`) that show it."""
    ticks = ticks.with_row_index("tick").with_columns(
        last_trade=_latest(_is_trade), last_quote=_latest(~_is_trade)
    )
    triggers = trigger.find(ticks)
    index = index_from(starts, triggers, "stock", pl.col(start))
    found = starts.with_columns(
        at=triggers["at"].gather(index),
        last=triggers["tick"].gather(index),
        first=index_from(starts, ticks, "stock", pl.col(start)),
    )
    return found.select("stock", start, "at"), _ticks_behind(found, ticks)


def _ticks_behind(found: pl.DataFrame, ticks: pl.DataFrame) -> pl.DataFrame:
    """The ticks from each start to its trigger, and the trade and quote in force at each of them."""
    ends = ticks.group_by("stock").agg(end=pl.max("tick"))
    first, last = pl.coalesce("first", "end"), pl.coalesce("last", "end")
    early = pl.int_ranges(first, pl.min_horizontal(last, first + _TICKS_SHOWN), dtype=pl.UInt32)
    index = found.join(ends, on="stock").select(pl.concat_list(early, last).explode()).to_series()
    in_force = pl.concat([ticks[side].gather(index) for side in ("last_trade", "last_quote")])
    return ticks.select("is_trade", "row")[in_force.drop_nulls()]


def _latest(kind: pl.Expr) -> pl.Expr:
    return pl.when(kind).then("tick").forward_fill().over("stock")
