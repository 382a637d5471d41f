"""An unattended night: catch up, wait for the archive, judge it, and tell people what is news."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from datetime import UTC, date, datetime, timedelta

from filelock import BaseFileLock, FileLock, Timeout

from firstprint.archive.delivery.deliveries import Deliveries
from firstprint.errors import ArchiveNotArrivedError, FirstprintError, explained
from firstprint.flows.faults import may_pass
from firstprint.job.backfill import Agenda, agenda_for, run_agenda
from firstprint.job.night import Outcome, run_day
from firstprint.job.runner import Runner
from firstprint.job.timetable import deadline_of
from firstprint.logs import log_fields
from firstprint.market.calendar import closing_time, is_trading_day
from firstprint.market.clock import SECOND
from firstprint.notify.sending import announce
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings import Settings
from firstprint.warehouse.store import Warehouse

_log = logging.getLogger(__name__)
# How far back an absent day is still reported, and a failed one tried again.
RECENT = timedelta(days=14)


class Watch:
    """Several may be under way at once. What has been reported is read from the warehouse's runs."""

    def __init__(
        self, settings: Settings, runners: Callable[[Settings], AbstractContextManager[Runner]]
    ) -> None:
        self.settings, self.runners = settings, runners
        self.warehouse = Warehouse(settings.warehouse)

    def keep(self, day: date, start: datetime) -> list[Outcome]:
        """The outcomes that are news, each of which has been announced. `start` is when the run was due."""
        if not is_trading_day(day):
            return [Outcome(day, "holiday")]
        load_rulebook(self.settings.rulebook)  # a fault in it should not wait for the archive
        with self.warehouse.explained("write to"):
            self.warehouse.layout.check_format()
            self.warehouse.layout.create()
            (self.warehouse.path / "schedule").mkdir(exist_ok=True)
        with self._claim(day) as ours:
            if not ours:
                _log.info("Another run is already waiting for %s", day)
                return []
            caught_up, hindrance = [], None
            try:
                caught_up = self._catch_up(day)
            except Exception as error:  # tonight comes first, and will most likely report the same fault
                hindrance = explained(error)
                _log.warning("Could not catch up: %s", hindrance)
            announce(caught_up, self.settings)
            with log_fields(day=day):
                tonight = self._tonight(day, deadline_of(day, start, self.settings))
            announce(tonight, self.settings)
        if hindrance and not any(outcome.error for outcome in tonight):
            raise hindrance
        return [*caught_up, *tonight]

    def _catch_up(self, tonight: date) -> list[Outcome]:
        with self._lock("judging"), log_fields(step="catch_up"):
            agenda = agenda_for(None, tonight, self.settings)
            failed = self._failed_days()
            absent = {outcome.day for outcome in agenda.settled}
            unpublished = sorted((absent | set(agenda.days)) - {tonight})
            old = [day for day in unpublished if day < tonight - RECENT]
            recent = [day for day in unpublished[len(old) :] if not self._is_watched(day)]
            tried = [day for day in old if day not in failed | absent] + recent
            ready = [day for day in tried if day not in absent and not self._holdup(day)]
            if left := sorted(set(old) - set(ready)):
                _log.warning("Older days left unpublished: %d, from %s to %s", len(left), left[0], left[-1])
            overdue = [day for day in recent if day not in ready and self._overdue_at(day) <= _now()]
            outcomes = [run_day(day, self.settings) for day in overdue if not self._reported_missing(day)]
            if ready:
                with self.runners(self.settings) as runner:
                    outcomes += run_agenda(Agenda(tuple(ready)), self.settings, runner)
        return sorted((o for o in outcomes if not self._is_repeat(o)), key=lambda outcome: outcome.day)

    def _failed_days(self) -> set[date]:
        """A killed run, which has no end, gets a second try. A day that kills every run must not get more."""
        failed = [run for run in self.warehouse.runs() if run.status == "failed"]
        killed = Counter(run.day for run in failed if run.finished_at == run.started_at)
        return {run.day for run in failed if run.finished_at != run.started_at or killed[run.day] > 1}

    def _tonight(self, day: date, deadline: datetime) -> list[Outcome]:
        # A day that is accounted for gets one more look, in case files have come or been corrected.
        settled = bool(self.warehouse.latest(day)) or self._reported_missing(day)
        began, retries = _now(), self.settings.schedule_retries
        while True:
            if not settled:
                self._await_archive(day, deadline)
            elif isinstance(self._holdup(day), ArchiveNotArrivedError):
                return []
            last_chance = not settled and deadline <= _now()
            outcome = self._attempt(day, record_missing=last_chance)
            if outcome.status == "missing" and settled:
                return []
            if outcome.status == "missing" and not last_chance:
                self._pause(deadline)
            elif outcome.error and may_pass(outcome.error) and retries:
                retries -= 1
                with log_fields(step="wait"):
                    _log.warning("Will try again, as this may pass: %s", outcome.error.cause)
                self._pause()
            else:
                return [] if self._is_repeat(outcome, began) else [outcome]

    def _attempt(self, day: date, *, record_missing: bool) -> Outcome:
        try:
            # One run judges at a time, so that memory_limit holds. A run that only waits blocks no other.
            with self._lock("judging"):
                if self._holdup(day):  # only to be recorded, which needs no cluster
                    return run_day(day, self.settings, record_missing=record_missing)
                with self.runners(self.settings) as runner:
                    return run_day(day, self.settings, runner, record_missing=record_missing)
        except Exception as failure:
            error = explained(failure)
            _log.error("Nothing published: %s", error)
            return Outcome(day, "failed", error=error)

    def _await_archive(self, day: date, deadline: datetime) -> None:
        said = None
        with log_fields(step="wait"):
            while _now() < deadline and (holdup := self._holdup(day)):
                if holdup.cause != said:
                    said = holdup.cause
                    _log.info("%s Waiting until %s New York time.", said, f"{deadline:%Y-%m-%d %H:%M}")
                self._pause(deadline)

    def _holdup(self, day: date) -> FirstprintError | None:
        """Why waiting might help. Any other fault is left for the run to meet and record."""
        try:
            with closing(Deliveries(self.settings)) as deliveries:
                deliveries.complete(day)
        except FirstprintError as error:
            if isinstance(error, ArchiveNotArrivedError) or may_pass(error):
                return error
        return None

    def _pause(self, deadline: datetime | None = None) -> None:
        seconds = self.settings.schedule_poll / SECOND
        time.sleep(max(0, min(seconds, (deadline - _now()).total_seconds())) if deadline else seconds)

    def _overdue_at(self, day: date) -> datetime:
        return deadline_of(day, closing_time(day), self.settings)

    def _reported_missing(self, day: date) -> bool:
        """A run by hand that found nothing before the deadline does not count."""
        due = self._overdue_at(day)
        return any(run.status == "missing" and run.finished_at >= due for run in self.warehouse.runs(day))

    def _is_repeat(self, outcome: Outcome, began: datetime | None = None) -> bool:
        """Whether the day's last run before `began` had failed in just this way."""
        if outcome.status != "failed" or not (run := outcome.run):
            return False
        before = [
            old for old in self.warehouse.runs(outcome.day) if old.started_at < (began or run.started_at)
        ]
        return any(old.error == str(run.error).replace(run.run_id, old.run_id) for old in before[-1:])

    def _lock(self, name: str) -> BaseFileLock:
        return FileLock(self.warehouse.path / "schedule" / f"{name}.lock", poll_interval=0.25)

    @contextmanager
    def _claim(self, day: date, patience: float = 1) -> Iterator[bool]:
        """Whether this run is the one to watch the day. The patience outlasts another's mere look."""
        lock = self._lock(str(day))
        try:
            lock.acquire(timeout=patience)
        except Timeout:
            ours = False
        else:
            ours = True
        try:
            yield ours
        finally:
            lock.release()

    def _is_watched(self, day: date) -> bool:
        with self._claim(day, patience=0) as ours:
            return not ours


def _now() -> datetime:
    return datetime.now(UTC)
