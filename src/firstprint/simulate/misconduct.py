"""Ways of running an opening wrongly, each with the orders that make its exceptions certain.

They start from a still market and a book in which nothing can trade.
"""

from firstprint.market.clock import MICROSECOND, MILLISECOND, SECOND
from firstprint.market.feeds import ORDERS, STATUS
from firstprint.simulate import flaws
from firstprint.simulate.clocks import between
from firstprint.simulate.grid import TOO_WIDE_FOR_AN_AUCTION, TOO_WIDE_TO_OPEN, Quote
from firstprint.simulate.matching import SIDES, Fill, Order
from firstprint.simulate.opening import Opening
from firstprint.simulate.pillar import IMBALANCE_OFFSET

# How long before the opening a quote arrives: within the default nbbo_lag, or well beyond it.
_JUST_BEFORE = 20 * MILLISECOND
_WELL_BEFORE = 120 * MILLISECOND
_IN_FLIGHT = 400 * MICROSECOND  # within the default book_lag


def open_properly(opening: Opening) -> list[Fill]:
    _market_pair(opening)
    return opening.right_fills()


def trade_while_closed(opening: Opening) -> list[Fill]:
    price = opening.market.ask
    opening.book.take(opening.at - SECOND, _stage(opening, "sell", price, 5), price, 5)
    return []


def open_with_no_offer(opening: Opening) -> list[Fill]:
    _flash_unquoted(opening, Quote(opening.market.bid, 0))
    return []


def open_very_wide(opening: Opening) -> list[Fill]:
    _flash_unquoted(opening, _widened(opening, TOO_WIDE_TO_OPEN))
    return []


def open_crossed(opening: Opening) -> list[Fill]:
    opening.nbbo.flash(opening.at, _WELL_BEFORE, Quote(opening.market.ask, opening.market.bid))
    return []


def auction_wide(opening: Opening) -> list[Fill]:
    _flash_unquoted(opening, _widened(opening, TOO_WIDE_FOR_AN_AUCTION))
    return open_properly(opening)


def auction_as_it_widens(opening: Opening) -> list[Fill]:
    opening.nbbo.flash(opening.at, _JUST_BEFORE, _widened(opening, TOO_WIDE_FOR_AN_AUCTION))
    return open_properly(opening)


def auction_as_it_jumps(opening: Opening) -> list[Fill]:
    opening.nbbo.flash(opening.at, _JUST_BEFORE, Quote(_above(opening, 1), _above(opening, 3)))
    return open_properly(opening)


def auction_as_orders_arrive(opening: Opening) -> list[Fill]:
    fills = open_properly(opening)
    for side in SIDES:
        opening.book.enter(opening.at - _IN_FLIGHT, opening.book.draft(side, None, 5))
    return fills


def auction_above_the_offer(opening: Opening) -> list[Fill]:
    return _whole(_market_pair(opening), _above(opening, 2))


def skip_the_auction(opening: Opening) -> list[Fill]:
    _market_pair(opening)
    return []


def auction_contingent_orders(opening: Opening) -> list[Fill]:
    price = opening.market.ask
    return _whole([_stage(opening, side, price, 20, contingency="aon") for side in SIDES], price)


def auction_at_two_prices(opening: Opening) -> list[Fill]:
    bid, ask = opening.market
    pair = _market_pair(opening)
    return [fill for order in pair for fill in (Fill(order, bid, 2), Fill(order, ask, order.quantity - 2))]


def auction_at_a_wrong_price(opening: Opening) -> list[Fill]:
    pair = _market_pair(opening)
    return _whole(pair, max(set(opening.grid.prices(*opening.market)) - set(opening.right_prices())))


def auction_where_fewer_trade(opening: Opening) -> list[Fill]:
    """A second buyer is left out, whom the offer would have filled."""
    pair = _market_pair(opening)
    _stage(opening, "buy", opening.market.ask, 5)
    return _whole(pair, opening.grid.step(opening.market.ask, -1))


def auction_too_few(opening: Opening) -> list[Fill]:
    return [fill._replace(quantity=fill.quantity // 2) for fill in open_properly(opening)]


def fill_the_later_order(opening: Opening) -> list[Fill]:
    _stage(opening, "sell", None, 10)
    size = _more_than_is_offered(opening)
    earlier, later = sorted((_stage(opening, "buy", None, size) for _ in range(2)), key=lambda o: o.ranked_at)
    return _handed(opening.right_fills(), earlier, later)


def fill_a_contingent_order(opening: Opening) -> list[Fill]:
    buy, _ = _market_pair(opening)
    barred = _stage(opening, "buy", None, buy.quantity, contingency="aon")
    return _handed(opening.right_fills(), buy, barred)


def fill_through_a_limit(opening: Opening) -> list[Fill]:
    buy, _ = _market_pair(opening)
    limit = opening.grid.step(min(opening.market.bid, *opening.right_prices()), -1)
    unwilling = _stage(opening, "buy", limit, buy.quantity)
    return _handed(opening.right_fills(), buy, unwilling)


def ignore_an_offset_order(opening: Opening) -> list[Fill]:
    _stage(opening, "buy", None, _more_than_is_offered(opening))
    _stage(opening, "sell", opening.market.bid, 4, tif="opg", contingency=IMBALANCE_OFFSET)
    return flaws.ignore_offset_orders(opening)


def leave_an_opening_order_resting(opening: Opening) -> list[Fill]:
    bid, opening.expires_orders = opening.market.bid, False
    opening.book.take(opening.at + 3 * SECOND, _stage(opening, "buy", bid, 10, tif="opg"), bid, 10)
    return []


def strand_a_market_order(opening: Opening) -> list[Fill]:
    """It is left facing an offer on the venue's own book."""
    _outbid_the_nbbo(opening)
    return flaws.then(flaws.strand)(opening)


def strand_a_marketable_order(opening: Opening) -> list[Fill]:
    """It is left locking the national offer, with nothing on the venue's own book to trade with."""
    _stage(opening, "buy", opening.market.ask, _more_than_is_offered(opening))
    return flaws.then(flaws.strand)(opening)


def drop_a_day_order(opening: Opening) -> list[Fill]:
    _stage(opening, "buy", opening.grid.step(opening.market.bid, -1), 10)
    return flaws.then(flaws.drop_day_orders)(opening)


def trade_a_leftover_through(opening: Opening) -> list[Fill]:
    _outbid_the_nbbo(opening)
    return flaws.then(flaws.sweep_the_book)(opening)


def print_while_closed(opening: Opening) -> list[Fill]:
    opening.book.report(opening.at - SECOND, opening.market.ask, 25)
    return []


def print_an_opening_with_no_auction(opening: Opening) -> list[Fill]:
    opening.book.report(opening.at, opening.market.ask, 25, "opening")
    return []


def report_twice(opening: Opening) -> list[Fill]:
    fills = open_properly(opening)
    opening.book.report(opening.at, fills[0].price, fills[0].quantity)
    return fills


def lose_an_entry(opening: Opening) -> list[Fill]:
    opening.book.lost_feeds.add(ORDERS.name)
    _market_pair(opening)
    opening.book.lost_feeds.clear()
    return opening.right_fills()


def lose_the_open_row(opening: Opening) -> list[Fill]:
    book, ask = opening.book, opening.market.ask
    book.lost_feeds.add(STATUS.name)
    book.take(opening.at + 3 * SECOND, book.enter(opening.at + SECOND, book.draft("sell", ask, 5)), ask, 5)
    return []


def _stage(
    opening: Opening,
    side: str,
    price: int | None,
    size: int,
    tif: str = "day",
    contingency: str | None = None,
) -> Order:
    """Add a Customer's order as if it had come a few seconds ago. A closed book has done nothing since."""
    book, ts = opening.book, opening.at - between(opening.dice, 2 * SECOND, 20 * SECOND)
    order = book.enter(
        ts, book.draft(side, price, size, tif=tif, contingency=contingency, capacity="customer")
    )
    opening.view.orders.append(order)
    return order


def _market_pair(opening: Opening) -> list[Order]:
    """A market buy and a market sell of one size, which can trade at any price."""
    size = opening.dice.choice((4, 5, 10, 12, 20, 40, 75))
    return [_stage(opening, side, None, size) for side in SIDES]


def _outbid_the_nbbo(opening: Opening) -> None:
    """A market buy that the auction cannot fill, and an offer beyond the NBBO that could."""
    size = _more_than_is_offered(opening)
    _stage(opening, "buy", None, size)
    _stage(opening, "sell", _above(opening, 4), size)


def _more_than_is_offered(opening: Opening) -> int:
    return sum(order.quantity for order in opening.view.orders if order.side == "sell") + 5


def _flash_unquoted(opening: Opening, nbbo: Quote) -> None:
    # Other texts than the 2016 one would go by the venue's own quotes.
    opening.book.pull_quotes(opening.at - SECOND)
    opening.view.orders[:] = opening.book.orders
    opening.nbbo.flash(opening.at, _WELL_BEFORE, nbbo)


def _above(opening: Opening, ticks: int) -> int:
    return opening.grid.step(opening.market.ask, ticks)


def _widened(opening: Opening, width: int) -> Quote:
    """Beyond the legal width, whatever multiplies it."""
    bid = opening.market.bid
    return Quote(bid, opening.grid.ceiling(bid + width * opening.view.multiplier))


def _whole(orders: list[Order], price: int) -> list[Fill]:
    return [Fill(order, price, order.quantity) for order in orders]


def _handed(fills: list[Fill], owner: Order, taker: Order) -> list[Fill]:
    return [fill._replace(order=taker) if fill.order == owner else fill for fill in fills]
