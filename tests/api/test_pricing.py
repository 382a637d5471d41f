from decimal import Decimal

import polars as pl
import pytest

from firstprint import Auction, FirstprintError, Order, price_book, price_books


def test_a_book_opens_where_the_most_contracts_trade():
    book = [
        Order("buy", 8, "2.15"),
        Order("buy", 3, "2.05"),
        Order("sell", 2, "2.05"),
        Order("sell", 9, "2.15"),
    ]
    assert price_book(book, "2.00", "2.30") == Auction(Decimal("2.15"), 8, "volume", (8, 0, 2, 6))


def test_orders_fill_before_a_quote_that_was_entered_first():
    book = [Order("sell", 5, 1.1, quote=True), Order("sell", 5, Decimal("1.10")), Order("buy", 7)]
    assert price_book(book, 1, 1.1).fills == (2, 5, 7)


@pytest.mark.parametrize(("bid", "ask"), [("1.00", "1.30"), ("1.20", "1.10"), ("1.00", None), (None, "0")])
def test_no_auction_is_due_on_a_wide_or_invalid_nbbo(bid, ask):
    assert price_book([Order("buy", 1), Order("sell", 1)], bid, ask) == Auction(None, 0, None, (0, 0))


def test_an_empty_book_has_no_auction():
    assert price_book([], "1.00", "1.10") == Auction(None, 0, None, ())


def test_relief_readings_and_the_date_change_the_answer():
    book = [Order("buy", 4, "1.60"), Order("sell", 4, "1.50")]
    assert price_book(book, "1.00", "1.60", legal_width="0.60").price == Decimal("1.50")
    assert price_book(book, "1.00", "1.60", legal_width=1, settings={"tie_scope": "all"}).price == Decimal(
        "1.60"
    )
    assert price_book(book, "1.00", "1.20").price is None
    assert price_book([Order("buy", 4), book[1]], "1.00", "1.20", day="2015-06-01").price == Decimal("1.50")


def test_a_frame_of_books_gives_a_row_for_each_market_in_order():
    orders = pl.DataFrame(
        {"book": [7, 7, 3], "side": ["buy", "sell", "buy"], "quantity": [5, 6, 1], "price": [None, 1.01, 1.0]}
    )
    markets = pl.DataFrame({"book": [3, 7], "bid": [1.0, 1.0], "ask": [1.1, 1.04], "increments": "penny"})
    assert price_books(orders, markets).rows() == [(3, None, 0, None), (7, Decimal("1.02"), 5, "midpoint")]


@pytest.mark.parametrize(
    ("order", "says"),
    [
        (Order("buy", 1, 0.1 + 0.2), "price '0.30000000000000004'"),
        (Order("buy", 1, "-1"), "price '-1'"),
        (Order("buy", 0), "quantity '0'"),
        (Order("buy", 1.5), "quantity '1.5'"),
        (Order("hold", 1), "side 'hold'"),
        (Order("buy", 1, quote=True), "price None"),
    ],
)
def test_a_wrong_order_is_named_and_never_rounded(order, says):
    with pytest.raises(FirstprintError, match=f"Row 1 of orders has {says}"):
        price_book([Order("sell", 1), order], "1.00", "1.10")


def test_an_order_of_no_market_is_refused():
    orders = pl.DataFrame({"book": ["b"], "side": "buy", "quantity": 1, "price": None})
    with pytest.raises(FirstprintError, match="Row 0 of orders has book 'b'"):
        price_books(orders, pl.DataFrame({"book": ["a"], "bid": "1", "ask": "2"}))


PILLAR = {"day": "2024-06-14", "settings": {"rule_text": "in_force"}}


def test_the_pillar_rules_price_a_book_only_on_request():
    book = [
        Order("buy", 20, "1.15"),
        Order("sell", 10, "1.00"),
        Order("sell", 6, "1.10", imbalance_offset=True),
    ]
    assert price_book(book, "1.00", "1.20", **PILLAR) == Auction(
        Decimal("1.15"), 16, "traded_through", (16, 10, 6)
    )
    assert price_book(book, "1.00", "1.20", day="2024-06-14") == Auction(
        Decimal("1.10"), 10, "midpoint", (10, 10, 0)
    )


def test_under_pillar_the_width_is_multiplied_and_american_shares_by_size():
    book = [Order("buy", 30), Order("buy", 10), Order("buy", 4, capacity="customer"), Order("sell", 24)]
    assert price_book(book, "1.00", "1.40", venue="AMXO", **PILLAR).price is None
    assert price_book(book, "1.00", "1.40", venue="AMXO", width_multiplier=2, **PILLAR).fills == (
        15,
        5,
        4,
        24,
    )


def test_hidden_size_waits_behind_displayed_orders():
    book = [Order("buy", 20, "1.10", display_quantity=5), Order("buy", 10, "1.10"), Order("sell", 18)]
    assert price_book(book, "1.00", "1.20").fills == (8, 10, 18)
