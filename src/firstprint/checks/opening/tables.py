"""The tables that judging openings produces."""

from firstprint.auction.steps import DECIDERS
from firstprint.checks.tables import GAPS, RULE_VERSION, SEQUENCE, VERDICT
from firstprint.market.feeds import CAPACITIES, INCREMENTS, ROOT, SIDES, SYMBOL, VENUE
from firstprint.market.tables import Column, Kind, Table

OPENINGS = Table(
    "openings",
    "One row per opening and re-opening of a series on a venue, also for series that never opened.",
    (
        VENUE,
        SYMBOL,
        SEQUENCE,
        ROOT,
        Column("underlying", Kind.TEXT, "The ticker of the underlying."),
        Column("opened_at", Kind.TIME, "T: the first open row or auction fill. Null if it never opened."),
        Column("nbbo_bid", Kind.PRICE, "The national best bid at T. A missing bid is 0."),
        Column("nbbo_ask", Kind.PRICE, "The national best offer at T."),
        Column("expected_price", Kind.PRICE, "The price under paragraph (c). Null if no auction is due."),
        Column("expected_volume", Kind.COUNT, "Contracts due to trade. Null if that cannot be known."),
        Column("decided_by", Kind.CHOICE, "The step of paragraph (c) that chose the price.", DECIDERS),
        Column("actual_price", Kind.PRICE, "The first auction fill's price."),
        Column("actual_volume", Kind.COUNT, "Contracts bought in the auction."),
        VERDICT,
        GAPS,
        RULE_VERSION,
        Column("nbbo_at", Kind.TIME, "When the NBBO at T was stamped."),
        Column("legal_width", Kind.PRICE, "The widest NBBO on which an auction may run, at that bid."),
        Column("increments", Kind.CHOICE, "The class's quoting increments.", INCREMENTS),
        Column("best_low", Kind.PRICE, "The lowest candidate price that trades the most."),
        Column("best_high", Kind.PRICE, "The highest candidate price that trades the most."),
        Column("midpoint", Kind.PRICE, "The midpoint that the price is drawn to."),
        Column("halted_at", Kind.TIME, "The halt that this re-opening ends. Null for sequence 0."),
        Column("next_halt_at", Kind.TIME, "The halt that next closed the series."),
        Column("trigger_at", Kind.TIME, "When the underlying's primary market allowed the opening."),
        Column("ready_at", Kind.TIME, "When the series could first have opened. Sequence 0 only."),
    ),
)

ALLOCATIONS = Table(
    "allocations",
    "Each order that was due a fill in an opening auction, or got one.",
    (
        VENUE,
        SYMBOL,
        SEQUENCE,
        ROOT,
        Column("order_id", Kind.TEXT, "The order."),
        Column("side", Kind.CHOICE, "buy or sell.", SIDES),
        Column("participant", Kind.TEXT, "Who entered it."),
        Column("limit_price", Kind.PRICE, "Its limit. Null for a market order, or one not in the book."),
        Column("eligible", Kind.FLAG, "Whether it could take part. Null if the archive never shows it."),
        Column("expected_quantity", Kind.COUNT, "Its allocation under (b)(B). Null if that cannot be known."),
        Column("actual_quantity", Kind.COUNT, "Contracts that it traded in the auction."),
        Column("actual_price", Kind.PRICE, "The price of its first auction fill."),
        Column(
            "gain_dollars", Kind.PRICE, "What it gained against the expected auction; a loss is negative."
        ),
        Column("capacity", Kind.CHOICE, "In what capacity it was entered.", CAPACITIES),
    ),
)

READINGS = Table(
    "readings",
    "Which reading of the rule each venue's engine follows, judged by the openings where readings differ.",
    (
        VENUE,
        Column("setting", Kind.TEXT, "The setting that chooses the reading."),
        Column("current_value", Kind.TEXT, "The reading that the run applied."),
        Column("other_value", Kind.TEXT, "The reading that it is compared with."),
        Column("differing", Kind.COUNT, "Traded openings whose expected price differs between the two."),
        Column("match_current", Kind.COUNT, "Those that opened at the current reading's price."),
        Column("match_other", Kind.COUNT, "Those that opened at the other reading's price."),
    ),
)
