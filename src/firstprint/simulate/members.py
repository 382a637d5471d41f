"""What a venue's members send it in one series: orders, quotes, and changes of mind."""

from firstprint.market.clock import DAY, HOUR, MICROSECOND, MILLISECOND, SECOND
from firstprint.simulate import matching
from firstprint.simulate.away import Market, Span
from firstprint.simulate.clocks import between
from firstprint.simulate.engine import Engine
from firstprint.simulate.grid import Quote
from firstprint.simulate.matching import OPPOSITE, SIDES, Order
from firstprint.simulate.pillar import IMBALANCE_OFFSET
from firstprint.simulate.session import Era

SIZES = (1, 1, 2, 2, 3, 5, 5, 10, 10, 15, 20, 25, 50, 100)
_MONDAY = 0
_LATE_MAKERS_SHARE = 0.04


class Maker:
    """A market maker that quotes so many increments behind the market."""

    def __init__(self, engine: Engine, name: str, behind: int) -> None:
        self._engine, self._name, self._behind = engine, name, behind
        self._sides: dict[str, Order] = {}
        self._quote = Quote()

    def follow(self, market: Quote, improves: bool) -> None:
        """The leader follows every move. The others do only when the market has passed them."""
        engine, grid, dice = self._engine, self._engine.text.grid, self._engine.book.dice
        passed = self._quote.bid > market.bid or self._quote.ask < market.ask
        if self._behind and not passed and dice.random() < 0.7:
            return
        bid, ask = grid.step(market.bid, -self._behind), grid.step(market.ask, self._behind)
        if improves and not self._behind and grid.step(bid, 1) < ask:
            bid, ask = dice.choice(((grid.step(bid, 1), ask), (bid, grid.step(ask, -1))))
        # The side that gives way moves first, so that the quote never crosses itself.
        sides = (("sell", ask), ("buy", bid)) if ask > self._quote.ask else (("buy", bid), ("sell", ask))
        self._quote, new_id = Quote(bid, ask), None
        for side, wanted in sides:
            price = engine.trading.slid(side, wanted)
            standing = engine.book.current(self._sides[side]) if side in self._sides else None
            if standing and not price:
                engine.cancel(standing)
            elif standing and price != standing.price:
                engine.replace(standing, price, 10 * dice.randint(1, 5))
            elif price and not standing:
                new_id = new_id or engine.book.session.next_id()
                size = 10 * dice.randint(1, 5)
                self._sides[side] = Order(new_id, side, "quote", price, size, "market_maker", self._name)
                engine.enter(self._sides[side])


class Members:
    """One span's messages, each queued for the moment at which it arrives."""

    def __init__(self, engine: Engine, span: Span, market: Market) -> None:
        self._engine, self._span, self._market = engine, span, market
        self._book, self._dice, self._at = engine.book, engine.book.dice, engine.events.at
        self._session, self._grid = engine.book.session, engine.text.grid
        self._on_pillar = self._session.era(engine.book.venue) is Era.PILLAR

    def make_markets(self, lively: bool) -> None:
        dice, span, moves = self._dice, self._span, self._market.moves
        arrives = moves[0].ts
        if lively and span.sequence == 0 and dice.random() < _LATE_MAKERS_SHARE:
            arrives = span.trigger + between(dice, 5 * SECOND, 90 * SECOND)
        standing = [move for move in moves if move.ts <= arrives][-1]._replace(ts=arrives)
        slowest = 3 * MILLISECOND if self._session.messy else 0
        for behind, number in enumerate(dice.sample(range(1, 13), dice.randint(1, 3))):
            maker = Maker(self._engine, f"MM{number:02d}", behind)
            for move in (standing, *(move for move in moves if move.ts > arrives)):
                ts = move.ts + between(dice, -500 * MICROSECOND, slowest)
                self._at(ts, maker.follow, move.quote, lively and dice.random() < 0.2)

    def rest_orders(self) -> None:
        """Orders at or behind the market, of which none can trade with another."""
        for _ in range(self._dice.randint(0, 5)):
            side = self._dice.choice(SIDES)
            if price := self._behind(side, self._dice.randint(0, 6)):
                self._rest_an_order(side, price)

    def _rest_an_order(self, side: str, price: int) -> None:
        dice, engine, draft = self._dice, self._engine, self._book.draft
        ts, chance, size = self._entry_time(), dice.random(), dice.choice(SIZES)
        if chance < 0.2 and self._span.entry_starts < self._session.at(9):
            days = 3 if self._session.day.weekday() == _MONDAY else 1
            ts = self._session.at(10) - days * DAY + between(dice, 0, 3 * HOUR)
            order = draft(side, price, size, tif="gtc")
        elif chance < 0.4:
            order = draft(side, dice.choice((price, self._grid.step(price, 1))), dice.choice(SIZES))
            self._at(self._entry_time(after=ts), engine.replace, order, price, size)
        elif chance < 0.55:
            order = draft(side, self._behind(OPPOSITE[side], 0) or None, size)
            self._at(self._entry_time(after=ts), engine.cancel, order)
        else:
            order = draft(side, price, size, contingency="aon" if chance > 0.96 else None)
        self._at(ts, engine.enter, order)

    def send_market_pair(self) -> None:
        size = self._dice.choice(SIZES)
        for side in SIDES:
            self._at(self._entry_time(), self._engine.enter, self._book.draft(side, None, size))

    def send_eager_orders(self) -> None:
        """Orders that want to trade at the opening. On a messy day some come or go at the last moment."""
        dice, engine = self._dice, self._engine
        limits = self._grid.prices(self._behind("buy", 1), self._behind("sell", 1))
        for side in (*SIDES, *dice.choices(SIDES, k=dice.randint(0, 4))):
            price, size = None if dice.random() < 0.3 else dice.choice(limits), dice.choice(SIZES)
            tif = "opg" if dice.random() < 0.2 else "day"
            display = size // 5 if price and size >= 10 and dice.random() < 0.3 else None
            order = self._book.draft(side, price, size, tif=tif, display=display)
            chance = dice.random() if self._session.messy else 1
            self._at(self._last_moment() if chance < 0.15 else self._entry_time(), engine.enter, order)
            if 0.15 <= chance < 0.25:
                self._at(self._last_moment(), engine.cancel, order)
        if self._on_pillar and dice.random() < 0.4:
            side, price, size = dice.choice(SIDES), dice.choice(limits), dice.choice(SIZES)
            order = self._book.draft(side, price, size, tif="opg", contingency=IMBALANCE_OFFSET)
            self._at(self._entry_time(), engine.enter, order)

    def trade(self, activity: float) -> None:
        """Takers and complex orders just after the open, and a taker after each later move."""
        dice, market = self._dice, self._market
        later = [move.ts for move in market.moves if move.ts > market.settles_at + 10 * SECOND]
        stamps = [ts + between(dice, SECOND, 5 * SECOND) for ts in later]
        if dice.random() < 0.3 * activity:
            stamps.append(market.settles_at + between(dice, 0, 3 * SECOND))
        if self._session.messy and dice.random() < 0.1:
            # Its print reaches OPRA when the series is halted, if it halts.
            stamps.append(self._span.ends - 2 * MILLISECOND)
        for ts in stamps:
            self._at(ts, self._take, dice.choice(SIDES), dice.choice(SIZES))
        if dice.random() < 0.1 * activity:
            self._at(market.settles_at + between(dice, 0, 3 * SECOND), self._print_a_leg)

    def _take(self, side: str, size: int) -> None:
        trading, resting = self._engine.trading, matching.best(self._book.orders, side)
        if trading.running and resting and resting.price and trading.allows(resting.price):
            self._book.take(self._engine.events.now, resting, resting.price, min(resting.quantity, size))
            trading.work()

    def _print_a_leg(self) -> None:
        """Complex orders trade on a book of their own, which the order feed does not show."""
        if self._engine.trading.running:
            price = self._dice.choice(self._grid.prices(*self._market.settled))
            self._book.report(self._engine.events.now, price, self._dice.choice(SIZES), "complex")

    def _behind(self, side: str, ticks: int) -> int:
        bid, ask = self._market.settled
        return self._grid.step(bid, -ticks) if side == "buy" else self._grid.step(ask, ticks)

    def _entry_time(self, after: int | None = None) -> int:
        """A moment well before any opening, more often late than early."""
        start = self._span.entry_starts if after is None else after
        end = self._market.moves[0].ts
        return max(between(self._dice, start, end) for _ in range(3))

    def _last_moment(self) -> int:
        return self._market.settles_at + between(self._dice, -500 * MILLISECOND, 300 * MILLISECOND)
