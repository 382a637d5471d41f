"""Judges one shard's openings: gathers the facts, raises the codes, explains them and gives verdicts."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from firstprint.checks.clocks import venue_clock
from firstprint.checks.dollars import GAINS
from firstprint.checks.exceptions import finish_exceptions, raise_codes, switched_on, with_verdicts
from firstprint.checks.opening import (
    facts,
    fill_codes,
    fills,
    leftover_codes,
    leftovers,
    tape,
    timing_codes,
    trading,
)
from firstprint.checks.opening.explanations import explain
from firstprint.checks.opening.gathering import ORDER_COLUMNS, QUOTE_COLUMNS, Gathered, gather, numbered
from firstprint.checks.opening.market_codes import MARKET_CODES, PRIORITY_VIOLATION
from firstprint.checks.opening.readings import compare_readings
from firstprint.checks.opening.scope import GAPS
from firstprint.checks.opening.tables import (
    ALLOCATIONS,
    LEFTOVERS,
    OPENINGS,
    READINGS,
    UNBACKED_PRINTS,
)
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.opening.timeline import on_venue, read_once
from firstprint.checks.phrases import storable
from firstprint.checks.rule import Context, Frames, Inputs
from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.feeds import SIDES

_LATENESS = (timing_codes.LATE_OPEN, timing_codes.NEVER_OPENED)
CODES = (
    timing_codes.EARLY_OPEN,
    timing_codes.NO_UNDERLYING_TRIGGER,
    *_LATENESS,
    timing_codes.TRADED_WHILE_CLOSED,
    *MARKET_CODES,
    fill_codes.MULTIPLE_PRICES,
    fill_codes.INELIGIBLE_FILL,
    fill_codes.LIMIT_VIOLATION,
    fill_codes.OPENING_ONLY_TRADED_LATE,
    fill_codes.TAPE_MISMATCH,
    leftover_codes.UNBACKED_PRINT,
    *leftover_codes.LEFTOVER_CODES,
)
TABLES = (OPENINGS, ALLOCATIONS, READINGS, LEFTOVERS, UNBACKED_PRINTS)

_NAMES = ("venue", "symbol", "sequence", "root")
_EXCEPTION_FACTS = ("opening", *_NAMES, "occurred_at", "latest_open", "trigger_at", "traded", "unbacked_at")


def judge_openings(inputs: Inputs, timelines: Frames, context: Context) -> Frames:
    inputs = read_once(read_once(inputs, "orders", ORDER_COLUMNS), "opra_quotes", *QUOTE_COLUMNS)
    with ThreadPoolExecutor() as pool:
        venues = list(
            pool.map(lambda venue: _judge_venue(inputs, timelines[venue], venue, context), timelines)
        )
    return {
        table.name: pl.concat([table.empty(), *(table.conform(judged[table.name]) for judged in venues)])
        for table in (EXCEPTIONS, GAINS, *TABLES)
    }


def _judge_venue(inputs: Inputs, timeline: pl.DataFrame, venue: str, context: Context) -> Frames:
    gathered = gather(inputs, timeline, venue, context, venue_clock(context, venue))
    text, settings = gathered.text, context.settings
    openings, concerned = _with_aftermath(
        gathered.auctions.expect(gathered.openings, settings), gathered, inputs, venue, context
    )

    raised = raise_codes(facts.declared(openings), switched_on(CODES, settings), "", _EXCEPTION_FACTS)
    notices = on_venue(inputs, "notices", venue).collect()
    raised = raised.with_columns(pl.coalesce("occurred_at", "unbacked_at"), citation=_citation(text))
    raised, openings = explain(raised, openings, gathered, notices)
    allocations = fills.allocations(gathered.orders, gathered.auctions.book, openings, text)
    affected = {
        timing_codes.TRADED_WHILE_CLOSED.name: concerned["closed"],
        fill_codes.OPENING_ONLY_TRADED_LATE.name: concerned["late"],
        fill_codes.INELIGIBLE_FILL.name: allocations.filter(fills.IS_INELIGIBLE),
        fill_codes.LIMIT_VIOLATION.name: allocations.filter(fills.BREAKS_LIMIT),
        PRIORITY_VIOLATION.name: allocations.filter(fills.IS_MISALLOCATED),
        **{
            code.name: concerned["leftovers"].filter(code=code.name) for code in leftover_codes.LEFTOVER_CODES
        },
    }
    left, unbacked = (
        concerned[name].hstack(openings.select(_NAMES)[concerned[name]["opening"]])
        for name in ("leftovers", "unbacked")
    )
    judged = with_verdicts(openings, raised, "opening", list(GAPS), pl.col("opened_at").is_null())
    return {
        OPENINGS.name: judged.with_columns(pl.col("nbbo_at", "fit_nbbo_at") + gathered.clock.offset),
        EXCEPTIONS.name: finish_exceptions(
            _with_participants(raised, affected, allocations, gathered), "opening", context.day
        ),
        ALLOCATIONS.name: allocations,
        READINGS.name: compare_readings(openings, raised, gathered).with_columns(venue=pl.lit(venue)),
        LEFTOVERS.name: left,
        UNBACKED_PRINTS.name: unbacked,
        GAINS.name: _gains(allocations, left, text),
    }


def _with_aftermath(
    openings: pl.DataFrame, gathered: Gathered, inputs: Inputs, venue: str, context: Context
) -> tuple[pl.DataFrame, Frames]:
    """Add the facts of the trading around each auction, and give the rows behind them."""
    settings, clock, events = context.settings, gathered.clock, gathered.events
    continuous = events.filter(pl.col("event") == "fill")
    closed = trading.fills_while_closed(continuous, openings, context)
    late = trading.late_opening_only_fills(events, continuous, openings)
    openings = trading.with_fill_totals(trading.with_fill_totals(openings, closed, "closed"), late, "late")

    is_bare = pl.col("file").is_in(list(context.coverage.bare_tapes))
    prints = on_venue(inputs, "opra_trades", venue).select(
        "venue", "symbol", pl.col("ts") - clock.offset, "price", "size", "condition", bare=is_bare
    )
    printed = numbered(prints, gathered.series)
    openings = tape.with_tape(openings, gathered.fills, continuous, printed, settings, clock)
    if leftover_codes.UNBACKED_PRINT.name in settings.checks_off:
        printed = printed.clear()
    trades = pl.concat([continuous, _floor_trades(inputs, venue, gathered)], how="diagonal")
    unbacked = tape.unbacked_prints(openings, gathered.fills, trades, printed, settings, clock)
    left = leftovers.leftover_rows(openings, gathered)
    openings = leftovers.with_leftovers(tape.with_unbacked(openings, unbacked), left)
    return openings, {"closed": closed, "late": late, "unbacked": unbacked, "leftovers": left}


def _floor_trades(inputs: Inputs, venue: str, gathered: Gathered) -> pl.DataFrame:
    """They print on OPRA, and are in no order log. Each is given on both sides, as fills are."""
    crosses = (
        on_venue(inputs, "crosses", venue)
        .select("symbol", "ts", "price", quantity="crossed_quantity")
        .collect()
    )
    known = (
        crosses.with_columns(series=gathered.series.find(crosses["symbol"]))
        .drop_nulls("series")
        .drop("symbol")
    )
    return pl.concat(known.with_columns(side=pl.lit(side, gathered.events.schema["side"])) for side in SIDES)


def _citation(text: Text) -> pl.Expr:
    code = pl.col("code")
    reopening = code.is_in([late.name for late in _LATENESS]) & (pl.col("sequence") > 0)
    return (
        pl.when(code == leftover_codes.LEFTOVER_TRADED_THROUGH.name)
        .then(pl.lit(text["order_protection"]))
        .otherwise(text.citation(pl.when(reopening).then(pl.lit("(d)")).otherwise("citation")))
    )


def _with_participants(
    raised: pl.DataFrame, affected: Frames, in_auction: pl.DataFrame, gathered: Gathered
) -> pl.DataFrame:
    """A code with no orders of its own in `affected` touches everyone in the auction, or waiting for it."""
    keys = raised.select("opening", "code")
    touched = [keys.filter(~pl.col("code").is_in(list(affected))).join(in_auction, on="opening")]
    touched += [
        keys.filter(code=code).join(rows.drop("code", strict=False), on="opening")
        for code, rows in affected.items()
    ]
    touched.append(
        keys.filter(code=timing_codes.NEVER_OPENED.name).join(gathered.auctions.book, on="opening")
    )
    participants = (
        pl.concat(rows.select("opening", "code", "participant") for rows in touched)
        .drop_nulls()
        .unique()
        .sort("participant")
        .group_by("opening", "code")
        .agg(participants="participant")
    )
    return raised.join(participants, on=["opening", "code"], how="left")


def _gains(allocations: pl.DataFrame, left: pl.DataFrame, text: Text) -> pl.DataFrame:
    code = leftover_codes.LEFTOVER_TRADED_THROUGH
    lost = left.filter(code=code.name).with_columns(
        gain_dollars=-storable(leftovers.LOSS * text["contract_size"]), trades=pl.lit(code.trades)
    )
    gained = allocations.filter(pl.col("gain_dollars") != 0).with_columns(trades=pl.lit(""), code=None)
    beyond = allocations.filter(fills.BREAKS_LIMIT).with_columns(
        gain_dollars=-storable(pl.col("beyond_limit") * text["contract_size"]),
        trades=pl.lit(""),
        code=pl.lit(fill_codes.LIMIT_VIOLATION.name),
    )
    return pl.concat(GAINS.conform(rows.with_columns(subject_id=None)) for rows in (gained, lost, beyond))
