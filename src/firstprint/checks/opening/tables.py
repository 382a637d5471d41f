"""The tables that judging openings produces."""

from firstprint.auction.steps import DECIDERS
from firstprint.checks.tables import GAPS, RULE_VERSION, SEQUENCE, VERDICT
from firstprint.market.feeds import CAPACITIES, INCREMENTS, ROOT, SIDES, SYMBOL, VENUE
from firstprint.market.tables import Column, Kind, Table

LIFTS = ("resume", "nbbo", "class")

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
        Column("ready_at", Kind.TIME, "When the series could first have opened or re-opened."),
        Column("lifted_at", Kind.TIME, "When the halt before this opening was lifted, if anything shows it."),
        Column("lifted_by", Kind.CHOICE, "What shows that: a resume row, the NBBO, or the class.", LIFTS),
        Column("width_multiplier", Kind.COUNT, "Under the Pillar rules, the class's width multiplier at T."),
        Column(
            "fit_nbbo_at", Kind.TIME, "The stamp of the NBBO that gives the engine's result, if timing does."
        ),
        Column("fit_nbbo_bid", Kind.PRICE, "That NBBO's bid."),
        Column("fit_nbbo_ask", Kind.PRICE, "That NBBO's offer."),
        Column(
            "fit_cut",
            Kind.COUNT,
            "The cut of the order log that gives the engine's result, if timing does. -2 leaves out the "
            "series' last two events before T, 1 takes in the first with T's stamp, and 0 is the book at T.",
        ),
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
        Column(
            "setting", Kind.TEXT, "The setting that chooses the reading, crossed_wide, or a Pillar clause."
        ),
        Column("current_value", Kind.TEXT, "The reading that the run applied."),
        Column("other_value", Kind.TEXT, "The reading that it is compared with."),
        Column("differing", Kind.COUNT, "The openings on which the two differ."),
        Column("match_current", Kind.COUNT, "Those in which the engine followed the current reading."),
        Column("match_other", Kind.COUNT, "Those in which the engine followed the other."),
    ),
)

_OPENING = (VENUE, SYMBOL, SEQUENCE, ROOT)

LEFTOVERS = Table(
    "leftovers",
    "The orders behind each LEFTOVER exception.",
    (
        *_OPENING,
        Column("code", Kind.TEXT, "The exception's code."),
        Column("order_id", Kind.TEXT, "The order."),
        Column("side", Kind.CHOICE, "buy or sell.", SIDES),
        Column("participant", Kind.TEXT, "Who entered it."),
        Column("capacity", Kind.CHOICE, "In what capacity it was entered.", CAPACITIES),
        Column("limit_price", Kind.PRICE, "Its limit at T. Null for a market order."),
        Column("quantity", Kind.COUNT, "The contracts that were stranded, cancelled or filled."),
        Column(
            "ts", Kind.TIME, "When it was cancelled or filled. For a stranded order, the end of the grace."
        ),
        Column("fill_price", Kind.PRICE, "The price at which it traded through the NBBO."),
        Column(
            "nbbo_price", Kind.PRICE, "The national offer for a buy, or bid for a sell, that it is held to."
        ),
    ),
)

UNBACKED_PRINTS = Table(
    "unbacked_prints",
    "The prices behind each UNBACKED_PRINT exception.",
    (
        *_OPENING,
        Column("price", Kind.PRICE, "The price printed."),
        Column("first_at", Kind.TIME, "OPRA's stamp on the first such print."),
        Column("last_at", Kind.TIME, "OPRA's stamp on the last such print."),
        Column("printed", Kind.COUNT, "The contracts printed at that price."),
        Column("unbacked", Kind.COUNT, "Those of them for which the order log has no fill."),
    ),
)

CLOCKS = Table(
    "clocks",
    "How far OPRA's clock ran ahead of each venue's, and the evidence for it.",
    (
        VENUE,
        Column(
            "offset_ms", Kind.MILLIONTHS, "The offset applied, in milliseconds. Negative if OPRA ran behind."
        ),
        Column("lead_ms", Kind.MILLIONTHS, "The nbbo_lead applied, in milliseconds."),
        Column(
            "source",
            Kind.CHOICE,
            "measured, set by clock_offset, or too_few openings to measure it.",
            ("measured", "set", "too_few"),
        ),
        Column("openings", Kind.COUNT, "The openings examined. On a large day they are a sample."),
        Column("classes", Kind.COUNT, "The classes that they belong to."),
        Column("fit_at_zero", Kind.COUNT, "Those that fit their NBBO with no offset. Null if it was set."),
        Column("fit_at_offset", Kind.COUNT, "Those that fit their NBBO with the offset."),
        Column("at_edge", Kind.FLAG, "Whether the best fit lies at the edge of clock_skew, or beyond it."),
    ),
)

VENUE_HABITS = Table(
    "venue_habits",
    "What each venue's whole day shows about its engine and its order log.",
    (
        VENUE,
        Column(
            "opens_crossed_wide",
            Kind.FLAG,
            "Whether it opens crossed books on wide NBBOs more than it waits.",
        ),
        Column(
            "works_leftovers_at_once",
            Kind.FLAG,
            "Whether it is often seen to fill leftovers within nbbo_lag of T.",
        ),
        Column(
            "log_goes_on",
            Kind.FLAG,
            "Whether its order log has a fill or cancel after an opening. If not, what follows the auction "
            "is not checked.",
        ),
    ),
)
