"""Which days a run covers, and running them all."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from firstprint.archive.delivery.finding import archive_days
from firstprint.errors import ArchiveNotArrivedError, UsageError
from firstprint.job.night import Outcome, run_day
from firstprint.job.runner import Runner
from firstprint.market.calendar import is_trading_day, last_finished_day, trading_days
from firstprint.settings import Settings
from firstprint.warehouse.ledger import retirements
from firstprint.warehouse.store import Warehouse


@dataclass(frozen=True)
class Agenda:
    days: tuple[date, ...]  # to run
    settled: tuple[
        Outcome, ...
    ] = ()  # known without running: holidays, and days that a catch-up finds absent
    reason: str | None = None  # why a person asked for it


def agenda_for(first: date | None, last: date | None, settings: Settings) -> Agenda:
    """One day, a range of them, or with no first day a catch-up."""
    if not settings.archive and not settings.feed_paths:
        raise UsageError(
            "No archive is named.", "Give --archive DIR_OR_URL, or set archive in firstprint.toml."
        )
    if first is None:
        return _catch_up(last or last_finished_day(), settings)
    if last is not None and last < first:
        raise UsageError(f"--to {last} is before --date {first}.", "Give the earlier day as --date.")
    if last is None and not is_trading_day(first) and first in archive_days(settings):
        return Agenda((first,))  # the archive knows of a session that the calendar does not
    days = trading_days(first, last or first)
    return Agenda(tuple(days), () if days else (Outcome(first, "holiday"),))


def run_agenda(agenda: Agenda, settings: Settings, runner: Runner, *, force: bool = False) -> list[Outcome]:
    """An outcome for each day, in order of date. Whatever runs the steps, only this process publishes."""

    if settings.archive and "://" not in settings.archive:  # a worker may start in another folder
        settings = settings.model_copy(
            update={"archive": str(Path(settings.archive).expanduser().absolute())}
        )

    def run(day: date) -> Outcome:
        return run_day(day, settings, runner, force=force, reason=agenda.reason)

    if runner.days_at_once == 1:
        outcomes = [run(day) for day in agenda.days]
    else:
        pool = ThreadPoolExecutor(runner.days_at_once)
        try:
            running = [pool.submit(copy_context().run, run, day) for day in agenda.days]
            outcomes = [day.result() for day in running]
        finally:
            pool.shutdown(cancel_futures=True)
    return sorted([*outcomes, *agenda.settled], key=lambda outcome: outcome.day)


def exit_status(outcomes: Sequence[Outcome]) -> int:
    """A failure outranks a late archive, because waiting will not mend it."""
    return min((outcome.error.exit_status for outcome in outcomes if outcome.error), default=0)


def _catch_up(last: date, settings: Settings) -> Agenda:
    warehouse = Warehouse(settings.warehouse)
    held, published = set(archive_days(settings)), set(warehouse.published_days())
    retired = retirements(warehouse.layout)
    first = settings.catch_up_from or min(held | published, default=last)
    due = [day for day in trading_days(first, last) if day not in published]
    due = [day for day in due if not any(retirement.covers(day) for retirement in retired)]
    absent = ArchiveNotArrivedError(
        "The archive holds nothing for the day.",
        "Run again once it has arrived. If it never will, set catch_up_from to a later day.",
    )
    return Agenda(
        tuple(day for day in due if day in held),
        tuple(Outcome(day, "missing", error=absent) for day in due if day not in held),
    )
