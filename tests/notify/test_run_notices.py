import json
import shutil

import pytest
from typer.testing import CliRunner

from firstprint.cli import app
from firstprint.errors import FirstprintError
from firstprint.simulate.day import simulate_day
from firstprint.warehouse.store import Warehouse
from tests.flows.days import MONDAY, TUESDAY, spoil
from tests.notify.receivers import TOKEN, mailbox, webhook

pytestmark = pytest.mark.xdist_group("prefect")  # shares its slow imports


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    return simulate_day(tmp_path_factory.mktemp("archive"), MONDAY, series=200, quotes_per_series=5)


@pytest.fixture
def run(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(simulated.folder.parent, "archive")

    def invoke(hook, *flags):
        arguments = ["run", "--direct", "--set", f"notify_webhook={hook.url}"]
        arguments += [] if "--archive" in flags else ["--archive", "archive"]
        return CliRunner().invoke(app, [*arguments, *map(str, flags)])

    return invoke


def test_a_published_day_is_announced_once_and_what_is_no_news_never(run):
    with webhook() as hook, mailbox() as box:
        mail = [f"--set={name}={value}" for name, value in box.settings.items()]
        mail.append("--set=dashboard_url=https://firstprint.example.com/")
        for flags in ((MONDAY,), (MONDAY,), ("2016-07-04",), (MONDAY, "--what-if")):
            assert run(hook, *mail, "--date", *flags).exit_code == 0
    (post,), (mail,) = hook.posts, box.received
    (day,) = post["days"]
    with Warehouse("warehouse").connect() as connection:
        unexplained = "SELECT case_id FROM exceptions WHERE explained_by IS NULL"
        cases = {case for (case,) in connection.execute(unexplained).fetchall()}
        (every_case,) = connection.execute("SELECT count(*) FROM cases").fetchone()
        (judged,) = connection.execute("SELECT count(*) FROM openings").fetchone()
    assert (post["status"], day["cases"]) == ("published", len(cases))
    assert day["explained_cases"] == every_case - len(cases)
    assert post["link"] == f"https://firstprint.example.com/?date={MONDAY}"
    assert day["run_id"] == Warehouse("warehouse").latest(MONDAY).run_id
    assert (
        sum(sum(row["counts"].values()) for row in day["verdicts"] if row["subject"] == "openings") == judged
    )
    assert mail.message["Subject"].startswith(f"firstprint: 2016-08-15 published, {len(cases)} cases")
    assert day["top_cases"][0]["case_id"] in cases
    for text in (post["text"], mail.message.get_content()):
        assert all(f"example.com/cases/{case['case_id']}" in text for case in day["top_cases"])
        assert all(f"{gap} {count}" in text for gap, count in day["gaps"].items())
        assert text.count("Warning: ") == len(day["warnings"])


def test_a_backfill_sends_one_notice_that_leads_with_its_failures(run, tmp_path):
    shutil.copytree(f"archive/{MONDAY}", f"archive/{TUESDAY}")
    spoil(tmp_path / f"archive/{TUESDAY}")
    with webhook() as hook:
        assert run(hook, "--date", MONDAY, "--to", "2016-08-17").exit_code == 1
    (post,) = hook.posts
    assert post["subject"].startswith(
        "firstprint FAILED: 2016-08-15 to 2016-08-17, 1 failed, 1 missing, 1 published"
    )
    assert [day["status"] for day in post["days"]] == ["published", "failed", "missing"]
    assert post["text"].index("orders-2.csv.gz") < post["text"].index("published as run")


@pytest.mark.parametrize(
    ("flag", "named"), [("--rulebook", "broken"), ("--warehouse", "broken"), ("--archive", "not a folder")]
)
def test_a_run_that_fails_before_any_day_is_announced(run, tmp_path, flag, named):
    (tmp_path / "broken").write_text("not = = toml")
    with webhook() as hook:
        result = run(hook, flag, "broken")
    (post,) = hook.posts
    assert (post["status"], post["error"]) == ("failed", str(result.exception))
    assert isinstance(result.exception, FirstprintError)
    assert named in post["text"]


def test_a_failed_notice_is_shown_and_changes_nothing(run):
    with webhook(403) as hook:
        result = run(hook, "--date", MONDAY)
    assert result.exit_code == 0
    assert Warehouse("warehouse").published_days() == [MONDAY]
    assert "The notice was not sent by webhook at 127.0.0.1" in result.stderr
    assert TOKEN not in result.output


@pytest.mark.parametrize(
    ("flags", "status"),
    [(("--date", TUESDAY), 75), (("--rulebook", "absent.toml"), 1), (("--set", "shards=none"), 2)],
)
def test_with_json_logs_a_failure_is_json_too(run, flags, status):
    with webhook() as hook:
        result = run(hook, "--log-format", "json", *flags)
    assert result.exit_code == status
    assert {json.loads(line)["level"] for line in result.stderr.splitlines()} & {"warning", "error"}


def test_the_test_notice_says_where_it_arrived():
    with webhook(500) as hook:
        command = ["test-notice", "--set", f"notify_webhook={hook.url}"]
        refused, taken = CliRunner().invoke(app, command), CliRunner().invoke(app, command)
    assert (refused.exit_code, taken.exit_code) == (1, 0)
    assert "it answered 500" in refused.stdout
    assert taken.stdout.startswith("Sent by webhook at 127.0.0.1")
    assert "nowhere to send" in str(CliRunner().invoke(app, ["test-notice"]).exception)
