from datetime import UTC, date, datetime

import pytest
from typer.testing import CliRunner

from firstprint.cli import app
from firstprint.job.status import status_at
from firstprint.market.calendar import last_finished_day
from firstprint.market.clock import NEW_YORK
from firstprint.settings import Settings
from tests.review.staging import exception, publish


@pytest.mark.parametrize(
    ("now", "friday", "settings", "night", "published"),
    [
        ("2016-09-02 21:00", None, {}, 1, True),
        ("2016-09-02 21:00", "published", {}, 2, True),
        ("2016-09-02 21:00", "failed", {}, 2, False),
        ("2016-09-02 21:00", "missing", {}, 1, True),
        ("2016-09-03 11:59", None, {}, 1, True),
        ("2016-09-03 12:00", None, {}, 2, False),
        ("2016-09-02 21:59", None, {"schedule_deadline": "2h"}, 1, True),
        ("2016-09-02 22:00", None, {"schedule_deadline": "2h"}, 2, False),
        ("2016-09-07 11:00", "published", {}, 2, True),  # Monday was Labor Day
        ("2016-09-07 12:00", "published", {}, 6, False),
    ],
)
def test_a_night_is_due_at_its_deadline_or_once_it_has_run(now, friday, settings, night, published):
    statuses = {date(2016, 8, 29): "published", date(2016, 8, 30): "retired", date(2016, 9, 1): "published"}
    runs = {day: {"status": s} for day, s in (statuses | {date(2016, 9, 2): friday}).items() if s}
    status = status_at(datetime.fromisoformat(now).replace(tzinfo=NEW_YORK), runs, Settings(**settings))
    assert (status.night, status.is_published) == (date(2016, 9, night), published)
    assert status.unpublished == [date(2016, 8, 31)]


def test_status_exits_with_1_until_the_night_is_published(tmp_path):
    def status():
        return CliRunner().invoke(app, ["status", "--warehouse", str(tmp_path)], catch_exceptions=False)

    publish(tmp_path, [exception()])
    late = status()
    assert (late.exit_code, "latest published night is 2016-08-15" in late.stdout) == (1, True)
    publish(tmp_path, day=last_finished_day(datetime.now(UTC)))
    done = status()
    assert (done.exit_code, "Cases in the queue: 1, of which high: 1." in done.stdout) == (0, True)
