"""Flaws of an engine, which act on whatever book and market they meet, and so may make no difference."""

from collections import Counter
from collections.abc import Callable

from firstprint.market.clock import MILLISECOND, SECOND
from firstprint.simulate import matching
from firstprint.simulate.clocks import between
from firstprint.simulate.matching import Fill
from firstprint.simulate.opening import Opening
from firstprint.simulate.pillar import IMBALANCE_OFFSET, AmericanPillar

_STALL = 3 * SECOND
# Two pro rata shares that both conform can differ by this many contracts.
_ROUNDING = 2


def price_a_tick_off(opening: Opening) -> list[Fill]:
    right = opening.right_prices()
    beside = {opening.grid.step(price, ticks) for price in right for ticks in (-1, 1)}
    return _at_one_of(opening, [price for price in opening.grid.prices(*opening.market) if price in beside])


def price_for_fewer_contracts(opening: Opening) -> list[Fill]:
    orders, prices = opening.view.orders, opening.grid.prices(*opening.market)
    busiest = matching.busiest(orders, prices)
    return _at_one_of(opening, [price for price in prices if price not in busiest])


def price_outside_the_nbbo(opening: Opening) -> list[Fill]:
    bid, ask = opening.view.nbbo
    return _at_one_of(opening, [opening.grid.step(bid, -1), opening.grid.step(ask, 1)] if ask else [])


def fill_the_latest_first(opening: Opening) -> list[Fill]:
    backwards = [order._replace(ranked_at=-order.ranked_at) for order in opening.view.orders]
    return _instead(opening, opening.fills_on(opening.view._replace(orders=backwards)))


def ignore_offset_orders(opening: Opening) -> list[Fill]:
    others = [order for order in opening.view.orders if order.contingency != IMBALANCE_OFFSET]
    return _instead(opening, opening.fills_on(opening.view._replace(orders=others)))


def skip_the_auction(opening: Opening) -> list[Fill]:
    return _instead(opening, [])


def stale_book(age: int) -> Callable[[Opening], list[Fill]]:
    def run(opening: Opening) -> list[Fill]:
        view = opening.view._replace(orders=opening.book.orders_at(opening.at - age))
        return (
            _instead(opening, opening.fills_on(view))
            if opening.text.may_open(view)
            else opening.right_fills()
        )

    return run


def stale_nbbo(age: int) -> Callable[[Opening], list[Fill]]:
    def run(opening: Opening) -> list[Fill]:
        view = opening.view._replace(nbbo=opening.nbbo.at(opening.at - age))
        return (
            _instead(opening, opening.fills_on(view))
            if opening.text.may_open(view)
            else opening.right_fills()
        )

    return run


def print_a_phantom(condition: str) -> Callable[[Opening], list[Fill]]:
    def run(opening: Opening) -> list[Fill]:
        ts = opening.at + between(opening.dice, 0, 500 * MILLISECOND)
        price = opening.dice.choice(opening.grid.prices(*opening.market))
        opening.book.report(ts, price, opening.dice.randint(1, 50), condition)
        opening.spoiled = True
        return opening.right_fills()

    return run


def then(afterwards: Callable[[Opening, int], int]) -> Callable[[Opening], list[Fill]]:
    """A proper auction, whose leftovers are mistreated."""

    def run(opening: Opening) -> list[Fill]:
        opening.afterwards = afterwards
        return opening.right_fills()

    return run


def strand(opening: Opening, now: int) -> int:
    opening.spoiled = bool(opening.trading.marketable())
    return _STALL if opening.spoiled else 0


def drop_day_orders(opening: Opening, now: int) -> int:
    from_the_book = {order.key for order in opening.view.orders}
    for order in matching.eligible(opening.book.orders):
        if order.type != "quote" and order.key in from_the_book:
            opening.book.cancel(now, order, "system")
            opening.spoiled = True
    return 0


def sweep_the_book(opening: Opening, now: int) -> int:
    """Match the leftovers with each other, whatever the other markets quote."""
    trading = opening.trading
    while trading.away.valid and len(pair := trading.marketable()) == 2 and matching.meet(*pair):
        buy, sell = pair
        limits = [order.price for order in pair if order.price] or [trading.away.ask]
        price = min(limits, key=lambda limit: abs(2 * limit - sum(trading.away)))
        opening.book.match(now, (buy, sell), price)
        opening.spoiled |= not trading.allows(price)
    return 0


def _at_one_of(opening: Opening, prices: list[int]) -> list[Fill]:
    right = opening.right_prices()
    wrong = [p for p in prices if p and p not in right and matching.tradable(opening.view.orders, p)]
    if not right or not wrong:
        return opening.right_fills()
    return _instead(opening, opening.fills_at(opening.dice.choice(wrong)))


def _instead(opening: Opening, fills: list[Fill]) -> list[Fill]:
    """These fills if they are plainly wrong, and otherwise right ones."""
    slack = _ROUNDING if isinstance(opening.text, AmericanPillar) else 0
    for right in [opening.fills_at(price) for price in opening.right_prices()] or [[]]:
        difference: Counter[tuple[object, ...]] = Counter()
        for sign, outcome in ((1, fills), (-1, right)):
            for fill in outcome:
                difference[fill.order.key] += sign * fill.quantity
        same_price = {fill.price for fill in fills} == {fill.price for fill in right}
        if same_price and all(abs(contracts) <= slack for contracts in difference.values()):
            return right
    opening.spoiled = True
    return fills
