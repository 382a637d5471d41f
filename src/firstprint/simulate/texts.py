"""When and how a simulated engine opens a series under the 2016 text, and under the one before it."""

from dataclasses import dataclass
from typing import NamedTuple

from firstprint.simulate import matching
from firstprint.simulate.grid import WIDEST_OPEN, Grid, Quote
from firstprint.simulate.matching import SIDES, Claim, Fill, Order


class View(NamedTuple):
    """All that an engine knows as it decides."""

    orders: list[Order]
    nbbo: Quote
    first_nbbo: Quote  # the day's first valid one
    waited: int  # since the trigger
    multiplier: int  # of the legal width, under Pillar


@dataclass(frozen=True)
class Text:
    """The 2016 text. The others say where they differ from it."""

    grid: Grid
    relief: int | None

    @property
    def timers(self) -> tuple[int, ...]:
        """How long after the trigger a series that had to wait may be free to open."""
        return ()

    def collars(self, view: View) -> Quote:
        return view.nbbo

    def is_narrow(self, view: View) -> bool:
        return view.nbbo.valid and view.nbbo.width <= (self.relief or view.nbbo.legal_width)

    def may_open(self, view: View) -> bool:
        if self.is_narrow(view):
            return True
        return view.nbbo.valid and view.nbbo.width <= WIDEST_OPEN and not matching.is_crossed(view.orders)

    def to_cancel_first(self, view: View) -> list[Order]:
        return []

    def prices(self, view: View) -> list[int]:
        """Each price at which the auction may run. None if there is to be no auction."""
        if not self.is_narrow(view) or not matching.is_crossed(view.orders):
            return []
        return self._prices(view)

    def _prices(self, view: View) -> list[int]:
        tied = matching.nearest(matching.busiest(view.orders, self.grid.prices(*view.nbbo)), view.nbbo)
        limits = [order for order in matching.eligible(view.orders) if order.type == "limit"]
        return sorted(tied, key=lambda price: (sum(o.quantity for o in limits if o.price == price), price))[
            -1:
        ]

    def allocate(self, orders: list[Order], price: int) -> list[Fill]:
        volume = matching.tradable(orders, price)
        shares = [self.share(matching.claims(orders, side, price), volume) for side in SIDES]
        return matching.as_fills(((claim.order, got) for side in shares for claim, got in side), price)

    def share(self, claims: list[Claim], contracts: int) -> list[tuple[Claim, int]]:
        """What each of one side's claims gets. They are given earliest first."""
        queue = sorted(claims, key=lambda c: (c.order.price_rank, c.order.type == "quote", c.hidden))
        return list(zip(queue, matching.in_turn((c.quantity for c in queue), contracts), strict=True))


class EarlierText(Text):
    """It prices from the day's first NBBO and has no tie-break, so it may allow two prices."""

    def _prices(self, view: View) -> list[int]:
        orders, grid = view.orders, self.grid
        marks = [*view.first_nbbo, *(order.price for order in orders if order.price)]
        candidates = matching.busiest(orders, grid.prices(min(marks), max(marks)))
        if not candidates:
            return []
        filled = {fill.order: fill.quantity for fill in self.allocate(orders, candidates[0])}
        limits = [order for order in matching.eligible(orders) if order.type == "limit"]
        for order in limits:
            if filled.get(order, 0) < order.quantity:
                candidates = [p for p in candidates if p == order.price or not order.accepts(p)]
        prices = matching.nearest(candidates, view.first_nbbo)

        own = matching.makers_top(orders)
        bid, ask = own if own.bid and own.ask else view.nbbo
        bottom, top = grid.ceiling(bid * 3 // 4), grid.floor(ask * 5 // 4)
        if prices[-1] > top and any(o.side == "buy" and o.accepts(prices[-1]) for o in limits):
            return matching.busiest(orders, [top])
        if prices[0] < bottom and any(o.side == "sell" and o.accepts(prices[0]) for o in limits):
            return matching.busiest(orders, [bottom])
        return prices
