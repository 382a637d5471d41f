"""The book at any instant: in Python, in SQL and on the command line."""

import sys
from datetime import date
from random import Random

import duckdb
import pytest

from firstprint.cli import main
from firstprint.errors import UsageError
from firstprint.evidence import order_log
from firstprint.evidence.book import BOOK_COLUMNS, books_at, parse_instant
from firstprint.evidence.stored import open_run
from firstprint.market.clock import format_time
from firstprint.settings.judging import JudgingSettings
from tests.checks.frames import stamp
from tests.checks.opening.rule_cases import day_of
from tests.evidence.published import MISPRICED, publish_rows, stated

DAY = date(2016, 8, 15)
START = stamp(DAY, "09:00:00")
TIDY, PARTIAL = stated("AB", **MISPRICED), stated("X", **MISPRICED | {"auction": "X 10 1.15, B 10 1.15"})
RANDOM = [f"RND301220C0000{strike}000" for strike in range(1, 5)]
STAMPS = 40


def random_event(random, symbol):
    """Few ids, stamps and prices, in no order: ids come back, and events share stamps or precede entries."""
    event = random.choice(["new"] * 4 + ["replace"] * 5 + ["fill"] * 2 + ["cancel", "auction_fill", "bust"])
    row = {"venue": "ARCO", "symbol": symbol, "event": event, "order_id": random.choice("0123456789AB")}
    row |= {"ts": START + random.randrange(STAMPS), "side": random.choice(["buy", "sell"])}
    if event == "cancel":
        return row | random.choice([{}, {"side": None}])
    row |= {"price": random.choice(["1.00", "1.05"]), "quantity": random.randrange(1, 5)}
    if event not in ("new", "replace"):
        return row
    kind = random.choice(["limit", "limit", "quote", "market", *[None] * 4 * (event == "replace")])
    return row | {
        "type": kind,
        "price": None if kind == "market" else row["price"],
        "quantity": random.randrange(event == "new", 9),
        "tif": random.choice([None, None, "gtc", "opg", "ioc"]),
        "contingency": random.choice([None] * 6 + ["aon"]),
        "display_quantity": random.choice([None, None, 1, 2]),
        "capacity": random.choice([None, "customer", "firm"]),
        "participant": random.choice([None, "P", "Q"]),
    }


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    rows, random = day_of([TIDY, PARTIAL]), Random(15)
    rows["orders"] += [random_event(random, symbol) for symbol in RANDOM for _ in range(250)]
    return publish_rows(tmp_path_factory.mktemp("book"), rows, DAY, JudgingSettings())


def in_python(warehouse, symbol, instant):
    (book,) = books_at(open_run(warehouse, DAY), symbol, "ARCO", instant)
    return [tuple(order.values()) for order in book.orders]


def in_sql(connection, symbol, instant):
    stored = "(price * 1000000)::BIGINT AS price, epoch_ns(entered_at) AS entered_at"
    query = f"SELECT * REPLACE ({stored}, epoch_ns(ranked_at) AS ranked_at) FROM book_at(?, 'ARCO', ?)"
    result = connection.execute(query, [symbol, format_time(instant, with_date=True)])
    assert tuple(column[0] for column in result.description) == BOOK_COLUMNS
    return result.fetchall()


@pytest.mark.parametrize("symbol", RANDOM)
def test_the_macro_gives_the_core_s_book_on_random_logs(warehouse, symbol):
    with warehouse.connect() as connection:
        for instant in (START + 7, START + 22, START + STAMPS):
            expected = in_python(warehouse, symbol, instant)
            assert len(expected) > 3
            assert in_sql(connection, symbol, instant) == expected


def test_a_busy_series_is_sieved_to_the_same_book(warehouse, monkeypatch):
    whole = in_python(warehouse, RANDOM[0], START + 30)
    monkeypatch.setattr(order_log, "MOST_EVENTS", 20)
    monkeypatch.setattr(order_log, "_SIEVED_AT_ONCE", 60)
    assert in_python(warehouse, RANDOM[0], START + 30) == whole


def test_the_macro_works_in_any_client_and_refuses_what_was_not_judged(warehouse):
    with duckdb.connect(warehouse.layout.catalog, read_only=True) as client:
        ids = "SELECT order_id FROM book_at('O:cab   301220C00050000', 'arco', TIMESTAMP '{} 09:30:05')"
        assert client.sql(ids.format(DAY)).fetchall() == [("D",), ("A",), ("B",), ("C",)]
        with pytest.raises(duckdb.Error, match="No run has judged"):
            client.sql(ids.format("2016-08-16")).fetchall()


@pytest.mark.parametrize(
    ("text", "day", "meant"),
    [
        ("9:30", DAY, "09:30:00"),
        ("2016-08-15 09:30:00.000000001", None, "09:30:00.000000001"),
        ("2016-08-15T13:30:00.5Z", DAY, "09:30:00.5"),
        ("2016-08-16T01:00:00+02:00", None, "19:00:00"),
    ],
)
def test_an_instant_is_read_to_the_nanosecond_in_new_york(text, day, meant):
    assert parse_instant(text, day) == (DAY, stamp(DAY, meant))


@pytest.mark.parametrize(
    "text", ["", "25:00", "09:30:00.0000000001", "2016-08-16 09:30", "9999-12-31T23:59-09"]
)
def test_a_wrong_instant_is_a_usage_error(text):
    with pytest.raises(UsageError):
        parse_instant(text, DAY)


@pytest.fixture
def firstprint(warehouse, monkeypatch, capfd):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["firstprint", *words, "--warehouse", str(warehouse.path)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capfd.readouterr()

    return run


def test_the_command_leaves_out_what_happened_at_the_instant_itself(firstprint):
    def shown(at):
        return " ".join(firstprint("book", TIDY.symbol, "--venue", "N", "--at", f"{DAY}T{at}")[1].split())

    before, after = shown("09:30:05"), shown("09:30:05.000000001")
    assert "4 orders were resting, to buy 17 contracts and to sell 15." in before
    assert "1.15 10 A A" in before
    assert "had been open since 09:30:05.000. 2 orders were resting" in after


def test_csv_and_sql_agree_and_an_incomplete_book_says_so(firstprint):
    asked = (PARTIAL.symbol, "--date", str(DAY), "--at", "09:00:01.5")
    _, rows, warning = firstprint("book", *asked, "--format", "csv")
    query = f"SELECT 'ARCO' AS venue, * FROM book_at('{PARTIAL.symbol}', 'ARCO', '{DAY} 09:00:01.5')"
    assert rows.replace(".000", "") == firstprint("sql", query, "--format", "csv")[1]
    assert "ARCO,buy,A,limit,1.15,10," in rows
    assert "Orders may be missing." in warning


@pytest.mark.parametrize(
    ("words", "status", "says"),
    [
        ([TIDY.symbol, "--at", "09:30"], 2, "has no day"),
        ([TIDY.symbol, "--at", "2016-08-16T09:30"], 1, "No run of 2016-08-16"),
        (["CAB301220C00055000", "--at", f"{DAY}T09:30"], 1, f"Near it: {TIDY.symbol}"),
        (["", "--at", f"{DAY}T09:30"], 2, "is not a series"),
    ],
)
def test_a_mistake_gets_a_way_forward(firstprint, words, status, says):
    found, _, error = firstprint("book", *words)
    assert (found, says in error) == (status, True)
