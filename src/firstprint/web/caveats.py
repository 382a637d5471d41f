"""What a reader must know before trusting a page: what a day was judged on, and which days were not."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from duckdb import DuckDBPyConnection
from fastapi import Request

from firstprint.market.clock import NEW_YORK
from firstprint.review.coverage import checks_off
from firstprint.review.nights import Hole, Night, day_statuses, holes, read_night
from firstprint.web.snapshots import Snapshot


@dataclass(frozen=True)
class Caveats:
    simulated: bool
    superseded: list[str]
    checks_off: list[str]

    @classmethod
    def of(
        cls, rule_versions: Iterable[str], *, simulated: bool, settings: Mapping[str, Any] | None = None
    ) -> "Caveats":
        superseded = sorted({version for version in rule_versions if "superseded" in version.lower()})
        return cls(simulated, superseded, sorted((settings or {}).get("checks_off", ())))


def today() -> date:
    return datetime.now(NEW_YORK).date()


def missing_nights(snapshot: Snapshot) -> list[Hole]:
    """Up to yesterday, since today's night is not yet due. No night is due after a simulated one."""
    statuses = snapshot.remember("statuses", day_statuses)
    if not statuses:
        return []
    due = max(statuses) if caveats_of(snapshot, max(statuses)).simulated else today() - timedelta(days=1)
    return snapshot.remember(("holes", due), lambda _: holes(statuses, due))


def night_of(snapshot: Snapshot, day: date) -> Night | None:
    return snapshot.remember(("night", day), lambda connection: read_night(connection, day))


def checks_off_notice(request: Request) -> str:
    """For a page that is not about one day: which checks the published runs left out, and when."""
    notice: str = request.app.state.snapshots.current().remember("checks off", _checks_off)
    return notice


def _checks_off(connection: DuckDBPyConnection) -> str:
    codes: dict[str, list[str]] = {}
    for row in checks_off(connection, date.min, date.max):
        span = f"{row['days']:,} days from {row['first_day']} to " if row["days"] > 1 else ""
        codes.setdefault(f"{span}{row['last_day']}", []).append(row["code"])
    return "; ".join(f"{', '.join(names)} on {days}" for days, names in codes.items())


def caveats_of(snapshot: Snapshot, day: date) -> Caveats:
    night = night_of(snapshot, day)
    if night is None:
        return Caveats.of([], simulated=False)
    return Caveats.of(
        night.rule_versions, simulated=night.run["simulated"], settings=json.loads(night.run["settings"])
    )
