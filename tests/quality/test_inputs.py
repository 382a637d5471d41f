import polars as pl
import pytest

from firstprint.market.clock import DAY as ONE_DAY
from firstprint.market.clock import HOUR
from firstprint.market.prices import DOLLAR
from tests.quality.days import (
    DAY,
    OPEN,
    changed,
    crosses,
    failures,
    findings,
    peg_fills,
    rows,
    samples,
    sound_day,
)

SOUND = sound_day()
EVERY_RULE = SOUND | {
    "crosses": crosses("X1"),
    "crowd": rows("crowd", [{"cross_id": "X1", "price": DOLLAR, "quantity": 5, "filled_quantity": 5}]),
    "peg_fills": peg_fills("F1"),
    "equity_quotes": rows("equity_quotes", [{"ts": OPEN, "symbol": "S00", "bid": DOLLAR, "ask": DOLLAR}]),
    "median_spreads": rows("median_spreads", [{"symbol": "S00", "median_spread": 10_000}]),
    "notices": rows("notices", [{"start": OPEN, "end": OPEN, "codes": "WIDE_OPEN  LATE_OPEN"}]),
}


def without(day, *feeds):
    return {feed: frame for feed, frame in day.items() if feed not in feeds}


def test_a_sound_day_warns_of_nothing():
    found = findings(EVERY_RULE)
    assert failures(found) == {}
    assert found.height > 60


@pytest.mark.parametrize(
    ("feed", "values", "broken"),
    [
        ("status", {"ts": OPEN - ONE_DAY}, "rows_are_of_the_day"),
        ("orders", {"ts": OPEN + ONE_DAY}, "rows_are_of_the_day"),
        ("orders", {"ts": OPEN - ONE_DAY, "event": "fill"}, "rows_are_of_the_day"),
        ("orders", {"price": -1}, "prices_are_possible"),
        ("orders", {"price": 0}, "prices_are_possible"),
        ("orders", {"quantity": 0}, "sizes_are_possible"),
        ("opra_quotes", {"ts": OPEN - ONE_DAY}, "rows_are_of_the_day"),
        ("opra_quotes", {"bid": None, "ask": 10**6 * DOLLAR + 1}, "prices_are_possible"),
        ("opra_quotes", {"ask_size": -1}, "sizes_are_possible"),
        ("opra_trades", {"price": 0}, "prices_are_possible"),
        ("opra_trades", {"size": 0}, "sizes_are_possible"),
        ("underlying_quotes", {"bid": -1}, "prices_are_possible"),
        ("underlying_trades", {"price": 0}, "prices_are_possible"),
        ("underlying_trades", {"size": -1}, "sizes_are_possible"),
        ("equity_quotes", {"ask": -1}, "prices_are_possible"),
        ("crosses", {"order_quantity": 0}, "sizes_are_possible"),
        ("crowd", {"filled_quantity": 6}, "sizes_are_possible"),
        ("peg_fills", {"ts": OPEN + ONE_DAY}, "rows_are_of_the_day"),
        ("classes", {"legal_width": 0}, "prices_are_possible"),
        ("median_spreads", {"median_spread": -1}, "prices_are_possible"),
    ],
)
def test_one_impossible_row_blocks_and_is_shown_by_file_and_line(feed, values, broken):
    found = findings(changed(EVERY_RULE, feed, **values))
    assert failures(found) == {f"{feed}.{broken}": ("blocking", 1)}
    assert samples(found, f"{feed}.{broken}")[0].startswith(f"{feed}.csv line 2: ")


def test_odd_rows_that_real_feeds_hold_pass():
    day = changed(SOUND, "orders", ts=OPEN - 30 * ONE_DAY, tif="gtc")
    day = changed(day, "orders", pl.col("line") == 5, type="quote", price=0, quantity=0)
    day = changed(day, "opra_quotes", bid=2 * DOLLAR, ask=0)
    day = changed(day, "opra_trades", condition="cancel", price=0, size=0)
    day = changed(day, "underlying_trades", ts=OPEN - 14 * HOUR, size=0, price=700_000 * DOLLAR)
    assert failures(findings(day)) == {}


def test_counts_and_samples_do_not_depend_on_the_batch_size():
    day = changed(SOUND, "opra_quotes", pl.col("line") % 3 == 0, bid=-50_000)
    whole, batched = findings(day), findings(day, batch=7)
    assert whole.equals(batched)
    assert failures(whole) == {"opra_quotes.prices_are_possible": ("blocking", 8)}
    assert samples(whole, "opra_quotes.prices_are_possible")[0] == (
        "opra_quotes.csv line 3: ts=2016-08-15 10:59:59.001, symbol=C00160916C00025000, bid=-0.05, ask=1.00"
    )


def test_yesterdays_orders_block_even_without_a_fill_but_carried_ones_do_not():
    day = without(sound_day(1), "opra_trades")
    day["orders"] = day["orders"].filter(event="new").with_columns(pl.col("ts") - ONE_DAY)
    assert failures(findings(day))["day.feeds_reach_the_day"] == ("blocking", 1)
    assert list(failures(findings(changed(day, "orders", tif="gtc")))) == ["day.feeds_are_present"]


@pytest.mark.parametrize(
    "day",
    [
        without(SOUND, "opra_quotes"),
        without(EVERY_RULE, "opra_quotes"),
        SOUND | {"opra_quotes": SOUND["opra_quotes"].clear()},
        SOUND | {"orders": SOUND["orders"].clear()},
    ],
    ids=["no quotes", "no quotes beside crosses", "empty quotes", "empty orders"],
)
def test_an_empty_required_feed_blocks(day):
    assert failures(findings(day)) == {"day.required_feeds_have_rows": ("blocking", 1)}


@pytest.mark.parametrize(
    ("day", "absent"),
    [
        (without(SOUND, "orders", "classes"), ["classes", "orders"]),
        ({"crosses": crosses("X1"), "orders": sound_day(1)["orders"].head(1)}, ["crowd", "opra_quotes"]),
        ({"peg_fills": peg_fills("F1")}, ["equity_quotes", "median_spreads"]),
    ],
)
def test_other_absent_feeds_only_warn(day, absent):
    found = findings(day)
    assert failures(found) == {"day.feeds_are_present": ("warning", 2)}
    assert samples(found, "day.feeds_are_present") == absent


def test_a_few_classes_may_open_without_an_order():
    day = sound_day(9)
    assert failures(findings(day | {"orders": day["orders"].clear()})) == {
        "day.feeds_are_present": ("warning", 1)
    }


def test_an_orders_file_appended_to_itself_warns():
    day = SOUND | {"orders": pl.concat([SOUND["orders"]] * 2)}
    assert failures(findings(day)) == {"day.no_file_repeats_itself": ("warning", 1)}


def test_a_crowd_file_with_no_rows_is_a_silent_crowd():
    assert failures(findings(SOUND | {"crosses": crosses("X1"), "crowd": rows("crowd", [])})) == {}


def test_a_feed_wholly_on_whole_seconds_warns_unless_it_is_sampled():
    day = changed(SOUND, "opra_quotes", pl.lit(True), ts=pl.col("ts") // 10**9 * 10**9)
    found = findings(day, batch=5)
    assert failures(found) == {"day.times_have_fractions": ("warning", 1)}
    assert samples(found, "day.times_have_fractions") == ["opra_quotes"]
    assert "day.times_have_fractions" not in failures(findings(day, sampled=["opra_quotes"]))


def test_auctions_without_status_rows_warn_that_halts_are_unknown():
    assert samples(findings(without(SOUND, "status")), "day.halts_are_known") == ["ARCO"]


@pytest.mark.parametrize(
    ("again", "said"),
    [
        (SOUND["orders"].reverse(), ["copy.csv holds the same orders rows as orders.csv"]),
        (SOUND["orders"].filter(event="auction_fill"), ["copy.csv repeats 24 auction fills of orders.csv"]),
        (SOUND["orders"].tail(3), []),
    ],
    ids=["in another order", "in part", "a few identical rows"],
)
def test_orders_delivered_again_are_found(again, said):
    orders = pl.concat([SOUND["orders"], again.with_columns(file=pl.lit("copy.csv"))])
    assert samples(findings(SOUND | {"orders": orders}), "day.no_file_is_delivered_twice") == said


@pytest.mark.parametrize("feeds", [(), ("opra_quotes", "classes")])
def test_a_day_with_nothing_to_judge_blocks(feeds):
    found = findings({feed: SOUND[feed] for feed in feeds})
    assert failures(found) == {"day.has_something_to_judge": ("blocking", 1)}


def test_classes_may_repeat_a_row_but_not_contradict_it():
    again = SOUND["classes"].head(1).with_columns(line=pl.lit(99, pl.Int64))
    day = SOUND | {"classes": pl.concat([SOUND["classes"], again])}
    assert failures(findings(day)) == {}
    found = findings(changed(day, "classes", primary_market="XNAS"))
    assert failures(found) == {"classes.rows_agree": ("blocking", 2)}
    assert samples(found, "classes.rows_agree")[1].startswith("classes.csv line 99: root=C00")


def test_the_same_rows_in_another_file_block_but_a_different_part_does_not():
    copy = SOUND["orders"].with_columns(file=pl.lit("orders.csv.gz"))
    found = findings(SOUND | {"orders": pl.concat([SOUND["orders"], copy])}, batch=20)
    assert failures(found) == {"day.no_file_is_delivered_twice": ("blocking", 1)}
    assert samples(found, "day.no_file_is_delivered_twice") == [
        "orders.csv.gz holds the same orders rows as orders.csv"
    ]
    others = copy.with_columns(order_id=pl.lit("2"))
    assert failures(findings(SOUND | {"orders": pl.concat([SOUND["orders"], others])})) == {}


def test_repeated_ids_block_and_an_unknown_cross_warns():
    day = EVERY_RULE | {"crosses": crosses("X2", "X2", "X3"), "peg_fills": peg_fills("F1", "F1")}
    assert failures(findings(day)) == {
        "crosses.ids_are_unique": ("blocking", 2),
        "peg_fills.ids_are_unique": ("blocking", 2),
        "crowd.crosses_are_known": ("warning", 1),
    }


def test_doubtful_files_and_notices_warn():
    files = [
        {"feed": None, "name": "notes.pdf"},
        {"feed": "orders", "name": "drop.fix", "rows_read": 1, "rows_rejected": 1, "partial_book": True},
    ]
    day = changed(EVERY_RULE, "notices", codes="WIDE_OPEN WIDE_OPENING", end=OPEN - 1)
    day = changed(day, "orders", ts=OPEN - ONE_DAY)
    found = findings(day, files=files, sampled=["opra_quotes"])
    assert (
        found.filter(expectation="files.are_recognised")["message"]
        .item()
        .startswith("Files that nothing recognised: notes.pdf. ")
    )
    assert failures(found) == dict.fromkeys(
        [
            "files.are_recognised",
            "files.have_no_rejected_rows",
            "files.hold_every_quote",
            "files.hold_the_whole_book",
            "notices.codes_are_known",
            "notices.end_after_they_start",
            "orders.carried_orders_are_gtc",
        ],
        ("warning", 1),
    )


def test_a_row_count_far_off_the_median_of_recent_days_warns():
    history = [(DAY, "orders", count) for count in (100, 109, 5000)] + [(DAY, "status", 24)] * 3
    found = findings(SOUND, history=history)
    assert samples(found, "day.row_counts_are_usual") == [
        "orders: 36 rows, against a median of 109 over 3 days"
    ]
    assert failures(found) == {"day.row_counts_are_usual": ("warning", 1)}
    assert failures(findings(SOUND, history=history, row_count_factor=4)) == {}


@pytest.mark.parametrize(
    ("feed", "row"),
    [
        ("classes", {"root": "UNLISTED", "underlying": "U", "legal_width": 0}),
        ("median_spreads", {"symbol": "UNTRADED", "median_spread": -1}),
    ],
)
def test_impossible_reference_data_that_no_check_reads_only_warns(feed, row):
    day = EVERY_RULE | {feed: pl.concat([EVERY_RULE[feed], rows(feed, [row])])}
    assert failures(findings(day)) == {"unused.rows_are_possible": ("warning", 1)}
