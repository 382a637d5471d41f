"""An open series on one venue: it trades or routes whatever is marketable, and shows its quote on OPRA."""

from collections.abc import Callable

from firstprint.simulate import matching
from firstprint.simulate.book import Book
from firstprint.simulate.events import Events
from firstprint.simulate.grid import Grid, Quote
from firstprint.simulate.matching import SIDES, Fill, Order


class Trading:
    def __init__(self, book: Book, grid: Grid, events: Events, show: Callable[[Quote], None]) -> None:
        self.running = False
        self.away = Quote()  # the best of every other market, as last heard
        self._book, self._grid, self._events, self._show = book, grid, events, show
        self._collars = Quote()
        self._shown = Quote()

    def start(self, collars: Quote) -> None:
        self.running, self._collars = True, collars
        self.work()

    def stop(self) -> None:
        self.running = False
        self._publish(Quote())

    def hear(self, away: Quote) -> None:
        self.away = away
        together = away.best_with(self._shown)
        if together.bid >= together.ask:
            self.work()

    def allows(self, price: int) -> bool:
        """Whether a trade here at this price would trade through no other market."""
        bid, ask = self._bounds
        return bid <= price <= ask

    def slid(self, side: str, price: int) -> int:
        """A quote's price, moved back until it locks neither this book nor another market."""
        facing = self.running and self.away.best_with(matching.top(self._book.orders)).facing(side)
        if not facing:
            return price
        return (
            min(price, self._grid.step(facing, -1))
            if side == "buy"
            else max(price, self._grid.step(facing, 1))
        )

    def work(self) -> None:
        if self.running:
            while self._work_one():
                pass
            self._publish(matching.top(self._book.orders))

    def marketable(self) -> list[Order]:
        """Those of the best buy and sell that could trade with each other or with another market."""
        buy, sell = (matching.best(self._book.orders, side) for side in SIDES)
        if buy and sell and matching.meet(buy, sell):
            return [buy, sell]
        return [order for order in (buy, sell) if order and self._is_routable(order)]

    @property
    def _bounds(self) -> Quote:
        """With no other market, the opening's collars go on protecting the book."""
        return self.away if self.away.ask else self._collars

    def _is_routable(self, order: Order) -> bool:
        facing = self.away.facing(order.side)
        return facing > 0 and order.accepts(facing)

    def _work_one(self) -> bool:
        book, now = self._book, self._events.now
        orders = book.orders
        buy, sell = matching.best(orders, "buy"), matching.best(orders, "sell")
        crossed = False
        if buy and sell and matching.meet(buy, sell):
            crossed = True
            if price := self._meeting_price(buy, sell):
                book.match(now, (buy, sell), price)
                return True
        first = [order for order in (buy, sell) if order]
        for order in first:
            if self._is_routable(order) and order.type != "quote":
                # The fill comes back from the other market, which prints it.
                book.fill(now, "fill", Fill(order, self.away.facing(order.side), order.quantity))
                return True
        for order in first:
            beyond_the_collar = crossed and order.accepts(self._bounds.facing(order.side))
            if order.price is None or beyond_the_collar or self._is_routable(order):
                book.cancel(now, order, "protection")
                return True
        return False

    def _meeting_price(self, buy: Order, sell: Order) -> int:
        """The earlier order's limit, or the nearest price to it that both accept and no market beats."""
        bid, ask = self._bounds
        low, high = max(bid, sell.price or 0), min(ask, buy.price or ask)
        earlier, later = sorted((buy, sell), key=lambda order: order.ranked_at)
        return max(low, min(earlier.price or later.price or high, high)) if low <= high else 0

    def _publish(self, quote: Quote) -> None:
        if quote != self._shown:
            self._shown = quote
            self._show(quote)
