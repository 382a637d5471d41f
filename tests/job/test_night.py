import html
import shutil
from datetime import date
from unittest.mock import Mock, create_autospec

import polars as pl
import pytest
from typer.testing import CliRunner

import firstprint
from firstprint.cli import app
from firstprint.job import steps
from firstprint.job.backfill import agenda_for, run_agenda
from firstprint.job.intake import Intake
from firstprint.job.runner import DirectRunner
from firstprint.job.what_if import what_if
from firstprint.review.people import system_user
from tests.job.days import DAY, rows, run, settings_for, simulate, view
from tests.notify.receivers import webhook

RESULTS = ("openings", "exceptions", "allocations", "readings", "crosses", "peg_fills")

pytestmark = pytest.mark.xdist_group("night")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    home = tmp_path_factory.mktemp("published")
    simulate(home / "archive")
    assert run(home / "archive", home / "warehouse").status == "published"
    return home


@pytest.fixture
def archive(published, tmp_path):
    return shutil.copytree(published / "archive", tmp_path / "archive")


@pytest.fixture
def warehouse(published, tmp_path):
    return shutil.copytree(published / "warehouse", tmp_path / "warehouse")


def edit(archive, feed, change):
    path = archive / str(DAY) / f"{feed}.csv"
    change(pl.read_csv(path, infer_schema=False)).write_csv(path)


def test_every_planted_fault_is_published_and_nothing_else(published):
    planted = pl.read_csv(published / f"archive/planted/{DAY}.csv").drop_nulls("code")
    found = rows(published / "warehouse", "SELECT venue, symbol, code FROM exceptions")
    assert len(found) > 20
    assert sorted(found) == sorted(planted.select("venue", "symbol", "code").rows())


def test_shards_and_batches_change_no_row(published, archive, tmp_path, monkeypatch):
    judge = Mock(wraps=steps.judge)
    monkeypatch.setattr(steps, "judge", judge)
    run(archive, tmp_path / "sharded", shards=4, memory_limit="4MB")
    assert judge.call_count > 2
    for name in (
        *RESULTS,
        "orders",
        "underlying_trades",
        "underlying_quotes",
        "equity_quotes",
        "input_files",
    ):
        assert view(tmp_path / "sharded", name) == view(published / "warehouse", name), name


def test_keeping_every_tick_stores_more_and_judges_the_same(published, archive, tmp_path):
    run(archive, tmp_path / "all", keep_ticks="all")
    counts = """SELECT rows_read, rows_kept, (SELECT count(*) FROM opra_quotes)
        FROM input_files WHERE feed = 'opra_quotes'"""
    ((read, kept, stored),) = rows(published / "warehouse", counts)
    assert kept == stored < read
    assert rows(tmp_path / "all", counts) == [(read, read, read)]
    assert view(tmp_path / "all", "openings") == view(published / "warehouse", "openings")


def test_a_quote_overwritten_at_the_end_of_the_file_is_never_taken_for_ready(archive, warehouse, monkeypatch):
    ((symbol,),) = rows(warehouse, "SELECT min(symbol) FROM openings WHERE verdict = 'conforms'")

    def quote(clock, bid):
        return pl.DataFrame({"ts": f"{DAY} {clock}", "symbol": symbol, "bid": bid, "ask": "1.05"})

    def shuffled(quotes):
        first = [quote("10:00:00.5", "1.00"), quote("10:00:01.5", "1.00")]
        others = quotes.filter(pl.col("symbol") != symbol)
        return pl.concat([*first, others, quote("10:00:00.5", "2.00")], how="diagonal")

    edit(archive, "opra_quotes", shuffled)
    rereads = create_autospec(Intake.rows_again, side_effect=Intake.rows_again)
    monkeypatch.setattr(Intake, "rows_again", rereads)
    run(archive, warehouse, memory_limit="4MB")
    assert rereads.call_count == 1
    ready = f"SELECT DISTINCT ready_at::VARCHAR FROM openings WHERE symbol = '{symbol}' AND sequence = 0"
    assert rows(warehouse, ready) == [(f"{DAY} 10:00:01.5",)]


def test_a_rerun_does_nothing_unless_something_decisive_changed(archive, warehouse):
    assert run(archive, warehouse, shards=3, log_level="debug").status == "unchanged"
    assert run(archive, warehouse, nbbo_lag="0").status == "published"
    assert rows(warehouse, "SELECT status FROM runs ORDER BY started_at") == [("superseded",), ("published",)]


def test_an_unreadable_row_leaves_its_series_unverifiable_and_unaccused(archive, warehouse):
    ((venue, symbol),) = rows(
        warehouse, "SELECT venue, symbol FROM openings WHERE verdict = 'deviates' LIMIT 1"
    )
    bad = pl.DataFrame({"ts": "soon", "venue": venue, "symbol": symbol, "status": "open"})
    edit(archive, "status", lambda status: pl.concat([status, bad]))
    refused = run(archive, warehouse)
    assert refused.status == "failed"
    assert "max_rejected (0.1%)" in str(refused.error)
    assert "status.csv, line" in str(refused.error)
    assert run(archive, warehouse, max_rejected="1%", shards=3).status == "published"
    series = f"venue = '{venue}' AND symbol = '{symbol}'"
    assert set(rows(warehouse, f"SELECT verdict, gaps FROM openings WHERE {series}")) == {
        ("unverifiable", "rejected_rows")
    }
    assert not rows(warehouse, f"FROM exceptions WHERE {series} AND rule = 'opening'")
    assert not rows(
        warehouse, "FROM input_files WHERE rows_read != rows_kept + rows_filtered + rows_rejected"
    )


def test_a_day_that_fails_the_gate_is_recorded_and_leaves_the_old_run(archive, warehouse):
    before = view(warehouse, "openings")
    edit(
        archive, "opra_quotes", lambda quotes: quotes.with_columns(pl.col("ts").str.replace("08-15", "08-12"))
    )
    outcome = run(archive, warehouse)
    assert (outcome.status, outcome.error.exit_status) == ("failed", 1)
    assert "opra_quotes.csv" in str(outcome.error)
    assert view(warehouse, "openings") == before
    assert rows(warehouse, "SELECT status FROM runs ORDER BY started_at") == [("published",), ("failed",)]


@pytest.mark.parametrize(
    ("setting", "value", "missed"),
    [
        ("open_grace", "24h", "LATE_OPEN"),
        ("nbbo_lag", "2h", "MISSED_AUCTION"),
        ("clock_skew", "5h", "NO_UNDERLYING_TRIGGER"),
        ("print_lag", "8h", "TAPE_MISMATCH"),
        ("ready_lot", 10**9, "LATE_OPEN"),
    ],
)
def test_settings_that_blind_the_checks_publish_nothing(archive, tmp_path, setting, value, missed):
    outcome = run(archive, tmp_path / "blind", **{setting: value})
    assert outcome.status == "failed"
    assert "gone blind" in outcome.error.cause
    assert f"{missed} on ARCO" in outcome.error.cause


def test_what_if_shows_the_difference_and_leaves_no_trace(archive, warehouse):
    difference = what_if(DAY, settings_for(archive, warehouse, open_grace="1h"))
    assert [change.name for change in difference.settings] == ["open_grace"]
    assert set(difference.withdrawn["code"]) == {"LATE_OPEN"}
    assert rows(warehouse, "SELECT count(*) FROM runs") == [(1,)]


def test_what_if_ends_with_totals(archive, warehouse):
    ((late,),) = rows(warehouse, "SELECT count(*) FROM exceptions WHERE code = 'LATE_OPEN'")
    flags = ["--archive", archive, "--warehouse", warehouse, "--date", DAY, "--to", "2016-08-16"]
    shown = CliRunner().invoke(app, ["run", "--what-if", "--set", "open_grace=1h", *map(str, flags)]).stdout
    totals = shown.partition(f"Totals for {DAY} to 2016-08-16")[2]
    assert f"Exceptions withdrawn: {late} ({late} LATE_OPEN)" in totals
    assert "Days tried: 1, of which 1 would change" in totals
    assert "Days that could not be tried: 1" in totals


def test_a_rerun_without_orders_says_who_withdrew_what_and_keeps_it_in_the_queue(archive, warehouse):
    (archive / str(DAY) / "orders.csv").unlink()
    ((first,),) = rows(warehouse, "SELECT run_id FROM runs")
    with webhook() as hook:
        flags = ["--archive", archive, "--warehouse", warehouse, "--date", DAY, "--reason", "Resent."]
        flags += ["--set", f"notify_webhook={hook.url}", "--set", "book_lag=300ms"]
        shown = CliRunner().invoke(app, ["run", "--direct", *map(str, flags)]).stdout
    withdrawn = rows(warehouse, "SELECT case_id, needs_another_look FROM cases WHERE withdrawn")
    unchecked = rows(warehouse, "SELECT case_id, unchecked > 0 FROM case_changes WHERE change = 'withdrawn'")
    assert sorted(withdrawn) == sorted(unchecked)
    assert sum(again for _, again in withdrawn) > 5
    (post,) = hook.posts
    assert f"published again, {post['days'][0]['cases']} cases, {len(withdrawn)} withdrawn" in post["subject"]
    assert "INCOMPLETE" in post["subject"]
    for text in (" ".join(shown.split()), html.unescape(post["text"])):
        for said in (first, system_user(), "Resent.", "orders.csv: removed", "book_lag: 2ms -> 300ms"):
            assert said in text
        assert "the feed orders (an earlier run of this day had it)" in text
        assert "beyond any real latency: book_lag=300ms" in text


def test_a_run_names_its_clock_offsets_a_jump_in_them_and_the_checks_that_are_off(archive, tmp_path):
    for day, offset in (("2016-08-16", "1ms"), ("2016-08-17", "-4500us")):
        simulate(archive, date.fromisoformat(day), series=20)
        flags = ["--archive", archive, "--warehouse", tmp_path / "new", "--date", day]
        flags += ["--set", f"clock_offset={offset}", "--set", "checks_off=LATE_OPEN"]
        shown = CliRunner().invoke(app, ["run", "--direct", *map(str, flags)]).stdout
    assert "Offset of OPRA's clock: AMXO -4.5 ms (set), ARCO -4.5 ms (set)." in shown
    assert "AMXO is at -4.5 ms against +1 ms on recent days" in " ".join(shown.split())
    assert any(line.startswith("Note: ") and "LATE_OPEN" in line for line in shown.splitlines())


def test_a_day_that_lacks_what_it_must_hold_is_not_published(archive, tmp_path):
    (archive / str(DAY) / "status.csv").unlink()
    outcome = run(archive, tmp_path / "new", must_hold="orders:AMXO, status, opening, ARCO")
    assert "missing from this run: 1" in outcome.error.cause
    assert "the feed status" in outcome.error.cause
    with pytest.raises(firstprint.FirstprintError, match="Did you mean crosses"):
        run(archive, tmp_path / "new", must_hold="croses")


def test_a_damaged_day_is_named_stops_no_other_and_is_repaired_by_force(archive, warehouse):
    (damaged,) = warehouse.glob("runs/*/*/exceptions/*.parquet")
    damaged.write_bytes(damaged.read_bytes()[:100])
    simulate(archive, DAY.replace(day=16), series=20)
    settings = settings_for(archive, warehouse)
    outcomes = run_agenda(agenda_for(DAY, DAY.replace(day=16), settings), settings, DirectRunner())
    assert [outcome.status for outcome in outcomes] == ["failed", "published"]
    assert f"stored for {DAY} are damaged: {damaged} has changed" in outcomes[0].error.cause
    assert f"run --date {DAY} --force" in outcomes[0].error.next_step
    assert run(archive, warehouse, force=True).status == "published"
    assert rows(warehouse, f"FROM cases WHERE trade_date = '{DAY}'")


def test_a_venue_that_marks_no_auction_fill_leads_the_warnings(archive, warehouse):
    edit(
        archive, "orders", lambda orders: orders.with_columns(pl.col("event").replace("auction_fill", "fill"))
    )
    result = firstprint.run_day(DAY, archive=archive, warehouse=warehouse)
    assert result.published
    assert "AMXO has continuous fills but not one auction fill" in result.warnings[0]
    assert rows(warehouse, "FROM exceptions WHERE code = 'MISSED_AUCTION'")


def test_the_run_names_the_setting_when_another_reading_fits_better(archive, warehouse):
    result = firstprint.run_day(DAY, archive=archive, warehouse=warehouse, settings={"price_grid": "penny"})
    assert any("--set price_grid=quoting" in warning for warning in result.warnings)


def test_a_file_that_changes_during_the_run_is_not_published(archive, tmp_path, monkeypatch):
    audit = steps.audit

    def audit_while_copying(*arguments):
        edit(archive, "status", lambda status: status.head(5))
        audit(*arguments)

    monkeypatch.setattr(steps, "audit", audit_while_copying)
    with pytest.raises(firstprint.ArchiveNotArrivedError, match="changed during the run"):
        firstprint.run_day(DAY, archive=archive, warehouse=tmp_path / "new")
    assert rows(tmp_path / "new", "FROM openings") == []


def test_an_unexpected_fault_is_a_failed_day_with_a_next_step(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "load_pieces", lambda *_: 1 / 0)
    outcome = run(archive, tmp_path / "new")
    assert "ZeroDivisionError" in outcome.error.cause
    assert "LOG_LEVEL=debug" in outcome.error.next_step


def test_a_query_takes_parameters_and_cannot_write(warehouse):
    found = firstprint.query("SELECT venue FROM daily_summary WHERE venue = ?", ["ARCO"], warehouse=warehouse)
    assert found.rows() == [("ARCO",)]
    named = "SELECT venue FROM daily_summary WHERE venue = $venue AND trade_date = $day"
    assert firstprint.query(named, {"day": DAY, "venue": "AMXO"}, warehouse=warehouse).rows() == [("AMXO",)]
    with pytest.raises(firstprint.FirstprintError, match="day"):
        firstprint.query(named, {"venue": "AMXO"}, warehouse=warehouse)
    with pytest.raises(firstprint.FirstprintError, match="SELECT"):
        firstprint.query("DROP VIEW openings", warehouse=warehouse)
