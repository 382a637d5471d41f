"""When a night's run starts, and when its archive counts as missing."""

from datetime import UTC, date, datetime, time, timedelta

from cronsim import CronSim

from firstprint.market.clock import NEW_YORK, SECOND, parse_duration
from firstprint.settings import Settings


def next_start(settings: Settings, now: datetime) -> datetime:
    return next(CronSim(settings.schedule_cron, now.astimezone(NEW_YORK)))


def last_start(settings: Settings, now: datetime) -> datetime:
    return next(CronSim(settings.schedule_cron, now.astimezone(NEW_YORK), reverse=True))


def deadline_of(day: date, start: datetime, settings: Settings) -> datetime:
    """Until when a run that was due at `start` waits for `day`."""
    given = settings.schedule_deadline
    if ":" in given:
        return datetime.combine(day + timedelta(days=1), time.fromisoformat(given), NEW_YORK)
    return (start.astimezone(UTC) + timedelta(seconds=parse_duration(given) / SECOND)).astimezone(NEW_YORK)
