"""The tables that judging floor crosses produces."""

from firstprint.checks.tables import GAPS, RULE_VERSION, VERDICT
from firstprint.market.feeds import CAPACITIES, CROSSES, ROOT, SIDES, SYMBOL, VENUE
from firstprint.market.tables import Column, Kind, Table

# In order of priority at one price, 6.76(d). The first three and the last are on the book.
STANDINGS = ("better_price", "ahead_of_customer", "customer", "protected_crowd", "crowd", "non_customer")

JUDGED_CROSSES = Table(
    "crosses",
    "One row per trade in open outcry, also for those that were not judged or could not be read.",
    (
        *CROSSES.columns,
        ROOT,
        Column("nbbo_bid", Kind.PRICE, "The national best bid at the cross. A missing bid is 0."),
        Column("nbbo_ask", Kind.PRICE, "The national best offer at the cross."),
        Column(
            "nbbo_at", Kind.TIME, "When that NBBO was stamped, on OPRA's clock. See clocks for its offset."
        ),
        Column(
            "book_owed", Kind.COUNT, "Contracts on the book that came before the cross. Null with no orders."
        ),
        Column("book_passed_over", Kind.COUNT, "How many of them were left when it traded."),
        Column(
            "crowd_owed", Kind.COUNT, "Contracts in the crowd that came before it. Null with no crowd feed."
        ),
        Column("crowd_passed_over", Kind.COUNT, "How many of them were left when it traded."),
        Column("balance", Kind.COUNT, "Facilitations: the order less its fills against protected interest."),
        Column(
            "allowed_share", Kind.COUNT, "Facilitations: the most that may go ahead of crowd market makers."
        ),
        VERDICT,
        GAPS,
        RULE_VERSION,
    ),
)

CROSS_QUEUES = Table(
    "cross_queues",
    "The book's and the crowd's interest at each cross's price or better, and what each was owed.",
    (
        VENUE,
        SYMBOL,
        ROOT,
        CROSSES.column("cross_id"),
        Column("side", Kind.CHOICE, "buy or sell.", SIDES),
        Column("place", Kind.COUNT, "Its place in that side's queue, from 1."),
        Column("standing", Kind.CHOICE, f"Why it has that place: {', '.join(STANDINGS)}.", STANDINGS),
        Column("order_id", Kind.TEXT, "The order or market-maker quote. Null for the crowd."),
        Column("participant", Kind.TEXT, "Who entered it."),
        Column("capacity", Kind.CHOICE, "In what capacity. Only customer is a Customer.", CAPACITIES),
        Column("price", Kind.PRICE, "Its bid or offer. Null for a market order."),
        Column("ranked_at", Kind.TIME, "The time that gives its rank on the book."),
        Column("quantity", Kind.COUNT, "Its open size before this cross's fills."),
        Column("owed_quantity", Kind.COUNT, "Contracts that it was due ahead of the cross."),
        Column("filled_quantity", Kind.COUNT, "Contracts that it got."),
        Column("passed_over_quantity", Kind.COUNT, "Contracts owed and left when the trade went ahead."),
    ),
)
