"""A scheduled night's decisions, on a real archive, warehouse and webhook."""

import shutil
from contextlib import nullcontext
from datetime import UTC, date, datetime, timedelta

import pytest

from firstprint.flows.faults import ClusterError
from firstprint.flows.watch import Watch
from firstprint.job.night import run_day
from firstprint.job.runner import DirectRunner
from firstprint.job.timetable import deadline_of, last_start, next_start
from firstprint.market.calendar import closing_time, last_finished_day
from firstprint.settings import Settings
from firstprint.warehouse.store import Provenance, Warehouse
from tests.flows.days import MONDAY, TUESDAY, WEDNESDAY, history, spoil
from tests.notify.receivers import webhook

pytestmark = pytest.mark.xdist_group("prefect")


class Site:
    """A place where archives arrive. Time passes only when a run pauses, and then the next event happens."""

    def __init__(self, folder, source, hook):
        self.archive, self.warehouse = folder / "archive", folder / "warehouse"
        self.source, self.hook, self.events, self.pauses = source, hook, [], 0
        self.now = datetime.now(UTC)
        shutil.copytree(source, self.archive, ignore=shutil.ignore_patterns("2016-*"))

    def sleep(self, seconds):
        self.now += timedelta(seconds=seconds)
        self.pauses += 1
        if self.events:
            self.events.pop(0)()

    def deliver(self, day):
        shutil.copytree(self.source / str(day), self.archive / str(day), dirs_exist_ok=True)

    def settings(self, **changes):
        given = {"archive": str(self.archive), "warehouse": self.warehouse, "notify_webhook": self.hook.url}
        return Settings(**given | changes)

    def night(self, day, runners=lambda _: nullcontext(DirectRunner()), **changes):
        return [(o.day, o.status) for o in Watch(self.settings(**changes), runners).keep(day, self.now)]

    def notices(self):
        return [[(day["trade_date"][-2:], day["status"]) for day in post["days"]] for post in self.hook.posts]


@pytest.fixture
def site(archive, tmp_path, monkeypatch):
    with webhook() as hook:
        site = Site(tmp_path, archive, hook)
        monkeypatch.setattr("firstprint.flows.watch.time", site)
        monkeypatch.setattr("firstprint.flows.watch._now", lambda: site.now)
        yield site


def test_a_late_archive_is_waited_for_until_it_is_whole(site):
    partial = site.archive / str(MONDAY) / "orders-2.csv.part"
    site.events = [lambda: None, lambda: (site.deliver(MONDAY), partial.touch()), partial.unlink]
    assert site.night(MONDAY, schedule_deadline="1h") == [(MONDAY, "published")]
    assert (site.pauses, history(site.warehouse)) == (3, [(MONDAY, "published")])
    assert site.night(MONDAY) == [(MONDAY, "unchanged")]
    shutil.rmtree(site.archive / str(MONDAY))
    assert site.night(MONDAY) == []
    assert site.notices() == [[("15", "published")]]


def test_a_night_is_reported_missing_once_at_its_deadline_and_caught_up_when_it_comes(site):
    assert site.night(MONDAY, schedule_deadline="1h") == [(MONDAY, "missing")]
    assert site.pauses == 12
    assert site.night(MONDAY, schedule_deadline="1h") == []
    site.deliver(TUESDAY)
    assert site.night(TUESDAY) == [(TUESDAY, "published")]
    site.deliver(MONDAY)
    assert site.night(TUESDAY) == [(MONDAY, "published"), (TUESDAY, "unchanged")]
    assert history(site.warehouse) == [(MONDAY, "missing"), (TUESDAY, "published"), (MONDAY, "published")]
    assert site.notices() == [[("15", "missing")], [("16", "published")], [("15", "published")]]


def test_nights_that_nobody_watched_are_reported_together_and_once(site):
    site.deliver(MONDAY)
    spoil(site.archive / str(MONDAY))
    assert site.night(WEDNESDAY) == [(MONDAY, "failed"), (TUESDAY, "missing"), (WEDNESDAY, "missing")]
    assert site.night(WEDNESDAY) == []
    assert site.notices() == [[("15", "failed"), ("16", "missing")], [("17", "missing")]]


def test_days_long_past_are_run_if_they_are_there_and_otherwise_left(site):
    site.deliver(MONDAY)
    spoil(site.archive / str(MONDAY))
    for _ in range(2):
        site.night(date(2017, 1, 3))
    recorded = history(site.warehouse)
    assert recorded[-2:] == [(MONDAY, "failed"), (date(2017, 1, 3), "missing")]
    assert (len(recorded), recorded[0]) == (10, (date(2016, 12, 20), "missing"))


@pytest.mark.parametrize(("kills", "caught_up"), [(1, True), (2, False)])
def test_a_day_long_past_whose_run_was_killed_is_tried_once_more(site, tmp_path, kills, caught_up):
    site.deliver(MONDAY)
    warehouse = Warehouse(site.warehouse)
    for _ in range(kills):
        with warehouse.stage(MONDAY, Provenance()) as staged:
            warehouse.announce(staged)
            staging = warehouse.layout.staging / staged.run_id
            left_behind = shutil.copytree(staging, tmp_path / staged.run_id)
        shutil.move(left_behind, staging)
    with warehouse.stage(TUESDAY, Provenance()):  # any later run lists the dead one
        assert history(site.warehouse) == [(MONDAY, "failed")] * kills
    assert ((MONDAY, "published") in site.night(date(2017, 1, 3))) == caught_up


def test_a_waiting_night_blocks_no_other_and_is_not_reported_by_one(site):
    others = []
    site.deliver(TUESDAY)
    site.events = [lambda: others.extend([site.night(MONDAY), site.night(TUESDAY, catch_up_from=MONDAY)])]
    assert site.night(MONDAY, schedule_deadline="5min") == [(MONDAY, "missing")]
    assert others == [[], [(TUESDAY, "published")]]
    assert site.notices() == [[("16", "published")], [("15", "missing")]]


def test_a_run_by_hand_before_the_deadline_does_not_stand_for_the_report(site):
    day = last_finished_day(site.now)
    assert run_day(day, site.settings()).status == "missing"
    assert site.night(day, schedule_deadline="168h", schedule_poll="100h") == [(day, "missing")]
    assert site.pauses == 2


def test_bad_data_fails_at_once_and_is_news_once(site):
    site.deliver(MONDAY)
    spoil(site.archive / str(MONDAY))
    assert site.night(MONDAY, schedule_deadline="1h") == [(MONDAY, "failed")]
    site.now = datetime.now(UTC)
    assert site.night(MONDAY) == []
    assert (site.pauses, site.notices()) == (0, [[("15", "failed")]])


@pytest.mark.parametrize(("retries", "status"), [(1, "failed"), (2, "published")])
def test_a_passing_fault_is_retried(site, retries, status):
    def runners(_):
        if site.pauses < 2:
            raise ClusterError("Dask is down.")
        return nullcontext(DirectRunner())

    site.deliver(MONDAY)
    assert site.night(MONDAY, runners, schedule_retries=retries) == [(MONDAY, status)]
    assert site.notices() == [[("15", status)]]


def test_an_archive_server_that_is_down_is_waited_for(site, dead_port, tmp_path):
    (tmp_path / "hosts").touch()
    remote = {
        "archive": f"sftp://job:secret@127.0.0.1:{dead_port}/in",
        "sftp_known_hosts": tmp_path / "hosts",
    }
    limits = {"fetch_attempts": 1, "schedule_deadline": "10min", "schedule_retries": 1}
    assert site.night(MONDAY, **remote, **limits) == [(MONDAY, "failed")]
    assert (site.pauses, site.notices()) == (3, [[("15", "failed")]])


def test_a_holiday_is_no_error_and_no_news(site):
    assert site.night(date(2016, 9, 5)) == [(date(2016, 9, 5), "holiday")]
    assert site.notices() == []


def test_the_timetable_keeps_new_york_time_across_a_change_of_clocks():
    sunday, friday, settings = datetime(2016, 11, 6, 12, tzinfo=UTC), date(2016, 11, 4), Settings()
    assert last_start(settings, sunday).isoformat() == "2016-11-04T20:00:00-04:00"
    assert next_start(settings, sunday).isoformat() == "2016-11-07T20:00:00-05:00"
    assert deadline_of(friday, sunday, settings).isoformat() == "2016-11-05T12:00:00-04:00"
    long_wait = Settings(schedule_deadline="48h")
    assert deadline_of(friday, closing_time(friday), long_wait).isoformat() == "2016-11-06T15:00:00-05:00"
