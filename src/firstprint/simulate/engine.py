"""One venue's engine for one series. It waits for a market that it may open on, opens, and trades."""

from collections.abc import Callable

from firstprint.market.clock import MICROSECOND, MILLISECOND
from firstprint.simulate.book import Book
from firstprint.simulate.clocks import BEAT, Latency
from firstprint.simulate.continuous import Trading
from firstprint.simulate.events import Events
from firstprint.simulate.grid import Quote
from firstprint.simulate.matching import Fill, Order
from firstprint.simulate.nbbo import Nbbo
from firstprint.simulate.opening import Opening
from firstprint.simulate.texts import Text, View

# Chooses an opening's fills, and may change what follows them.
Conduct = Callable[[Opening], list[Fill]]

_REACTION = 41 * MICROSECOND  # off the beat
_ANNOUNCING = 150 * MICROSECOND
_TURNING_TO_LEFTOVERS = 201 * MICROSECOND  # back on the beat


class Engine:
    def __init__(
        self, book: Book, text: Text, nbbo: Nbbo, events: Events, latency: Latency, *, on_opra: bool
    ) -> None:
        """Without `on_opra`, the venue's own quote is kept out of the NBBO."""
        self.book, self.text, self.events = book, text, events
        self.trading = Trading(book, text.grid, events, self._show if on_opra else lambda _: None)
        self.openings: dict[int, Opening] = {}  # by sequence
        self._nbbo, self._latency = nbbo, latency
        self._heard = Quote()
        self._multiplier = 1
        self._sequence = self._trigger = 0
        self._conduct: Conduct | None = None  # set while the series waits to open
        self._deciding = self._opened = False
        nbbo.subscribe(book.venue, latency.feed, self._hear)

    def enter(self, order: Order) -> None:
        if not (self._opened and order.tif == "opg"):
            self.book.enter(self.events.now, order)
            self._react()

    def replace(self, order: Order, price: int, quantity: int) -> None:
        if standing := self.book.current(order):
            self.book.replace(self.events.now, standing, price, quantity)
            self._react()

    def cancel(self, order: Order) -> None:
        if standing := self.book.current(order):
            self.book.cancel(self.events.now, standing)
            self._react()

    def set_multiplier(self, multiplier: int) -> None:
        self._multiplier = multiplier
        self._react()

    def halt(self) -> None:
        self._opened = False
        self.trading.stop()
        self.book.announce(self.events.now, "halt")
        self.events.at(self.events.now + MILLISECOND, self.book.pull_quotes, self.events.now + MILLISECOND)

    def arm(self, sequence: int, trigger: int, conduct: Conduct) -> None:
        """From now on, open as soon as the rule allows."""
        self._sequence, self._trigger, self._conduct = sequence, trigger, conduct
        for timer in self.text.timers:
            self.events.at(trigger + timer, self._react)
        self._react()

    def _hear(self, nbbo: Quote, away: Quote) -> None:
        self._heard = nbbo
        self.trading.hear(away)
        self._reconsider()

    def _show(self, quote: Quote) -> None:
        self.events.at(self.events.now + self._latency.publishing, self._nbbo.update, self.book.venue, quote)

    def _react(self) -> None:
        self.trading.work()
        self._reconsider()

    def _reconsider(self) -> None:
        if self._conduct and not self._deciding:
            self._deciding = True
            self.events.at(self.events.now // BEAT * BEAT + _REACTION, self._decide)

    def _decide(self) -> None:
        """Freeze the book, if the series may open. Messages go on arriving until the auction is made."""
        now, self._deciding = self.events.now, False
        view = View(
            self.book.orders, self._heard, self._nbbo.first_valid, now - self._trigger, self._multiplier
        )
        if not self._conduct or not self.text.may_open(view):
            return
        if unwanted := self.text.to_cancel_first(view):
            for order in unwanted:
                self.book.cancel(now, order, "protection")
            self._react()
            return
        opening = Opening(self.book, self.text, self._nbbo, self.trading, view, now + self._latency.matching)
        self.openings[self._sequence] = opening
        self.events.at(opening.at, self._open, opening, self._conduct)
        self._conduct = None

    def _open(self, opening: Opening, conduct: Conduct) -> None:
        book, fills = self.book, conduct(opening)
        for fill in fills:
            book.fill(opening.at, "auction_fill", fill)
            if fill.order.side == "buy":
                book.report(
                    opening.at, fill.price, fill.quantity, "reopening" if self._sequence else "regular"
                )
        # The engine matches first and announces afterwards.
        book.announce(opening.at + (_ANNOUNCING if fills else 0), "open")
        self.events.at(opening.at + _TURNING_TO_LEFTOVERS, self._turn_to_leftovers, opening)

    def _turn_to_leftovers(self, opening: Opening) -> None:
        now, self._opened = self.events.now, True
        for order in self.book.orders:
            if order.tif == "opg" and opening.expires_orders:
                self.book.cancel(now, order, "expired")
        pause = opening.afterwards(opening, now)
        self.events.at(now + pause, self.trading.start, self.text.collars(opening.view))
