"""One opening, from the moment at which its engine froze the book. Faults are other ways of running it."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from firstprint.simulate.book import Book
from firstprint.simulate.continuous import Trading
from firstprint.simulate.grid import Grid, Quote
from firstprint.simulate.matching import Fill
from firstprint.simulate.nbbo import Nbbo
from firstprint.simulate.texts import Text, View


def _go_on(opening: "Opening", now: int) -> int:
    return 0


@dataclass
class Opening:
    book: Book
    text: Text
    nbbo: Nbbo
    trading: Trading
    view: View
    at: int  # T
    expires_orders: bool = True  # whether what is left of opening-only orders is cancelled
    # Acts on the leftovers before the engine works them, and says how long it is then to wait.
    afterwards: Callable[["Opening", int], int] = _go_on
    spoiled: bool = False  # a flaw of the engine made a difference

    @property
    def dice(self) -> Random:
        return self.book.dice

    @property
    def grid(self) -> Grid:
        return self.text.grid

    @property
    def market(self) -> Quote:
        return self.text.collars(self.view)

    def right_prices(self) -> list[int]:
        return self.text.prices(self.view)

    def right_fills(self) -> list[Fill]:
        return self.fills_on(self.view)

    def fills_on(self, view: View) -> list[Fill]:
        prices = self.text.prices(view)
        return self.fills_at(self.dice.choice(prices), view) if prices else []

    def fills_at(self, price: int, view: View | None = None) -> list[Fill]:
        return self.text.allocate((view or self.view).orders, price)
