"""The feeds of an archive, declared once."""

from dataclasses import dataclass
from enum import Enum, auto

from firstprint.market.tables import Column, Kind, Table
from firstprint.market.venues import OPTION_VENUES

SIDES = ("buy", "sell")
CAPACITIES = ("customer", "firm", "broker_dealer", "market_maker", "professional")
INCREMENTS = ("standard", "penny", "penny_all")
CANCEL_REASONS = ("member", "self_trade", "expired", "protection", "system")
# As a class's primary market: the underlying is an index, which has none.
INDEX = "index"
# The one contingency that the Pillar rules let into an auction.
IMBALANCE_OFFSET = "imbalance_offset"
CROSS_KINDS = ("regular", "facilitation", "solicited", "customer", "crowd")


class Subject(Enum):
    """What a feed's rows are about, which decides how `symbol` is read and what a bad row taints."""

    REFERENCE = auto()  # an unreadable row fails the day
    SERIES = auto()  # `symbol` is an OSI symbol
    STOCK = auto()  # `symbol` is a ticker
    CROSS = auto()  # rows belong to a `cross_id`


ROOT = Column("root", Kind.TEXT, "The option class: the symbol without its expiry, right and strike.")
FILE = Column("file", Kind.TEXT, "The input file, as named in input_files.")
LINE = Column("line", Kind.COUNT, "The line of that file, or the record number in a binary one, from 1.")
VENUE = Column("venue", Kind.CHOICE, "ARCO (NYSE Arca) or AMXO (NYSE American).", OPTION_VENUES)
SYMBOL = Column("symbol", Kind.TEXT, "The series, as an unpadded OSI symbol.")
TICKER = Column("symbol", Kind.TEXT, "The stock's ticker.")
_TS = Column("ts", Kind.TIME, "When it happened, in New York time.")
_BID = Column("bid", Kind.PRICE, "The bid in dollars. Empty or 0 is no bid.", nullable=True)
_ASK = Column("ask", Kind.PRICE, "The offer in dollars. Empty or 0 is no offer.", nullable=True)
_MARKET = Column("market", Kind.TEXT, "The stock market, as a MIC.")
_CROSS_ID = Column("cross_id", Kind.TEXT, "The floor trade's id, unique within the day.")


def _optional(
    name: str, kind: Kind, doc: str, choices: tuple[str, ...] = (), default: str | None = None
) -> Column:
    return Column(name, kind, doc, choices, optional=True, nullable=True, default=default)


def _parties(own: str, other: str) -> list[Column]:
    """Capacities here decide no verdict, so they are text and any value is read."""
    return [
        _optional(f"{prefix}{name}", Kind.TEXT, doc.format(order))
        for prefix, order in (("", own), ("contra_", other))
        for name, doc in (("participant", "Who entered {}."), ("capacity", "The capacity of {}."))
    ]


_CAPACITY = _optional("capacity", Kind.CHOICE, "In what capacity it was entered.", CAPACITIES)


@dataclass(frozen=True)
class Feed(Table):
    """An input table. `columns` are what a file holds; `loaded` adds where each row came from."""

    subject: Subject
    ticks: bool = False  # runs to billions of rows, of which only the needed ones are stored
    view: str = ""  # its stored name, where a table of verdicts has taken the feed's own

    @property
    def loaded(self) -> Table:
        derived = (ROOT,) if SYMBOL in self.columns else ()
        return Table(self.view or self.name, self.doc, (*self.columns, *derived, FILE, LINE))


CLASSES = Feed(
    "classes",
    "Reference data: one row per option class.",
    (
        ROOT,
        Column("underlying", Kind.TEXT, "The ticker of the underlying."),
        Column("primary_market", Kind.TEXT, "Its MIC, or index. Empty is unknown.", nullable=True),
        Column("increments", Kind.CHOICE, "The class's quoting increments.", INCREMENTS),
        _optional("legal_width", Kind.PRICE, "Width relief in dollars, which replaces the tiers."),
    ),
    Subject.REFERENCE,
)
LISTINGS = Feed(
    "listings",
    "The series listed on each venue.",
    (VENUE, SYMBOL, _optional("listed_at", Kind.TIME, "When it was listed, if that was during the day.")),
    Subject.REFERENCE,
)
WIDTH_MULTIPLIERS = Feed(
    "width_multipliers",
    "Under the Pillar rules, what each class's standard legal width is multiplied by. Otherwise it is 1.",
    (_TS, VENUE, ROOT, Column("multiplier", Kind.COUNT, "A whole number, in force from ts on.")),
    Subject.REFERENCE,
)
NOTICES = Feed(
    "notices",
    "Departures from the standard opening that the exchange declared under (b)(F).",
    (
        VENUE,
        Column("root", Kind.TEXT, "The class. Empty means all classes.", nullable=True),
        Column("start", Kind.TIME, "The first instant covered."),
        Column("end", Kind.TIME, "The last instant covered."),
        Column("codes", Kind.TEXT, "The exception codes excused, separated by spaces.", nullable=True),
        Column("reason", Kind.TEXT, "Why.", nullable=True),
    ),
    Subject.REFERENCE,
)
STATUS = Feed(
    "status",
    "Each series' opens and halts.",
    (
        _TS,
        VENUE,
        SYMBOL,
        Column("status", Kind.CHOICE, "open, halt, or resume: a halt is lifted.", ("open", "halt", "resume")),
    ),
    Subject.SERIES,
)
ORDERS = Feed(
    "orders",
    "The venues' order events.",
    (
        _TS,
        VENUE,
        SYMBOL,
        Column("order_id", Kind.TEXT, "Unique within venue, series, day and side."),
        Column(
            "event",
            Kind.CHOICE,
            "What happened to the order.",
            ("new", "replace", "cancel", "fill", "auction_fill", "bust"),
        ),
        Column("side", Kind.CHOICE, "A cancel with no side removes both.", SIDES, nullable=True),
        Column(
            "type",
            Kind.CHOICE,
            "limit, market, or quote for one side of a market-maker quote.",
            ("limit", "market", "quote"),
            nullable=True,
        ),
        Column("price", Kind.PRICE, "The limit, or a fill's price, in dollars.", nullable=True),
        Column("quantity", Kind.COUNT, "The open size, or a fill's size, in contracts.", nullable=True),
        _optional("tif", Kind.CHOICE, "Time in force. Empty is day.", ("day", "gtc", "opg", "ioc", "fok")),
        _optional("contingency", Kind.TEXT, "Any text here, such as aon, bars the order from the auction."),
        _CAPACITY,
        _optional("participant", Kind.TEXT, "Who entered the order."),
        _optional("cross_id", Kind.TEXT, "The floor trade that this fill satisfied."),
        _optional("display_quantity", Kind.COUNT, "The contracts that a reserve order shows."),
        _optional("reason", Kind.CHOICE, "Why the order was cancelled.", CANCEL_REASONS),
    ),
    Subject.SERIES,
)
OPRA_QUOTES = Feed(
    "opra_quotes",
    "The NBBO from OPRA: the quotes that a verdict or its evidence needs, unless keep_ticks is all.",
    (
        _TS,
        SYMBOL,
        _BID,
        _ASK,
        _optional("bid_size", Kind.COUNT, "Contracts bid."),
        _optional("ask_size", Kind.COUNT, "Contracts offered."),
    ),
    Subject.SERIES,
    ticks=True,
)
OPRA_TRADES = Feed(
    "opra_trades",
    "The two venues' prints on OPRA.",
    (
        _TS,
        VENUE,
        SYMBOL,
        Column("price", Kind.PRICE, "The price in dollars."),
        Column("size", Kind.COUNT, "Contracts traded."),
        _optional(
            "condition",
            Kind.CHOICE,
            "opening comes only from a source that knows. complex is a leg of a complex order.",
            ("regular", "opening", "reopening", "cancel", "complex"),
            default="regular",
        ),
    ),
    Subject.SERIES,
)
UNDERLYING_QUOTES = Feed(
    "underlying_quotes",
    "Stock quotes: those that a trigger needs, unless keep_ticks is all.",
    (
        _TS,
        TICKER,
        Column("market", Kind.TEXT, "A MIC. Empty is the consolidated quote.", nullable=True),
        _BID,
        _ASK,
    ),
    Subject.STOCK,
    ticks=True,
)
UNDERLYING_TRADES = Feed(
    "underlying_trades",
    "Stock trades: those that a trigger needs, unless keep_ticks is all.",
    (
        _TS,
        TICKER,
        _MARKET,
        Column("price", Kind.PRICE, "The price in dollars."),
        Column("size", Kind.MILLIONTHS, "Shares traded, which may be fractional."),
    ),
    Subject.STOCK,
    ticks=True,
)
CROSSES = Feed(
    "crosses",
    "Trades made in open outcry, as reported.",
    (
        _TS,
        VENUE,
        SYMBOL,
        _CROSS_ID,
        Column("kind", Kind.CHOICE, "The procedure followed.", CROSS_KINDS),
        Column("side", Kind.CHOICE, "The side of the customer's order.", SIDES),
        Column("price", Kind.PRICE, "The price in dollars."),
        Column("order_quantity", Kind.COUNT, "The size of the customer's order."),
        Column("crossed_quantity", Kind.COUNT, "Contracts crossed."),
        _optional("g_exempt", Kind.FLAG, "Whether the member relied on the G exemption.", default="false"),
        _optional("exempt", Kind.TEXT, "Why other rules govern it, in which case it is not judged."),
        *_parties("the customer's order", "the order crossed with it"),
    ),
    Subject.SERIES,
    view="reported_crosses",
)
CROWD = Feed(
    "crowd",
    "The trading crowd's bids and offers at each floor trade.",
    (
        _CROSS_ID,
        Column("side", Kind.CHOICE, "buy or sell.", SIDES),
        Column("price", Kind.PRICE, "The price in dollars."),
        Column("quantity", Kind.COUNT, "Contracts bid or offered."),
        Column("filled_quantity", Kind.COUNT, "How many of them traded."),
        _CAPACITY,
        _optional("non_member", Kind.FLAG, "Whether it was for a non-member.", default="false"),
        _optional("participant", Kind.TEXT, "Who made the bid or offer."),
    ),
    Subject.CROSS,
)
EQUITY_QUOTES = Feed(
    "equity_quotes",
    "Each market's protected quote: those around a pegged fill, unless keep_ticks is all.",
    (_TS, TICKER, _MARKET, _BID, _ASK),
    Subject.STOCK,
    ticks=True,
)
PEG_FILLS = Feed(
    "peg_fills",
    "Fills of Discretionary Pegged Orders, as reported.",
    (
        _TS,
        TICKER,
        Column("order_id", Kind.TEXT, "The pegged order."),
        Column("fill_id", Kind.TEXT, "The fill's id."),
        Column("side", Kind.CHOICE, "The pegged order's side.", SIDES),
        Column("limit_price", Kind.PRICE, "Its limit in dollars."),
        Column("price", Kind.PRICE, "The fill's price in dollars."),
        Column("quantity", Kind.MILLIONTHS, "Shares filled."),
        Column("contra_price", Kind.PRICE, "The other order's working price.", nullable=True),
        Column("resting", Kind.FLAG, "False if the order traded on entry."),
        *_parties("the pegged order", "the other order"),
    ),
    Subject.STOCK,
    view="reported_peg_fills",
)
MEDIAN_SPREADS = Feed(
    "median_spreads",
    "Reference data: each stock's median spread over 30 days.",
    (TICKER, Column("median_spread", Kind.PRICE, "The spread in dollars.")),
    Subject.REFERENCE,
)

FEEDS = {
    feed.name: feed
    for feed in (
        CLASSES,
        LISTINGS,
        NOTICES,
        WIDTH_MULTIPLIERS,
        MEDIAN_SPREADS,
        STATUS,
        ORDERS,
        OPRA_TRADES,
        CROSSES,
        CROWD,
        PEG_FILLS,
        UNDERLYING_QUOTES,
        UNDERLYING_TRADES,
        EQUITY_QUOTES,
        OPRA_QUOTES,
    )
}
