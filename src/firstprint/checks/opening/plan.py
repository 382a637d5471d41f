"""Everything about the openings that can be known without OPRA quotes, and which rows they need."""

import polars as pl

from firstprint.auction.asof import in_force_during, in_force_rows, index_at
from firstprint.checks.opening.halts import with_halts
from firstprint.checks.opening.needs import order_spans, quote_searches, quote_spans
from firstprint.checks.opening.texts import text_in_force
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.opening.timeline import on_venue, read_once, timeline
from firstprint.checks.opening.trigger import load_underlyings, with_triggers
from firstprint.checks.rule import Context, Inputs, Plan, QuoteSearch
from firstprint.market.clock import ALWAYS, NEVER, at
from firstprint.market.numbering import Numbering
from firstprint.market.venues import OPTION_VENUES


def plan_openings(inputs: Inputs, context: Context) -> Plan:
    underlyings = load_underlyings(inputs, context)
    classes = underlyings.classes.rename({"legal_width": "relief"}).drop("primary_market")
    inputs = read_once(inputs, "orders", "venue", "symbol", "ts", "event")
    carried: dict[str, pl.DataFrame] = {}
    spans: list[pl.DataFrame] = []
    searches: list[QuoteSearch] = []
    books: list[pl.DataFrame] = []
    ticks = {feed: rows.clear() for feed, rows in underlyings.rows.items()}
    for venue in OPTION_VENUES:
        openings = timeline(inputs, venue, context)
        if openings.is_empty():
            continue
        text = text_in_force(context.rulebook, venue, context.day, context.settings)
        openings = with_halts(openings, on_venue(inputs, "status", venue))
        openings = openings.join(classes, on="root", how="left", maintain_order="left")
        openings, shown = with_triggers(openings, underlyings, text, context)
        multipliers = on_venue(inputs, "width_multipliers", venue).collect()
        openings = _with_multipliers(openings, multipliers, at(context.day, text["ready_from"]))
        carried[venue] = _with_gaps(openings, venue, text, context)
        ticks = {feed: pl.concat([rows, shown[feed]]) for feed, rows in ticks.items()}
        spans += quote_spans(openings, text, context.settings)
        searches += quote_searches(openings, text, context.settings)
        books.append(order_spans(openings, venue, context.settings))
    return Plan(tuple(spans), tuple(searches), tuple(books), ticks, carried)


def _with_multipliers(openings: pl.DataFrame, rows: pl.DataFrame, bell: int) -> pl.DataFrame:
    if rows.is_empty():
        return openings.with_columns(
            width_multiplier=pl.lit(1, pl.Int64), least_multiplier=pl.lit(1, pl.Int64)
        )
    roots = Numbering(rows["root"])
    usual = pl.DataFrame(
        {"root": roots.symbols, "ts": ALWAYS, "multiplier": 1}, rows.select("root", "ts", "multiplier").schema
    )
    rows = pl.concat([usual, rows.select(usual.columns)])
    rows = in_force_rows(rows.with_columns(number=roots.find(rows["root"])), "number")
    all_day = in_force_during(rows.select("number").unique(), rows, "number", pl.lit(bell), pl.lit(NEVER))
    least = rows[all_day["index"]].group_by("number").agg(pl.min("multiplier")).sort("number")["multiplier"]
    numbered = openings.select("opened_at", number=roots.find(openings["root"]))
    return openings.with_columns(
        width_multiplier=rows["multiplier"]
        .gather(index_at(numbered, rows, "number", pl.col("opened_at")))
        .fill_null(1),
        least_multiplier=least.gather(numbered["number"]).fill_null(1),
    )


def _with_gaps(openings: pl.DataFrame, venue: str, text: Text, context: Context) -> pl.DataFrame:
    # Samples of the quotes can show that a trigger came, but not that none did. So can one feed alone,
    # where the trigger needs only one.
    unshown = ~(pl.col("trigger_at") <= pl.coalesce("latest_open", "trigger_at")).fill_null(False)
    one_feed = ~pl.all_horizontal("has_quotes", "has_trades")
    no_underlying = (one_feed & (unshown | text.trigger.needs_both_feeds)) | (
        pl.col("only_samples") & unshown
    )
    return openings.with_columns(
        no_class=pl.col("increments").is_null(),
        no_underlying=pl.col("increments").is_not_null() & ~pl.col("is_index") & no_underlying,
        no_tape=venue not in context.coverage.venues["opra_trades"],
    ).drop("stock", "is_index", "has_quotes", "has_trades", "only_samples")
