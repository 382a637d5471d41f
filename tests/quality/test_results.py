import polars as pl
import pytest

from firstprint.market.prices import DOLLAR
from firstprint.quality.gate import check_results
from firstprint.warehouse.views import STORED_TABLES
from tests.quality.days import failures, samples

TABLES = {table.name: table for table in STORED_TABLES}
A, B, C = ({"venue": "ARCO", "symbol": symbol, "sequence": 0} for symbol in "ABC")
AUCTION = {"expected_price": DOLLAR, "expected_volume": 10, "decided_by": "volume"}
TOLD = {"code": "X", "severity": "high", "citation": "(c)", "message": "It did.", "case_id": "K"}
SOUND = {
    "listings": [A, B],
    "status": [A],
    "openings": [
        A | AUCTION | {"opened_at": 1, "verdict": "deviates", "gaps": "no_tape"},
        B | {"verdict": "not_opened"},
        A | {"sequence": 1, "opened_at": 2, "expected_volume": 0, "verdict": "conforms"},
    ],
    "allocations": [
        A | {"side": side, "expected_quantity": quantity}
        for side, quantity in [("buy", 4), ("buy", 6), ("sell", 10), ("sell", 0)]
    ],
    "exceptions": [
        A | TOLD | {"exception_id": "1", "rule": "opening"},
        TOLD | {"exception_id": "2", "rule": "cross", "subject_id": "X1"},
    ],
    "reported_crosses": [{"cross_id": "X1"}],
    "crosses": [{"cross_id": "X1", "verdict": "deviates"}],
    "readings": [{"differing": 2, "match_current": 1, "match_other": 1}],
    "input_files": [
        {"feed": feed, "rows_read": kept + 3, "rows_kept": kept, "rows_filtered": 2, "rows_rejected": 1}
        for feed, kept in [("listings", 2), ("status", 1), ("crosses", 1)]
    ],
}


def audit(table=None, row=0, **values):
    """The findings with one row changed, or added if `row` is None."""
    run = {name: list(SOUND.get(name, [])) for name in TABLES}
    if row is None:
        run[table].append(values)
    elif table:
        run[table][row] = run[table][row] | values
    return check_results({name: pl.LazyFrame(rows, schema=TABLES[name].schema) for name, rows in run.items()})


def test_sound_results_pass():
    found = audit()
    assert (failures(found), found.height) == ({}, 10)


@pytest.mark.parametrize(
    ("table", "row", "values", "broken"),
    [
        ("listings", 1, C, "every_series_is_judged"),
        ("status", 0, {"venue": "AMXO"}, "every_series_is_judged"),
        ("reported_crosses", 0, {"cross_id": "X2"}, "every_report_is_judged"),
        ("openings", None, SOUND["openings"][1], "ids_are_unique"),
        ("exceptions", 1, {"exception_id": "1"}, "ids_are_unique"),
        ("exceptions", 0, {"message": None}, "exceptions_are_complete"),
        (
            "exceptions",
            None,
            C | TOLD | {"exception_id": "3", "rule": "opening"},
            "exceptions_have_a_subject",
        ),
        ("exceptions", 0, {"explained_by": "notice", "severity": "low"}, "verdicts_agree"),
        ("openings", 1, {"verdict": "conforms"}, "verdicts_agree"),
        ("openings", 2, {"gaps": "no_quotes"}, "verdicts_agree"),
        ("openings", 2, {"verdict": None}, "verdicts_agree"),
        ("crosses", 0, {"verdict": "conforms"}, "verdicts_agree"),
        ("openings", 0, {"expected_price": None}, "auctions_have_price_and_volume"),
        ("allocations", 2, {"expected_quantity": 9}, "allocations_add_up"),
        ("allocations", 3, {"sequence": 1, "expected_quantity": 1}, "allocations_add_up"),
        ("readings", 0, {"match_other": 3}, "readings_add_up"),
        ("input_files", 0, {"rows_read": 6}, "rows_are_accounted_for"),
        ("input_files", 0, {"rows_read": 6, "rows_kept": 3}, "rows_are_accounted_for"),
    ],
)
def test_results_that_do_not_add_up_block(table, row, values, broken):
    assert failures(audit(table, row, **values)) == {f"results.{broken}": ("blocking", 1)}


@pytest.mark.parametrize("feed", ["supporting", "equity_quotes"])
def test_a_file_that_was_not_read_as_rows_needs_no_account(feed):
    assert failures(audit("input_files", None, feed=feed, name="unread")) == {}


def test_losing_the_results_whole_is_no_pass():
    found = check_results({"listings": pl.LazyFrame([A], schema=TABLES["listings"].schema)})
    assert samples(found, "results.every_series_is_judged") == ["venue=ARCO, symbol=A"]


def test_a_feed_may_have_more_rows_than_polars_can_count():
    many = 2**32 + 5
    files = [{"feed": "orders", "rows_read": many, "rows_kept": many, "rows_filtered": 0, "rows_rejected": 0}]
    tables = {"input_files": pl.LazyFrame(files, TABLES["input_files"].schema), "orders": pl.LazyFrame()}
    assert failures(check_results(tables, heights={"orders": many})) == {}
    assert list(failures(check_results(tables, heights={"orders": 5}))) == ["results.rows_are_accounted_for"]
