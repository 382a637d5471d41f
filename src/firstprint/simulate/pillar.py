"""When and how a simulated Pillar engine opens a series. Several of these clauses are unconfirmed."""

from itertools import groupby

from firstprint.market.clock import MINUTE, SECOND
from firstprint.simulate import matching
from firstprint.simulate.grid import Quote
from firstprint.simulate.matching import OPPOSITE, SIDES, Claim, Fill, Order
from firstprint.simulate.texts import Text, View

IMBALANCE_OFFSET = "imbalance_offset"

_MAKER_WAIT = 2 * 30 * SECOND
_NARROW_ONLY = 5 * MINUTE


class ArcaPillar(Text):
    @property
    def timers(self) -> tuple[int, ...]:
        return _MAKER_WAIT, _NARROW_ONLY

    def collars(self, view: View) -> Quote:
        return view.nbbo.best_with(matching.makers_top(view.orders))

    def is_narrow(self, view: View) -> bool:
        quote = self.collars(view)
        return quote.valid and quote.width <= (self.relief or quote.legal_width) * view.multiplier

    def may_open(self, view: View) -> bool:
        if self.is_narrow(view):
            return view.waited >= _MAKER_WAIT or any(order.type == "quote" for order in view.orders)
        return view.waited >= _NARROW_ONLY and self.collars(view).valid

    def to_cancel_first(self, view: View) -> list[Order]:
        """The marketable orders, if the series is to open on a wide quote."""
        if self.is_narrow(view):
            return []
        market = self.collars(view).best_with(matching.top(view.orders))
        return [
            order
            for order in matching.eligible(view.orders)
            if order.type != "quote" and order.accepts(market.facing(order.side))
        ]

    def _prices(self, view: View) -> list[int]:
        quote = self.collars(view)
        busiest = matching.busiest(view.orders, self.grid.prices(*quote))
        passed = {price: self._passes_by(view.orders, price) for price in busiest}
        # A limit left unfilled beyond a collar is passed at any price, and least at that collar.
        least = min(passed.values(), default=0)
        return matching.nearest([price for price in busiest if passed[price] == least], quote)

    def _passes_by(self, orders: list[Order], price: int) -> int:
        """How far this price is beyond the best displayed limit that it leaves unfilled."""
        volume = matching.tradable(orders, price)
        left = (
            claim.order.price
            for side in SIDES
            for claim, got in self.share(matching.claims(orders, side, price), volume)
            if got < claim.quantity and not claim.hidden
        )
        return max((abs(limit - price) for limit in left if limit), default=0)

    def allocate(self, orders: list[Order], price: int) -> list[Fill]:
        volume = matching.tradable(orders, price)
        claims = {side: matching.claims(orders, side, price) for side in SIDES}
        wanted = {side: sum(claim.quantity for claim in claims[side]) for side in SIDES}
        heavy = max(SIDES, key=wanted.__getitem__)
        offsets = sorted(
            (
                order
                for order in orders
                if order.contingency == IMBALANCE_OFFSET and order.side != heavy and order.accepts(price)
            ),
            key=lambda order: order.ranked_at,
        )
        absorbed = matching.in_turn((order.quantity for order in offsets), wanted[heavy] - volume)
        shares = self.share(claims[heavy], volume + sum(absorbed)) + self.share(
            claims[OPPOSITE[heavy]], volume
        )
        got = [*((claim.order, quantity) for claim, quantity in shares), *zip(offsets, absorbed, strict=True)]
        return matching.as_fills(got, price)

    def share(self, claims: list[Claim], contracts: int) -> list[tuple[Claim, int]]:
        shares: list[tuple[Claim, int]] = []
        for _, group in groupby(sorted(claims, key=self._rank), key=self._rank):
            equals = list(group)
            got = self._among(equals, contracts)
            shares += zip(equals, got, strict=True)
            contracts -= sum(got)
        return shares

    def _rank(self, claim: Claim) -> tuple[int, ...]:
        return *claim.order.price_rank, claim.hidden

    def _among(self, equals: list[Claim], contracts: int) -> list[int]:
        return matching.in_turn((claim.quantity for claim in equals), contracts)


class AmericanPillar(ArcaPillar):
    """At one price it fills Customers by time, and the rest pro rata."""

    def _rank(self, claim: Claim) -> tuple[int, ...]:
        return *super()._rank(claim), claim.order.capacity != "customer"

    def _among(self, equals: list[Claim], contracts: int) -> list[int]:
        total = sum(claim.quantity for claim in equals)
        if equals[0].order.capacity == "customer" or contracts >= total:
            return super()._among(equals, contracts)
        exact = [divmod(claim.quantity * contracts, total) for claim in equals]
        spare = contracts - sum(whole for whole, _ in exact)
        rounded_up = sorted(range(len(exact)), key=lambda place: -exact[place][1])[:spare]
        return [whole + (place in rounded_up) for place, (whole, _) in enumerate(exact)]
