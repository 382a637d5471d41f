"""Every fact of an opening that a code, an explanation or a stored table reads, and what adds it.

The facts are the columns of one frame, with a row for each opening of one venue. Row i is opening i.
Times are on the venue's clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from firstprint.checks.opening.scope import GAPS
from firstprint.checks.opening.tables import VENUE_HABITS


@dataclass(frozen=True)
class Facts:
    source: str  # the function that adds them
    meanings: Mapping[str, str]
    optional: bool = False


def _gaps(*names: str) -> dict[str, str]:
    return {name: GAPS[name] for name in names}


def _fill_totals(prefix: str, what: str) -> dict[str, str]:
    return {
        f"{prefix}_at": f"The time of the first {what}.",
        f"{prefix}_order": "Its order.",
        f"{prefix}_quantity": "The contracts in all of them, each trade counted once.",
        f"{prefix}_worth": "Their price times quantity.",
    }


TIMELINE = Facts(
    "timeline.timeline",
    {
        "series": "The symbol's place among those of the shard and venue.",
        "symbol": "The series.",
        "sequence": "0 for the day's first opening.",
        "opened_at": "T. Null if it never came.",
        "latest_open": "T or, when only trading shows that the series opened, the latest that T can be.",
        "halted_at": "The halt that a re-opening ends.",
        "previous_opened_at": "The series' T before this one.",
        "next_halt_at": "The halt that next closed the series.",
        "next_opened_at": "The series' T after this one.",
        "listed_at": "When the series was listed, if that was during the day.",
        "fills_later": "Whether the series has a continuous fill from T on.",
        **_gaps("no_orders", "no_status"),
    },
)
HALTS = Facts(
    "halts.with_halts",
    {
        "root": "The class.",
        "held_from": "The halt that must be lifted before the series is late. Null if none came before T.",
        "resumed_at": "The resume row that lifted it.",
        "class_back_at": "When half of the series that were halted with it had re-opened.",
    },
)
CLASS = Facts(
    "plan.plan_openings",
    {
        "underlying": "The underlying's ticker.",
        "increments": "The class's quoting increments.",
        "relief": "The class's own legal width, if it has one.",
        "width_multiplier": "The class's width multiplier at T.",
        "least_multiplier": "Its lowest of the trading day, by which lateness is judged.",
        **_gaps("no_class", "no_underlying", "no_tape"),
    },
)
TRIGGER = Facts(
    "trigger.with_triggers",
    {
        "trigger_at": "When the underlying's primary market allowed the opening.",
        "ready_trigger_at": "The same, counting only trades of ready_lot shares.",
    },
)
TERMS = Facts(
    "gathering.gather",
    {
        "opening": "The row's number.",
        "venue": "The venue.",
        "rule_version": "The text applied.",
        "authority": "What a message calls the text.",
        "partial_book": "Whether the venue's orders are only some members'.",
        "opens_from": "The earliest that the text lets a series open.",
        "open_grace": "How long after it is ready a series may open.",
        "leftover_grace": "How long the venue has to work what the auction left.",
        "opening_only_expires": "Whether opening-only orders may not trade afterwards.",
        "quotes_stand_in": "Whether the text lets the quotes in the book stand in for an NBBO.",
        "contract_size": "Shares to a contract.",
        **{habit.name: habit.doc for habit in VENUE_HABITS.columns if habit.name != "venue"},
        **_gaps("incomplete_book", "rejected_rows"),
    },
)
NBBO = Facts(
    "nbbo.with_nbbo",
    {
        "nbbo_at": "The stamp of the NBBO at T.",
        "nbbo_bid": "Its bid, or 0.",
        "nbbo_ask": "Its offer.",
        **_gaps("no_quotes", "sampled_quotes"),
    },
)
HISTORY = Facts(
    "Text.with_history",
    {
        "first_valid_at": "The stamp of the day's first valid NBBO.",
        "twice_first_midpoint": "Its bid plus its offer.",
    },
    optional=True,
)
ACTUALS = Facts(
    "fills.with_actuals",
    {
        "traded": "Whether the opening has auction fills.",
        "actual_price": "The first one's price.",
        "lowest_price": "The lowest of their prices.",
        "highest_price": "The highest of their prices.",
        "actual_volume": "The contracts bought.",
        "sold_volume": "The contracts sold.",
        "premium": "Price times quantity, each trade counted once.",
        "outside_worth": "The same for the distance outside the NBBO.",
        "scatter_worth": "The same for the distance from the first price.",
    },
)
CLEARED = Facts(
    "grace.with_cleared", {"cleared": "Whether the venue cancelled orders at T, and traded none."}
)
BOOK = Facts(
    "books.with_book_facts",
    {
        "crossed": "Whether some eligible buy could trade with some eligible sell.",
        "maker_bid": "The best market-maker bid in the book.",
        "maker_ask": "The best market-maker offer in the book.",
        "own_bid": "That bid, if there is an offer too.",
        "own_ask": "That offer, if there is a bid too.",
    },
)
ORDER_FAULTS = Facts(
    "fills.with_order_faults",
    {
        "unknown_fill": "Whether an auction fill names an order that was never entered.",
        "ineligible_order": "The first filled order that was not eligible.",
        "ineligible_quantity": "The contracts that such orders traded, each trade counted once.",
        "ineligible_worth": "Their price times quantity.",
        "beyond_order": "The first order that was filled beyond its limit.",
        "beyond_price": "Its limit.",
        "beyond_orders": "How many such orders there are.",
        "beyond_worth": "The distance beyond their limits, times quantity.",
        "passed_order": "The first order that got less than its share of the contracts that traded.",
        "passed_quantity": "The contracts that such orders are owed. Null if every fill is in turn.",
    },
)
SCOPE = Facts(
    "scope.with_scope",
    {
        "checks_clock": "Whether the data can show an early opening.",
        "checks_trigger": "Whether it can show a missing trigger.",
        "checks_lateness": "Whether it can show a late or missing opening.",
        "checks_fills": "Whether it can show faults in the fills alone.",
        "checks_market": "Whether it can show faults against the NBBO.",
        "checks_book": "Whether it can show faults against the book.",
        "checks_tape": "Whether the auction can be compared with its prints.",
        "checks_prints": "Whether other prints can be compared with the order log.",
        "checks_leftovers": "Whether it can show what was done with the leftovers.",
        "checks_stranded": "Whether it can also show that nothing was done with them.",
        "recomputed": "Whether the auction can be recomputed.",
        "sees_all_orders": "Whether the orders are everyone's.",
    },
)
READY = Facts(
    "ready.with_ready",
    {
        "lifted_at": "When the halt before the opening was lifted, if anything shows it.",
        "lifted_by": "What shows it.",
        "ready_at": "The first instant at which the series could have opened.",
        "occurred_at": "T or, for a series that did not open, when it was ready.",
        "waited_for_width": "Whether the NBBO allowed an opening well before it allowed an auction.",
    },
)
MARKET = Facts(
    "Text.market",
    {
        "width_on": "Which quote the legal width applies to.",
        "width_bid": "Its bid.",
        "width_ask": "Its offer.",
        "twice_midpoint": "Twice the midpoint that an auction goes by. Null if there is none.",
        "open_width": "The width of the market to open on without an auction. Null if there is none.",
        "widest_open": "The most that this may be.",
        "nbbo_binds": "Whether an auction must trade within the NBBO.",
        "may_cancel_marketable": "Whether the venue may cancel marketable orders, to open on a wide quote.",
    },
)
WIDTH = Facts(
    "expectation.with_market",
    {
        "legal_width": "The widest quote on which an auction may run.",
        "within_legal": "Whether the quote is no wider.",
        "midpoint": "The midpoint.",
        "priceable": "Whether an auction has a midpoint to go by.",
        "openable": "Whether there is a market to open on without one.",
    },
)
EXPECTED = Facts(
    "expectation.Auctions.expect",
    {
        "expected_price": "The price that the text gives. Null if no auction is due.",
        "expected_volume": "The contracts due to trade. Null if the auction was not recomputed.",
        "decided_by": "The step that chose the price.",
        "best_low": "The lowest candidate price that trades the most.",
        "best_high": "The highest such price.",
    },
)
TRADING = Facts(
    "trading.with_fill_totals",
    _fill_totals("closed", "continuous fill while the series was closed")
    | _fill_totals("late", "continuous fill of an opening-only order"),
)
TAPE = Facts(
    "tape.with_tape",
    {
        "tape_price": "The lowest auction price at which OPRA disagrees with the fills.",
        "tape_filled": "The contracts filled there.",
        "tape_printed": "The contracts printed there.",
        "tape_off": "The contracts too many or too few.",
    },
)
UNBACKED = Facts(
    "tape.with_unbacked",
    {
        "unbacked_at": "OPRA's stamp on the first print that no fill backs.",
        "unbacked_price": "Its price.",
        "unbacked_quantity": "The contracts in all such prints.",
        "unbacked_worth": "Their price times quantity.",
    },
)
LEFTOVERS = Facts(
    "leftovers.with_leftovers",
    {
        **_fill_totals("stranded", "stranded order's deadline"),
        **_fill_totals("dropped", "cancel of a leftover by the system"),
        **_fill_totals("through", "fill of a leftover through the NBBO"),
        "through_price": "The price of that first fill.",
        "through_nbbo": "The national bid or offer that it traded through.",
        "through_loss": "The distance through the NBBO, times quantity, over all such fills.",
    },
)

ALL = (
    *(
        TIMELINE,
        HALTS,
        CLASS,
        TRIGGER,
        TERMS,
        NBBO,
        HISTORY,
        ACTUALS,
        CLEARED,
        BOOK,
        ORDER_FAULTS,
        SCOPE,
        READY,
    ),
    *(MARKET, WIDTH, EXPECTED, TRADING, TAPE, UNBACKED, LEFTOVERS),
)


def declared(openings: pl.DataFrame) -> pl.DataFrame:
    """Exactly the declared facts, so that no code can come to read another."""
    return openings.select(
        name for facts in ALL for name in facts.meanings if name in openings.columns or not facts.optional
    )


def without(openings: pl.DataFrame, *groups: Facts) -> pl.DataFrame:
    return openings.drop([name for facts in groups for name in facts.meanings], strict=False)


def with_sparse(openings: pl.DataFrame, some: pl.DataFrame, number: str = "opening") -> pl.DataFrame:
    """Add the columns of `some`, whose `number` is a row of `openings`. A join would hash those numbers."""
    places = np.full(openings.height, some.height, np.uint32)
    places[some[number].to_numpy()] = np.arange(some.height)
    place = pl.lit(pl.Series(places))
    return openings.hstack(some.drop(number)[pl.select(pl.when(place < some.height).then(place)).to_series()])
