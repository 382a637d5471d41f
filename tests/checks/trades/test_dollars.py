"""Each trade counts once, price harm is apart from premium, and every loss has an owner."""

from datetime import date

import pytest

from firstprint.checks.engine import judge_day
from firstprint.checks.peg.codes import CODES
from firstprint.market.prices import DOLLAR
from firstprint.settings.judging import JudgingSettings
from tests.checks.frames import feeds, stamp
from tests.checks.sifted import judge_sifted

DAY = date(2016, 8, 15)
HERE = {"venue": "ARCO", "symbol": "AAA160916C00050000"}
PARTIES = {
    "participant": "SELLER",
    "capacity": "customer",
    "contra_participant": "BUYER",
    "contra_capacity": "firm",
}


def judged(rows, **settings):
    return judge_day(feeds(DAY, **rows), DAY, JudgingSettings(**settings))


def dollars(tables):
    """By code: impact, harm, premium, and the code of the case that counts it instead."""
    rows = tables["exceptions"].select(
        "code", "impact_dollars", "harm_dollars", "premium_dollars", "counted_in"
    )
    return {
        code: (*(amount and amount / DOLLAR for amount in amounts), elsewhere and elsewhere.split("-")[2])
        for code, *amounts, elsewhere in rows.rows()
    }


def named(tables):
    return dict(tables["exceptions"].select("code", "participants").rows())


def harm(tables):
    rows = tables["harm"].select("participant", "capacity", "side", "gain_dollars", "loss_dollars").rows()
    return {(*who, gain / DOLLAR, loss / DOLLAR) for *who, gain, loss in rows}


def order(name, side, quantity, price, capacity="customer", ts="09:00:00", **terms):
    new = {
        "ts": ts,
        "order_id": name,
        "event": "new",
        "type": "limit",
        "participant": name,
        "capacity": capacity,
    }
    return HERE | new | {"side": side, "quantity": quantity, "price": price} | terms


def quote(bid, ask, ts="09:29:00"):
    return {"ts": ts, "symbol": HERE["symbol"], "bid": bid, "ask": ask}


def auction(buy, sell, bid, ask):
    """Orders B and S trade 20 at 15.50."""
    at = {"ts": "09:30:00.5"}
    fill = HERE | at | {"event": "auction_fill", "price": "15.50", "quantity": 20}
    stock = {"ts": "09:30:00.1", "symbol": "AAA", "market": "XNYS"}
    return {
        "classes": [{"root": "AAA", "underlying": "AAA", "primary_market": "XNYS", "increments": "standard"}],
        "status": [HERE | at | {"status": "open"}],
        "orders": [
            order("B", "buy", 20, "15.50") | buy,
            order("S", "sell", 20, "15.50", "firm") | sell,
            fill | {"order_id": "B", "side": "buy"},
            fill | {"order_id": "S", "side": "sell"},
        ],
        "opra_quotes": [quote(bid, ask)],
        "opra_trades": [HERE | at | {"price": "15.50", "size": 20}],
        "underlying_quotes": [stock | {"bid": "50.00", "ask": "50.02"}],
        "underlying_trades": [stock | {"price": "50.01", "size": "100"}],
    }


def test_an_auction_that_breaks_three_codes_is_counted_once():
    tables = judged(auction({"tif": "ioc"}, {"contingency": "aon"}, "15.35", "15.45"))
    assert dollars(tables) == {
        "OUTSIDE_NBBO": (100, 200, 31_000, None),
        "UNEXPECTED_AUCTION": (31_000, None, None, "OUTSIDE_NBBO"),
        "INELIGIBLE_FILL": (31_000, None, None, "OUTSIDE_NBBO"),
    }
    assert harm(tables) == {("B", "customer", "buy", 0, 200), ("S", "firm", "sell", 200, 0)}
    assert not tables["exceptions"]["message"].str.contains("40 contracts").any()


def cross(book=(), crowd=(), quotes=(("1.90", "2.10"),), **terms):
    sale = {"ts": "11:00:00", "cross_id": "X", "kind": "regular", "side": "sell", "price": "2.00"}
    voice = ("participant", "side", "price", "quantity", "filled_quantity")
    return {
        "crosses": [HERE | sale | {"order_quantity": 100, "crossed_quantity": 100} | PARTIES | terms],
        "orders": [order("FAR", "buy", 1, "0.05"), *book],
        "crowd": [
            dict(zip(voice, each, strict=True), cross_id="X", capacity="market_maker") for each in crowd
        ],
        "opra_quotes": [quote(*each) for each in quotes],
    }


def of_crosses(rows, **settings):
    """Without what the opening rule makes of a series that never opened."""
    tables = judged(rows, **settings)
    return {name: tables[name].filter(rule="cross") for name in ("exceptions", "harm")}


def test_a_cross_below_the_bid_costs_the_seller_once_and_pays_each_buyer():
    book, crowd = [order("BID", "buy", 10, "2.05")], [("MM", "buy", "2.00", 30, 30)]
    tables = of_crosses(cross(book, crowd, [("2.05", "2.20")], crossed_quantity=70))
    assert dollars(tables) == {
        "CROSS_OUTSIDE_NBBO": (500, 500, 20_000, None),
        "CROSS_TRADE_THROUGH": (50, None, None, "CROSS_OUTSIDE_NBBO"),
    }
    assert harm(tables) == {
        ("SELLER", "customer", "sell", 0, 500),
        ("BUYER", "firm", "buy", 350, 0),
        ("MM", "market_maker", "buy", 150, 0),
    }
    assert named(tables) == {
        "CROSS_OUTSIDE_NBBO": ["BUYER", "MM", "SELLER"],
        "CROSS_TRADE_THROUGH": ["BID", "BUYER", "SELLER"],
    }


@pytest.mark.parametrize("why", ["explained", "switched off"])
def test_only_an_unexplained_exception_carries_dollars(why):
    quotes = [("1.90", "2.10"), ("2.05", "2.20", "10:59:59.99" if why == "explained" else "10:00:00")]
    off = ["CROSS_OUTSIDE_NBBO"] * (why != "explained")
    tables = of_crosses(cross([order("BID", "buy", 10, "2.05")], quotes=quotes), checks_off=off)
    explained = {} if off else {"CROSS_OUTSIDE_NBBO": (500, None, None, None)}
    assert dollars(tables) == explained | {"CROSS_TRADE_THROUGH": (50, 50, 20_000, None)}
    assert harm(tables) == {("SELLER", "customer", "sell", 0, 50), ("BUYER", "firm", "buy", 50, 0)}


@pytest.mark.parametrize(
    ("code", "terms", "loser"),
    [
        ("CROSS_CUSTOMER_PRIORITY", {"book": [order("C", "buy", 10, "2.00")]}, ("C", "customer")),
        ("CROSS_G_YIELD", {"book": [order("F", "buy", 10, "2.00", "firm")], "g_exempt": True}, ("F", "firm")),
        ("CROSS_CROWD_PRIORITY", {"crowd": [("MM", "buy", "2.00", 10, 0)]}, ("MM", "market_maker")),
        (
            "FACILITATION_SHARE",
            {"crowd": [("MM", "buy", "2.00", 10, 0)], "kind": "facilitation"},
            ("MM", "market_maker"),
        ),
        (
            "SOLICITED_NOT_CANCELLED",
            {
                "crowd": [("MM", "buy", "2.00", 10, 0)],
                "kind": "solicited",
                "order_quantity": 10,
                "crossed_quantity": 10,
            },
            ("MM", "market_maker"),
        ),
    ],
)
def test_whoever_was_passed_over_loses_the_distance_to_the_midpoint(code, terms, loser):
    tables = of_crosses(cross(quotes=[("2.00", "2.10")], **terms))
    assert dollars(tables) == {code: (2_000, 50, 2_000, None)}
    assert harm(tables) == {(*loser, "buy", 0, 50), ("BUYER", "firm", "buy", 50, 0)}
    assert named(tables) == {code: sorted(["BUYER", "SELLER", loser[0]])}


def test_a_cross_that_names_no_party_takes_names_from_its_tagged_fills():
    fill = order("FLOOR", "sell", 100, "2.00", ts="11:00:05", event="fill", type=None, cross_id="X")
    tables = of_crosses(cross([fill], quotes=[("2.05", "2.20")], **dict.fromkeys(PARTIES)))
    assert named(tables) == {"CROSS_OUTSIDE_NBBO": ["FLOOR"]}
    assert harm(tables) == {(None, None, "sell", 0, 500), (None, None, "buy", 500, 0)}


def test_a_pegged_fill_counts_once_and_names_both_sides():
    fill = {
        "ts": "11:00:00",
        "symbol": "AAA",
        "order_id": "P",
        "fill_id": "1",
        "side": "sell",
        "resting": True,
    }
    prices = {"limit_price": "9.99", "price": "10.01", "contra_price": "10.03", "quantity": "100"}
    rows = {
        "peg_fills": [fill | prices | PARTIES],
        "equity_quotes": [
            {"ts": "10:00:00", "symbol": "AAA", "market": "XNYS", "bid": "10.00", "ask": "10.04"}
        ],
    }
    tables = judged(rows)
    assert dollars(tables) == {
        "PEG_EXCESS_DISCRETION": (2, 2, 1_001, None),
        "PEG_BEYOND_DISCRETION": (1, None, None, "PEG_EXCESS_DISCRETION"),
    }
    assert harm(tables) == {("SELLER", "customer", "sell", 0, 2), ("BUYER", "firm", "buy", 2, 0)}
    assert list(named(tables).values()) == [["BUYER", "SELLER"]] * 2
    assert dollars(judged(rows, checks_off=["PEG_EXCESS_DISCRETION"])) == {
        "PEG_BEYOND_DISCRETION": (1, 1, 1_001, None)
    }
    assert not dollars(judged(rows, checks_off=[code.name for code in CODES]))


@pytest.mark.parametrize(("offset", "raised"), [("0", ["CROSS_OUTSIDE_NBBO"]), ("200ms", [])])
def test_a_cross_meets_the_nbbo_on_its_venues_clock(offset, raised):
    rows = cross(quotes=[("2.05", "2.20"), ("1.90", "2.10", "11:00:00.15")])
    tables = judge_sifted(feeds(DAY, **rows), DAY, JudgingSettings(clock_offset=offset))
    assert tables["exceptions"].filter(rule="cross")["code"].to_list() == raised
    assert tables["crosses"]["nbbo_at"][0] == stamp(DAY, "09:29:00" if raised else "11:00:00.15")


def test_an_order_filled_beyond_its_limit_is_owed_the_difference():
    tables = judged(auction({"price": "15.00"}, {}, "15.30", "15.60"))
    assert dollars(tables)["LIMIT_VIOLATION"] == (1_000, 1_000, 31_000, None)
    assert harm(tables) == {("B", "customer", "buy", 0, 1_000), ("S", "firm", "sell", 100, 0)}
