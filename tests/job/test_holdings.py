import pytest

from firstprint.job.holdings import Holdings, stored_holdings
from firstprint.job.summary import Replacement
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.store import Warehouse
from tests.warehouse.runs import publish, write

OPENINGS = {"orders", "opening", "ARCO", "opening:ARCO", "orders:ARCO"}
CROSSES = OPENINGS | {"crosses", "cross", "cross:ARCO"}
AMERICAN = OPENINGS | {"AMXO", "opening:AMXO", "orders:AMXO"}
TABLES = {
    "openings": [{"venue": "ARCO", "verdict": "conforms"}],
    "orders": [{"venue": "ARCO"}, {"venue": None}],
}


def files(**rows):
    return [{"feed": feed, "rows_read": count} for feed, count in ({"orders": 9} | rows).items()]


@pytest.mark.parametrize(
    ("delivered", "same_day", "recent", "vanished"),
    [
        ({}, [], [OPENINGS] * 20, []),
        ({}, [], [CROSSES] * 20, ["the rule cross", "the feed crosses"]),
        ({}, [], [CROSSES] * 17 + [OPENINGS] * 3, ["the rule cross", "the feed crosses"]),
        ({}, [], [OPENINGS] * 19 + [CROSSES], ["the rule cross", "the feed crosses"]),
        ({}, [], [CROSSES] * 5 + [OPENINGS] * 15, []),
        ({"crosses": 0}, [], [OPENINGS, CROSSES] * 10, []),
        ({"crosses": 0}, [], [CROSSES] * 20, ["the rule cross", "the feed crosses"]),
        ({}, [], [OPENINGS, OPENINGS | {"notices"}] * 10, []),
        ({}, [OPENINGS | {"notices"}, OPENINGS], [], ["the feed notices"]),
        ({}, [], [AMERICAN], ["the venue AMXO"]),
        ({}, [OPENINGS | {"status:ARCO"}], [], ["the feed status on ARCO"]),
    ],
)
def test_what_counts_as_vanished(tmp_path, delivered, same_day, recent, vanished):
    write(RunFolder(tmp_path), input_files=files(**delivered), **TABLES)
    held = Holdings(RunFolder(tmp_path))
    assert held.names == OPENINGS
    assert [said.partition(" (")[0] for said in held.vanished(same_day, recent)] == vanished


def test_a_changed_tolerance_is_shown_however_many_files_changed_too():
    changes = [*(f"orders-{part}.csv: SHA-256 a -> b" for part in range(20)), "nbbo_lag: 50ms -> 1s"]
    lines = Replacement("old", "operator1", None, changes, [], {}, 0, 0).lines()
    assert (lines[2], lines[-1]) == ("  nbbo_lag: 50ms -> 1s", "  And 13 more, which firstprint diff shows.")


def test_only_an_occasional_feed_may_be_held_empty(tmp_path):
    write(RunFolder(tmp_path), input_files=files(crosses=0, status=0), **TABLES)
    unmet = Holdings(RunFolder(tmp_path)).unmet(["crosses", "cross", "status", "peg", "ARCO", "orders:AMXO"])
    assert unmet == ["the feed status", "the rule peg", "the feed orders on AMXO"]


def test_a_run_that_recorded_no_holdings_still_counts_as_history(tmp_path):
    run = publish(Warehouse(tmp_path), input_files=files(), **TABLES)
    assert stored_holdings(Warehouse(tmp_path), run) == OPENINGS - {"orders:ARCO"}
