"""What the dashboard holds in memory must be what the views say."""

import shutil

import pytest

from firstprint.review.actions import Action, ConflictError, act_on
from firstprint.review.desk import desk_at
from firstprint.review.filters import Filter
from firstprint.review.incident_actions import Terms, open_incident
from firstprint.web import snapshots as holding
from firstprint.web.caveats import night_of
from firstprint.web.snapshots import Snapshots
from firstprint.web.warming import kept_warm
from tests.review.staging import DAY, HIGH, MEDIUM, do, exception, late, publish


@pytest.fixture
def warehouse(tmp_path):
    warehouse = publish(tmp_path / "warehouse", [exception(), late()])
    do(warehouse, "reviewer1", "assign", HIGH, assignee="reviewer2")
    return warehouse


def everything(source):
    with source.connect() as connection:
        return [
            connection.execute(f"SELECT COLUMNS(*)::VARCHAR FROM {view} ORDER BY ALL").fetchall()
            for view in ("cases", "reviews", "review_log", "incidents")
        ]


def test_reviews_read_a_few_at_a_time_or_whole_match_the_views(warehouse, tmp_path, monkeypatch):
    monkeypatch.setattr(holding, "_FEW_ENTRIES", 2)
    snapshots, reviews = Snapshots(warehouse), warehouse.path / "reviews"
    shutil.copytree(reviews, tmp_path / "backup")
    snapshots.current()
    do(warehouse, "reviewer1", "close", HIGH, MEDIUM, disposition="violation", reason='A\0"\N{SNOWMAN}')
    assert everything(snapshots.current()) == everything(warehouse)
    do(warehouse, "reviewer2", "close", HIGH, disposition="violation")
    do(warehouse, "reviewer2", "comment", HIGH, MEDIUM)
    assert everything(snapshots.current()) == everything(warehouse)

    with desk_at(warehouse, "reviewer1") as desk:
        open_incident(desk, Terms("Late", attaching=Filter(code=("LATE_OPEN",))))
    assert everything(snapshots.current()) == everything(warehouse)
    do(warehouse, "reviewer2", "comment", MEDIUM)
    assert everything(snapshots.current()) == everything(warehouse)

    copy = reviews / "log.jsonl"
    copy.write_text(copy.read_text().replace("reviewer1", "someone"))
    snapshots.current()
    copy.unlink()  # the manual's repair
    assert everything(snapshots.current()) == everything(warehouse)

    shutil.rmtree(reviews)
    shutil.copytree(tmp_path / "backup", reviews)
    assert everything(snapshots.current()) == everything(warehouse)


def test_a_decision_sees_a_review_that_landed_after_its_request_began_and_a_page_does_not(warehouse):
    snapshot = Snapshots(warehouse).current()
    closing, entries = Action("close", "Mine.", "no_violation"), "SELECT count(*) FROM reviews"
    with snapshot.connect() as page:
        before = page.execute(entries).fetchall()
        do(warehouse, "reviewer2", "close", MEDIUM, disposition="violation")
        with pytest.raises(ConflictError, match="already closed"):
            act_on(warehouse.path, "reviewer1", closing, lambda: snapshot.cases_now([MEDIUM]), None)
        assert page.execute(entries).fetchall() == before


def test_the_latest_night_is_read_before_the_first_page(warehouse, monkeypatch):
    snapshots = Snapshots(warehouse)
    with kept_warm(snapshots):
        pass
    monkeypatch.setattr(warehouse, "connect", None)
    monkeypatch.setattr(holding.Snapshot, "connect", None)
    assert night_of(snapshots.current(), DAY).findings["cases"] == 2
    assert snapshots.current().run(DAY).record.day == DAY


def test_a_damaged_warehouse_does_not_stop_the_dashboard_from_starting(warehouse):
    warehouse.folder(warehouse.latest(DAY)).parts("exceptions")[0].unlink()
    snapshots = Snapshots(warehouse)
    with kept_warm(snapshots):
        assert [each.day for each in snapshots.damage] == [DAY]
