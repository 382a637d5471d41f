"""The simulated exchange's own price increments and legal widths, kept apart from the rulebook's."""

from dataclasses import dataclass
from typing import NamedTuple

from firstprint.market.prices import CENT, DOLLAR

_BREAK = 3 * DOLLAR
# The highest bid of each tier and its legal width, in cents.
_LEGAL_WIDTHS = ((199, 25), (500, 40), (1_000, 50), (2_000, 80))


class Quote(NamedTuple):
    """A side with no price is 0."""

    bid: int = 0
    ask: int = 0

    @property
    def valid(self) -> bool:
        return self.ask > 0 and self.bid <= self.ask

    @property
    def width(self) -> int:
        return self.ask - self.bid

    @property
    def legal_width(self) -> int:
        return next((width * CENT for most, width in _LEGAL_WIDTHS if self.bid <= most * CENT), DOLLAR)

    def facing(self, side: str) -> int:
        """The price that an order on this side would trade at."""
        return self.ask if side == "buy" else self.bid

    def best_with(self, other: "Quote") -> "Quote":
        return Quote(max(self.bid, other.bid), min(self.ask or other.ask, other.ask or self.ask))


@dataclass(frozen=True)
class Grid:
    fine: int
    coarse: int

    def floor(self, price: int) -> int:
        return price - price % (self.fine if price < _BREAK else self.coarse)

    def ceiling(self, price: int) -> int:
        return price + -price % (self.fine if price < _BREAK else self.coarse)

    def step(self, price: int, ticks: int) -> int:
        """The price so many increments away, stopping at 0."""
        for _ in range(abs(ticks)):
            price = self.ceiling(price + 1) if ticks > 0 else self.floor(max(price - 1, 0))
        return price

    def prices(self, low: int, high: int) -> list[int]:
        """Every price above 0 from `low` to `high`, both included."""
        found = [self.ceiling(max(low, 1))]
        while found[-1] <= high:
            found.append(self.step(found[-1], 1))
        return found[:-1]


GRIDS = {
    "standard": Grid(5 * CENT, 10 * CENT),
    "penny": Grid(CENT, 5 * CENT),
    "penny_all": Grid(CENT, CENT),
}

# Wider than any legal width, class relief included, and still narrow enough to open on a quote.
TOO_WIDE_FOR_AN_AUCTION = 2 * DOLLAR
TOO_WIDE_TO_OPEN = 6 * DOLLAR
WIDEST_OPEN = 5 * DOLLAR
WIDTH_RELIEF = 150 * CENT
