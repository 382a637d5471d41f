"""One option class's day on both venues."""

from collections.abc import Mapping
from random import Random

from firstprint.market.clock import MICROSECOND, MILLISECOND, MINUTE, SECOND
from firstprint.market.feeds import CLASSES, LISTINGS, NOTICES, OPRA_QUOTES, WIDTH_MULTIPLIERS
from firstprint.market.venues import ARCA_OPTIONS, OPTION_VENUES
from firstprint.simulate.away import Market, Move, Span, plan_market, still_market
from firstprint.simulate.book import Book
from firstprint.simulate.clocks import Latency, between
from firstprint.simulate.engine import Engine
from firstprint.simulate.events import Events
from firstprint.simulate.faults import Fault, Timing
from firstprint.simulate.floor import FloorTrade, cross
from firstprint.simulate.grid import Quote
from firstprint.simulate.members import Members
from firstprint.simulate.nbbo import OTHER_EXCHANGES, Nbbo
from firstprint.simulate.opening import Opening
from firstprint.simulate.pillar import AmericanPillar, ArcaPillar
from firstprint.simulate.planting import Placement, listed_late
from firstprint.simulate.records import PLANTED, TRUTH, Records
from firstprint.simulate.session import Era, Session
from firstprint.simulate.stock import Stock, record_stock
from firstprint.simulate.texts import EarlierText, Text
from firstprint.simulate.universe import OptionClass, Series

# On a tidy day the venues open a class well apart, so that a quote flashed at one misses the other.
_TIDY_DELAYS = ((400 * MILLISECOND, 700 * MILLISECOND), (1200 * MILLISECOND, 1900 * MILLISECOND))
_MESSY_DELAYS = ((5 * MILLISECOND, 250 * MILLISECOND),) * 2
_PER_SERIES = 180 * MICROSECOND
_MULTIPLIED_SHARE = 0.3


class ClassDay:
    def __init__(
        self, session: Session, option_class: OptionClass, stock: Stock, crosses: Mapping[str, FloorTrade]
    ) -> None:
        self._session, self._class, self._stock, self._crosses = session, option_class, stock, crosses
        self._records = Records()
        self._dice: Random = session.dice(f"exchange {option_class.index}")
        venues = self._dice.sample(OPTION_VENUES, len(OPTION_VENUES))
        delays = _MESSY_DELAYS if session.messy else _TIDY_DELAYS
        self._delays = {v: between(self._dice, *span) for v, span in zip(venues, delays, strict=True)}
        # Beyond the grace for opening, and any wait for market makers.
        self._holdup = between(self._dice, 130 * SECOND, 200 * SECOND)
        self._listed_late = listed_late(option_class, stock)
        self._multipliers = {venue: self._plan_multipliers(venue) for venue in OPTION_VENUES}

    def run(self, placements: Mapping[str, Placement]) -> Records:
        option_class, root = self._class, self._class.root
        self._records.add(
            CLASSES,
            root=root,
            underlying=root,
            primary_market=option_class.primary_market,
            increments=option_class.increments,
            legal_width=option_class.legal_width,
        )
        record_stock(self._records, self._session, option_class, self._stock)
        for venue, changes in self._multipliers.items():
            for ts, multiplier in changes:
                self._records.add(WIDTH_MULTIPLIERS, ts=ts, venue=venue, root=root, multiplier=multiplier)
        for series in option_class.chain:
            self._run_series(series, placements.get(series.symbol))
        for fault, venue, _ in {placements[s.symbol] for s in option_class.chain if s.symbol in placements}:
            if fault.explained_by == "notice":
                start = self._session.at(9, 30)
                span = {"start": start, "end": start + 10 * MINUTE}
                reason = "Simulated: unusual market conditions"
                self._records.add(NOTICES, venue=venue, root=root, codes=fault.codes, reason=reason, **span)
        return self._records

    def _plan_multipliers(self, venue: str) -> list[tuple[int, int]]:
        """Width relief for the morning, granted overnight or once the class is slow to open."""
        session, dice = self._session, self._dice
        if (
            session.era(venue) is not Era.PILLAR
            or self._class.legal_width
            or dice.random() > _MULTIPLIED_SHARE
        ):
            return []
        slow = self._stock.opens_at + between(dice, 2 * SECOND, 3 * SECOND)
        return [(dice.choice((session.at(6), slow)), dice.randint(2, 4)), (session.at(9, 50), 1)]

    def _run_series(self, series: Series, placement: Placement | None) -> None:
        session, dice, grid = self._session, self._dice, self._class.grid
        events = Events()
        nbbo = Nbbo(events)
        # A fault whose exceptions are foretold needs a market that cannot explain it, or add to it.
        still = still_market(series, grid, dice) if placement and not session.messy else None
        engines = [self._engine(series, venue, nbbo, events, on_opra=not still) for venue in series.venues]
        activity = 1 - series.rank / len(self._class.chain)  # series near the money draw more orders
        listed_at = between(dice, session.at(10, 30), session.at(11)) if series in self._listed_late else None
        spans = self._spans(listed_at)
        for span in spans:
            market = (
                self._still(span, still)
                if still
                else plan_market(session, series, grid, self._stock, span, activity, dice)
            )
            for move in market.moves:
                if move.shown:
                    events.at(move.ts, nbbo.update, OTHER_EXCHANGES, move.quote)
            for engine in engines:
                fault = _fault(placement, engine.book.venue, span)
                self._send_orders(Members(engine, span, market), series, fault, activity, lively=not still)
                self._arm(engine, series, span, fault)
        if listed_at:
            events.at(self._stock.opens_at, nbbo.update, OTHER_EXCHANGES, market.moves[0].quote)
        self._halt(engines, nbbo, events)
        events.run()

        for engine in engines:
            book = engine.book
            self._records.add(LISTINGS, venue=book.venue, symbol=series.symbol, listed_at=listed_at)
            for span in spans:
                self._note(engine, span.sequence, _fault(placement, book.venue, span))
            if book.venue == ARCA_OPTIONS and series.symbol in self._crosses:
                cross(self._crosses[series.symbol], book, nbbo, grid)
        if not placement or placement.fault.lost_feed != OPRA_QUOTES.name:
            ends = self._stock.opens_at + 2 * MINUTE, session.at(15, 55)
            nbbo.record(self._records, series.symbol, dice, session.quotes_per_series * len(engines), ends)

    def _engine(self, series: Series, venue: str, nbbo: Nbbo, events: Events, *, on_opra: bool) -> Engine:
        pillar = ArcaPillar if venue == ARCA_OPTIONS else AmericanPillar
        text = {Era.EARLIER: EarlierText, Era.AMENDED: Text, Era.PILLAR: pillar}[self._session.era(venue)]
        engine = Engine(
            Book(self._records, self._session, self._dice, venue, series.symbol),
            text(self._class.grid, self._class.legal_width),
            nbbo,
            events,
            Latency.drawn(self._dice) if self._session.messy else Latency(),
            on_opra=on_opra,
        )
        for ts, multiplier in self._multipliers[venue]:
            events.at(ts, engine.set_multiplier, multiplier)
        return engine

    def _spans(self, listed_at: int | None) -> list[Span]:
        stock, close = self._stock, self._session.at(15, 55)
        if listed_at:
            return [Span(0, listed_at, listed_at + 20 * SECOND, close, fresh=False)]
        first = Span(0, self._session.at(7, 30), stock.opens_at, close, fresh=True)
        if not (halt := stock.halt):
            return [first]
        second = Span(1, halt.starts + 2 * SECOND, halt.ends, close, fresh=halt.everywhere)
        return [first._replace(ends=halt.starts), second]

    def _still(self, span: Span, quote: Quote) -> Market:
        first = span.trigger - 40 * SECOND if span.sequence else self._session.at(9, 29, 25)
        moves = [Move(first, quote, shown=not self._stock.halted(first)), Move(span.trigger, quote)]
        return Market(moves, span.trigger, quote)

    def _send_orders(
        self, members: Members, series: Series, flaw: Fault | None, activity: float, *, lively: bool
    ) -> None:
        members.make_markets(lively=lively and series.rank > 0)
        members.rest_orders()
        if lively:
            if series.rank == 0:
                members.send_market_pair()
            elif flaw or self._dice.random() < 0.55 * activity:
                members.send_eager_orders()
            members.trade(activity)

    def _arm(self, engine: Engine, series: Series, span: Span, fault: Fault | None) -> None:
        timing = fault.timing if fault else Timing.ON_TIME
        if fault and fault.lost_feed:
            engine.book.lost_feeds.add(fault.lost_feed)
        if timing is not Timing.NEVER:
            turn = series.rank * _PER_SERIES
            ts = {
                Timing.ON_TIME: span.trigger + self._delays[engine.book.venue] + turn,
                Timing.BEFORE_THE_BELL: self._session.at(9, 29, 52) + turn,
                Timing.BEFORE_THE_STOCK: span.trigger - 300 * MILLISECOND + turn,
                Timing.A_HAIR_BEFORE_THE_STOCK: span.trigger - 6 * MILLISECOND,
                Timing.LATE: span.trigger + self._holdup + turn,
            }[timing]
            engine.events.at(
                ts, engine.arm, span.sequence, span.trigger, fault.run if fault else Opening.right_fills
            )

    def _halt(self, engines: list[Engine], nbbo: Nbbo, events: Events) -> None:
        if halt := self._stock.halt:
            for engine in engines:
                events.at(halt.starts, engine.halt)
                if halt.announced:
                    engine.book.announce(halt.ends, "resume")
            if halt.everywhere:
                events.at(halt.starts + 50 * MILLISECOND, nbbo.update, OTHER_EXCHANGES, Quote())

    def _note(self, engine: Engine, sequence: int, fault: Fault | None) -> None:
        about = {"venue": engine.book.venue, "symbol": engine.book.symbol, "sequence": sequence}
        if self._session.messy:
            made_a_difference = fault and (
                fault.timing is not Timing.ON_TIME or engine.openings[sequence].spoiled
            )
            self._records.add(TRUTH, fault=fault.story if fault and made_a_difference else None, **about)
        elif fault:
            explained_by = fault.explanation(self._session.era(engine.book.venue))
            for code in fault.codes.split():
                self._records.add(PLANTED, code=code, explained_by=explained_by, story=fault.story, **about)
            if fault.gap:
                self._records.add(PLANTED, gap=fault.gap, story=fault.story, **about)


def _fault(placement: Placement | None, venue: str, span: Span) -> Fault | None:
    return (
        placement.fault
        if placement and placement.strikes(venue) and placement.sequence == span.sequence
        else None
    )
