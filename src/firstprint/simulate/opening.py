"""One opening as the simulated exchange runs it. Faults are other ways of using the same steps."""

from dataclasses import dataclass
from random import Random

from firstprint.market.clock import DAY, HOUR, MICROSECOND, MILLISECOND, SECOND
from firstprint.simulate.book import OPPOSITE, Book
from firstprint.simulate.grid import Grid
from firstprint.simulate.matching import Fill, Order, amended_prices, earlier_prices, match
from firstprint.simulate.nbbo import Nbbo, Quote
from firstprint.simulate.session import between

SIZES = (1, 1, 2, 2, 3, 5, 5, 10, 10, 15, 20, 25, 50, 100)
_MONDAY = 0


@dataclass
class Opening:
    book: Book
    grid: Grid
    nbbo: Nbbo
    sequence: int
    entry_starts: int
    at: int

    @property
    def dice(self) -> Random:
        return self.book.dice

    @property
    def market(self) -> Quote:
        return self.nbbo.at(self.at)

    @property
    def entry_ends(self) -> int:
        return self.at - 2 * SECOND

    def entry_time(self, after: int | None = None) -> int:
        """A moment before the opening, more often late than early."""
        start = self.entry_starts if after is None else after
        return max(between(self.dice, start, self.entry_ends) for _ in range(3))

    def away(self, side: str, ticks: int) -> int:
        """The price so many increments behind the NBBO on that side; negative is ahead of it."""
        bid, ask = self.market
        return self.grid.step(bid, -ticks) if side == "buy" else self.grid.step(ask, ticks)

    def gather_resting_interest(self) -> None:
        """Quotes and orders at or behind the NBBO, of which none can trade with another."""
        dice = self.dice
        for behind, maker in enumerate(dice.sample(range(1, 13), dice.randint(1, 3))):
            bid, ask = self.away("buy", behind), self.away("sell", behind)
            self.book.quote(self.entry_time(), f"MM{maker:02d}", bid, ask, 10 * dice.randint(1, 5))
        for _ in range(dice.randint(0, 5)):
            side = dice.choice(("buy", "sell"))
            if price := self.away(side, dice.randint(0, 6)):
                self._rest_an_order(side, price)

    def _rest_an_order(self, side: str, price: int) -> None:
        dice, book, size = self.dice, self.book, self.dice.choice(SIZES)
        ts, chance = self.entry_time(), dice.random()
        if chance < 0.2 and self.sequence == 0:
            days = 3 if book.session.day.weekday() == _MONDAY else 1
            yesterday = book.session.at(10) - days * DAY
            book.enter(between(dice, yesterday, yesterday + 3 * HOUR), side, price, size, tif="gtc")
        elif chance < 0.4:
            first_price = dice.choice((price, self.grid.step(price, 1)))
            order = book.enter(ts, side, first_price, dice.choice(SIZES))
            book.replace(self.entry_time(after=ts), order, price, size)
        elif chance < 0.55:
            order = book.enter(ts, side, self.away(OPPOSITE[side], 0) or None, size)
            book.cancel(self.entry_time(after=ts), order)
        else:
            book.enter(ts, side, price, size, contingency="aon" if chance > 0.96 else None)

    def gather_eager_interest(self) -> None:
        """Orders that want to trade at the opening."""
        dice = self.dice
        for side in ("buy", "sell", *dice.choices(("buy", "sell"), k=dice.randint(0, 3))):
            price = None if dice.random() < 0.4 else dice.choice(self.grid.prices(*self.market))
            tif = "opg" if dice.random() < 0.2 else "day"
            self.book.enter(self.entry_time(), side, price, dice.choice(SIZES), tif=tif)

    def market_pair(self) -> tuple[Order, Order]:
        """A market buy and a market sell of one size, which can trade at any price."""
        size = self.dice.choice((4, 5, 10, 12, 20, 40, 75))
        buy, sell = (self.book.enter(self.entry_time(), side, None, size) for side in ("buy", "sell"))
        return buy, sell

    def right_prices(self) -> list[int]:
        if self.book.session.amended:
            return amended_prices(self.book.orders, self.grid, self.market)
        return earlier_prices(self.book.orders, self.grid, self.nbbo.first, self.market)

    def right_fills(self) -> list[Fill]:
        prices = self.right_prices()
        return match(self.book.orders, self.dice.choice(prices)) if prices else []

    def open(self, fills: list[Fill]) -> None:
        """Make these fills, announce the open, and cancel what may not rest."""
        book = self.book
        for fill in fills:
            book.fill(self.at, "auction_fill", fill)
            if fill.order.side == "buy":
                book.report(self.at, fill.price, fill.quantity, "reopening" if self.sequence else "regular")
        # The engine matches first and announces afterwards.
        book.announce(self.at + (150 * MICROSECOND if fills else 0), "open")
        for order in list(book.orders):
            if order.tif == "opg" or order.accepts(self.away(OPPOSITE[order.side], 0)):
                book.cancel(self.at + MILLISECOND, order)
