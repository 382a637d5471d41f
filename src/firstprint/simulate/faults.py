"""The faults that can be planted.

A tidy day has slips and incidents, each with exactly the exceptions or the gap that it should raise. A messy
day has flaws of the engine, of which we know only whether they made a difference.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from firstprint.market.clock import MILLISECOND, SECOND
from firstprint.market.feeds import OPRA_QUOTES, ORDERS
from firstprint.market.venues import ARCA_OPTIONS, OPTION_VENUES
from firstprint.simulate import flaws
from firstprint.simulate import misconduct as act
from firstprint.simulate.engine import Conduct
from firstprint.simulate.opening import Opening
from firstprint.simulate.session import Era, Session

_ONLY_2016 = (Era.AMENDED,)
_FROM_2016 = (Era.AMENDED, Era.PILLAR)
_BEFORE_PILLAR = (Era.EARLIER, Era.AMENDED)
_ONLY_PILLAR = (Era.PILLAR,)


class Timing(Enum):
    ON_TIME = auto()
    BEFORE_THE_BELL = auto()
    BEFORE_THE_STOCK = auto()
    A_HAIR_BEFORE_THE_STOCK = auto()
    LATE = auto()
    NEVER = auto()


_BEFORE_THE_TRIGGER = (Timing.BEFORE_THE_BELL, Timing.BEFORE_THE_STOCK, Timing.A_HAIR_BEFORE_THE_STOCK)


@dataclass(frozen=True)
class Fault:
    story: str  # of a flaw, its name in the truth table
    codes: str = ""  # separated by spaces
    run: Conduct = act.open_properly
    timing: Timing = Timing.ON_TIME
    explained_by: str | None = None
    gap: str | None = None
    lost_feed: str | None = None  # none of the series' rows in it reach the archive
    eras: tuple[Era, ...] = tuple(Era)
    unconfirmed: bool = False  # under Pillar, only an unconfirmed clause forbids it
    venues: tuple[str, ...] = OPTION_VENUES

    def suits(self, session: Session, venue: str, sequence: int) -> bool:
        if sequence and (self.timing in _BEFORE_THE_TRIGGER or self.gap or self.explained_by == "notice"):
            return False
        return venue in self.venues and session.era(venue) in self.eras

    def explanation(self, era: Era) -> str | None:
        return self.explained_by or ("unconfirmed_rule" if self.unconfirmed and era is Era.PILLAR else None)


_LATE = Fault("Opened long after it was ready", "LATE_OPEN", timing=Timing.LATE, unconfirmed=True)
_WIDE = Fault(
    "Ran an auction on an NBBO beyond the legal width", "WIDE_AUCTION", act.auction_wide, unconfirmed=True
)
_MISPRICED = Fault(
    "Priced the auction away from the midpoint",
    "PRICE_DEVIATION",
    act.auction_at_a_wrong_price,
    unconfirmed=True,
)
_SKIPPED = Fault("Opened on a quote although orders could trade", "MISSED_AUCTION", act.skip_the_auction)
_OUT_OF_TURN = Fault(
    "Filled a later order ahead of an earlier",
    "PRIORITY_VIOLATION",
    act.fill_the_later_order,
    unconfirmed=True,
)
_NEVER = Fault("Never opened", "NEVER_OPENED", timing=Timing.NEVER, unconfirmed=True)

# Faults of a single series.
SLIPS = (
    _LATE,
    _WIDE,
    _MISPRICED,
    _SKIPPED,
    _OUT_OF_TURN,
    _NEVER,
    Fault(
        "Opened before the bell",
        "EARLY_OPEN",
        timing=Timing.BEFORE_THE_BELL,
        eras=_FROM_2016,
        unconfirmed=True,
    ),
    Fault(
        "Opened before the stock did",
        "NO_UNDERLYING_TRIGGER",
        timing=Timing.BEFORE_THE_STOCK,
        unconfirmed=True,
    ),
    Fault(
        "Opened a few milliseconds before the stock's opening was stamped",
        "NO_UNDERLYING_TRIGGER",
        timing=Timing.A_HAIR_BEFORE_THE_STOCK,
        explained_by="trigger_timing",
    ),
    Fault("Matched two orders while closed", "TRADED_WHILE_CLOSED", act.trade_while_closed),
    Fault("Opened with no offer anywhere", "NO_VALID_NBBO", act.open_with_no_offer, eras=_BEFORE_PILLAR),
    Fault("Opened on a crossed NBBO", "NO_VALID_NBBO", act.open_crossed, eras=_ONLY_2016),
    Fault("Opened on a quote six dollars wide", "WIDE_OPEN", act.open_very_wide, unconfirmed=True),
    Fault(
        "Ran an auction just as the NBBO widened",
        "WIDE_AUCTION",
        act.auction_as_it_widens,
        eras=_BEFORE_PILLAR,
        explained_by="nbbo_timing",
    ),
    Fault(
        "Priced the auction on an NBBO that had just moved",
        "OUTSIDE_NBBO PRICE_DEVIATION",
        act.auction_as_it_jumps,
        explained_by="nbbo_timing",
        eras=_ONLY_2016,
    ),
    Fault(
        "Froze its book just before two orders arrived",
        "VOLUME_DEVIATION",
        act.auction_as_orders_arrive,
        explained_by="book_timing",
        eras=_FROM_2016,
    ),
    Fault(
        "Priced the auction above the national best offer",
        "OUTSIDE_NBBO PRICE_DEVIATION",
        act.auction_above_the_offer,
        eras=_FROM_2016,
    ),
    Fault(
        "Ran an auction between two all-or-none orders",
        "UNEXPECTED_AUCTION INELIGIBLE_FILL",
        act.auction_contingent_orders,
        eras=_BEFORE_PILLAR,
    ),
    Fault("Split the auction between two prices", "MULTIPLE_PRICES", act.auction_at_two_prices),
    Fault("Matched half of what could trade", "VOLUME_DEVIATION", act.auction_too_few),
    Fault(
        "Let an all-or-none order into the auction",
        "INELIGIBLE_FILL",
        act.fill_a_contingent_order,
        eras=_BEFORE_PILLAR,
    ),
    Fault("Filled a buy order above its limit", "LIMIT_VIOLATION", act.fill_through_a_limit),
    Fault(
        "Left an opening-only order to trade afterwards",
        "OPENING_ONLY_TRADED_LATE",
        act.leave_an_opening_order_resting,
        venues=(ARCA_OPTIONS,),
        unconfirmed=True,
    ),
    Fault("Priced the auction where fewer contracts trade", "PRICE_DEVIATION", act.auction_where_fewer_trade),
    Fault(
        "Left an Imbalance Offset order unfilled",
        "VOLUME_DEVIATION",
        act.ignore_an_offset_order,
        eras=_ONLY_PILLAR,
        unconfirmed=True,
    ),
    Fault(
        "Left a market order in a crossed book",
        "LEFTOVER_STRANDED",
        act.strand_a_market_order,
        eras=_FROM_2016,
        unconfirmed=True,
    ),
    Fault(
        "Left an order locking the national offer",
        "LEFTOVER_STRANDED",
        act.strand_a_marketable_order,
        unconfirmed=True,
    ),
    Fault("Dropped day orders as it opened", "LEFTOVER_CANCELLED", act.drop_a_day_order, unconfirmed=True),
    Fault(
        "Filled a leftover above the national offer",
        "LEFTOVER_TRADED_THROUGH",
        act.trade_a_leftover_through,
        eras=_FROM_2016,
    ),
    Fault("Printed a trade that never was while closed", "UNBACKED_PRINT", act.print_while_closed),
    Fault("Printed an opening trade with no auction", "UNBACKED_PRINT", act.print_an_opening_with_no_auction),
    Fault("Reported the auction to OPRA twice", "TAPE_MISMATCH", act.report_twice),
    Fault("The archive lost the entries of two orders", run=act.lose_an_entry, gap="incomplete_book"),
    Fault("The archive lost the series' open row", run=act.lose_the_open_row, gap="no_status"),
    Fault("The archive lost the series' orders", gap="no_orders", lost_feed=ORDERS.name),
    Fault("The archive lost the series' quotes", gap="no_quotes", lost_feed=OPRA_QUOTES.name),
)

# Faults of an engine, which strike many series of one class on one venue.
INCIDENTS = (
    _MISPRICED,
    replace(_LATE, story="Delayed the class under a notice", explained_by="notice", eras=_ONLY_2016),
    _SKIPPED,
    _OUT_OF_TURN,
    replace(_WIDE, story="Ran wide auctions under a notice", explained_by="notice", eras=_ONLY_2016),
    _NEVER,
)

# The NBBO was there to be seen, or the venue said that the halt was over, and still the series stayed closed.
REOPENINGS = (
    replace(_LATE, story="Re-opened long after the halt was lifted"),
    replace(_NEVER, story="Never re-opened after the halt was lifted"),
)

# These seldom make a difference, so they are tried more often.
_ELUSIVE = (
    Fault("priority", run=flaws.fill_the_latest_first),
    Fault("ignored_offset", run=flaws.ignore_offset_orders, eras=_ONLY_PILLAR),
    Fault("stale_nbbo_200ms", run=flaws.stale_nbbo(200 * MILLISECOND)),
    Fault("stale_nbbo_2s", run=flaws.stale_nbbo(2 * SECOND)),
    Fault("stranded", run=flaws.then(flaws.strand)),
    Fault("traded_through", run=flaws.then(flaws.sweep_the_book)),
)
FLAWS = (
    *_ELUSIVE * 2,
    Fault("wrong_price", run=flaws.price_a_tick_off),
    Fault("fewer_contracts", run=flaws.price_for_fewer_contracts),
    Fault("outside_nbbo", run=flaws.price_outside_the_nbbo),
    Fault("skipped_auction", run=flaws.skip_the_auction),
    Fault("stale_book", run=flaws.stale_book(500 * MILLISECOND)),
    Fault("unbacked_print", run=flaws.print_a_phantom("regular")),
    Fault("unbacked_opening_print", run=flaws.print_a_phantom("opening")),
    Fault("cancelled", run=flaws.then(flaws.drop_day_orders)),
)
REOPENING_FLAWS = (
    Fault("reopened_late", run=Opening.right_fills, timing=Timing.LATE),
    Fault("never_reopened", timing=Timing.NEVER),
)
