import shutil
from datetime import date, datetime

import pytest
from typer.testing import CliRunner

from firstprint.cli import app
from firstprint.errors import FirstprintError, UsageError
from firstprint.job.backfill import agenda_for
from firstprint.job.night import run_day
from firstprint.job.retention import carry_out, plan_retirement
from firstprint.review.people import system_user
from firstprint.warehouse.store import Warehouse
from firstprint.warehouse.verify import verify_warehouse
from tests.job.days import settings_for
from tests.review.staging import MEDIUM, do, exception, late, publish
from tests.warehouse.runs import DAY, NEXT_DAY, as_client, listing, query

LAST_DAY = date(2016, 8, 17)
REASON = ("--reason", "Past five years.", "--yes")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A day whose case is closed, one with an open case, and a clean one."""
    home = tmp_path_factory.mktemp("kept")
    do(publish(home, [late()]), "reviewer1", "close", MEDIUM, disposition="no_violation", reason="A halt.")
    publish(home, [exception(day=NEXT_DAY)], NEXT_DAY)
    publish(home, day=LAST_DAY)
    return home


@pytest.fixture
def store(original, tmp_path):
    return Warehouse(shutil.copytree(original, tmp_path / "copy"))


def firstprint(store, *arguments):
    command = [*map(str, arguments), "--warehouse", str(store.path)]
    return CliRunner().invoke(app, command, catch_exceptions=False).stdout


def test_nothing_goes_unless_it_is_confirmed_closed_and_explained(store):
    before = listing(store.layout.runs)
    assert "To delete 1 day (1 run" in firstprint(store, "retire", "--to", DAY)
    with pytest.raises(UsageError, match="needs a reason"):
        firstprint(store, "retire", "--to", DAY, "--yes")
    with pytest.raises(FirstprintError, match="hold 1 open case"):
        firstprint(store, "retire", "--to", NEXT_DAY, *REASON)
    assert listing(store.layout.runs) == before


def test_a_day_is_kept_for_five_whole_years(store):
    assert "Under five years old" in plan_retirement(store, DAY, DAY, date(2021, 8, 15)).objections[0]
    assert plan_retirement(store, DAY, DAY, date(2021, 8, 16)).objections == []


def test_a_retired_day_leaves_a_record_and_its_reviews_and_does_not_come_back(store, tmp_path):
    assert "Set aside by --force" in firstprint(store, "retire", "--to", NEXT_DAY, "--force", *REASON)
    assert not list(store.layout.runs.rglob("*.parquet"))
    assert as_client(store, "FROM cases") == []
    store.layout.catalog.unlink()
    retired = query(store, "SELECT retired_by, retired_reason, retired_at FROM runs WHERE status = 'retired'")
    assert [row[:2] for row in retired] == [(system_user(), "Past five years.")] * 2
    assert isinstance(retired[0][2], datetime)
    assert "intact. Runs checked: 1. Stored files: 0. Runs retired: 2." in firstprint(store, "verify")
    assert "A halt." in firstprint(store, "export", "reviews", "--date", DAY)

    for day in (DAY, NEXT_DAY, LAST_DAY, date(2016, 8, 18)):
        (tmp_path / "archive" / str(day)).mkdir(parents=True)
        (tmp_path / "archive" / str(day) / "status.csv").write_text("ts,venue,symbol,status\n")
    settings = settings_for(tmp_path / "archive", store.path)
    agenda = agenda_for(None, date(2016, 8, 18), settings)
    assert (agenda.days, agenda.settled) == ((date(2016, 8, 18),), ())
    assert run_day(DAY, settings).status == "retired"

    (record,) = store.layout.retirements.iterdir()
    record.write_text(record.read_text().replace("Past five years.", "Asked for."))
    assert verify_warehouse(store).problems == ["retirements/000001.json has changed."]


def test_a_retirement_cannot_reach_days_to_come_or_runs_that_it_did_not_show(store):
    plan = plan_retirement(store, LAST_DAY, date(2099, 1, 1))
    assert plan.last == LAST_DAY
    publish(store.path, day=LAST_DAY)
    with pytest.raises(FirstprintError, match="in the meantime"):
        carry_out(store, plan, "Old.")


@pytest.mark.parametrize(
    ("day", "also_lost", "said"),
    [
        (LAST_DAY, [], f"of {LAST_DAY} is gone, and was never retired."),
        (NEXT_DAY, ["ledger.txt"], "lost 1 run that nobody retired, with number 2."),
    ],
)
def test_verify_notices_a_day_that_went_any_other_way(store, day, also_lost, said):
    shutil.rmtree(store.layout.runs / f"trade_date={day}")
    for name in ("firstprint.duckdb", *also_lost):
        (store.path / name).unlink()
    publish(store.path, day=date(2016, 8, 18))
    (problem,) = verify_warehouse(store).problems
    assert problem.endswith(said)
    assert "Already gone" in firstprint(store, "retire", "--to", day, "--force", *REASON)
    assert verify_warehouse(store).problems == []
