"""An event-driven day, run with every order row and with only the needed ones."""

from dataclasses import replace

import duckdb
import pytest

from firstprint.evidence import order_log, words
from firstprint.evidence.assembly import evidence_for, evidence_for_all
from firstprint.evidence.book import books_at
from firstprint.evidence.lookup import Wanted, matching
from firstprint.evidence.stored import NotJudgedError, open_run
from firstprint.market.clock import SECOND, format_time
from firstprint.warehouse.store import Warehouse
from tests.evidence.published import cells
from tests.job.days import DAY, run, simulate


@pytest.fixture(scope="module")
def warehouses(tmp_path_factory):
    home = tmp_path_factory.mktemp("simulated")
    simulate(home / "archive", series=160, fault_rate=0.25)
    for kept in ("all", "needed"):
        run(home / "archive", home / kept, keep_orders=kept)
    return Warehouse(home / "all"), Warehouse(home / "needed")


@pytest.fixture(scope="module")
def documents(warehouses):
    runs = [open_run(warehouse, DAY) for warehouse in warehouses]
    judged = matching(runs[0], Wanted("opening"))
    return judged, *(list(evidence_for_all(each, judged)) for each in runs)


def test_the_books_and_nbbos_that_evidence_prices_give_what_the_run_found(documents):
    compared = set()
    for judged, evidence, _ in zip(*documents, strict=True):
        row, replay = judged.row, evidence.replay
        if row["expected_volume"] is None or row["nbbo_at"] is None or not replay:
            continue
        (at_t,) = (nbbo for nbbo in cells(evidence, "NBBOs that the engine") if "the NBBO at T" in nbbo[-1])
        assert at_t[3].startswith(words.auction(row))
        if row["fit_cut"] is None:
            assert replay.moments[replay.at_t].outcome == words.auction(row)
        else:
            actual = {"expected_price": row["actual_price"], "expected_volume": row["actual_volume"]}
            assert [m.outcome for m in replay.moments if "engine's result" in m.mark] == [
                words.auction(actual)
            ]
        compared.add((row["fit_cut"] is None, row["expected_price"] is None))
    assert len(compared) >= 3


def gist(evidence):
    """All but the run, and the order events that were not kept."""
    return replace(evidence, run_id="", replay=None, inputs=(), sources=())


def test_evidence_says_the_same_from_only_the_needed_rows(documents):
    _, whole, needed = documents
    assert list(map(gist, needed)) == list(map(gist, whole))


def test_a_series_too_busy_to_hold_is_sieved_and_says_so(warehouses, documents, monkeypatch):
    judged, whole = max(
        zip(*documents[:2], strict=True), key=lambda pair: len(pair[1].replay.orders) if pair[1].replay else 0
    )
    monkeypatch.setattr(order_log, "MOST_EVENTS", 5)
    sieved = evidence_for(open_run(warehouses[0], DAY), judged)
    assert gist(sieved) == gist(whole)
    assert "are left out" in next(part.note for part in sieved.inputs if part.table.name == "orders")


def test_a_book_whose_rows_were_not_kept_is_refused_and_never_guessed(warehouses, documents):
    row = next(one.row for one in documents[0] if one.row["actual_price"] and not one.row["sequence"])
    whole, needed = (open_run(warehouse, DAY) for warehouse in warehouses)
    asked, kept, lost = (row["symbol"], row["venue"]), row["opened_at"], row["opened_at"] - 20 * SECOND
    (book,) = books_at(whole, *asked, kept)
    assert books_at(needed, *asked, kept) == [book]
    with pytest.raises(NotJudgedError, match="is not known") as refusal:
        books_at(needed, *asked, lost)
    assert f"to {format_time(kept + SECOND)}" in refusal.value.next_step
    with warehouses[1].connect() as connection:
        query = "SELECT count(*) FROM book_at(?, ?, ?)"
        assert connection.execute(query, [*asked, format_time(kept, with_date=True)]).fetchall() == [
            (len(book.orders),)
        ]
        with pytest.raises(duckdb.Error, match="is not known"):
            connection.execute(query, [*asked, format_time(lost, with_date=True)]).fetchall()
