"""What a reader must know before trusting a page: what a day was judged on, and which days were not."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from duckdb import DuckDBPyConnection

from firstprint.checks.opening.texts.pillar import CAVEAT, NOT_HELD
from firstprint.market.clock import NEW_YORK
from firstprint.review.coverage import checks_off
from firstprint.review.nights import Hole, Night, day_statuses, holes, read_night
from firstprint.review.rows import fetch
from firstprint.web.snapshots import Snapshot


@dataclass(frozen=True)
class Caveats:
    simulated: bool
    superseded: list[str]
    checks_off: list[str]
    unheld: str  # the caveat of a text that we do not hold, if one was applied
    text_chosen: bool  # the user set rule_text, so a superseded text is no surprise

    @classmethod
    def of(
        cls, rule_versions: Iterable[str], *, simulated: bool, settings: Mapping[str, Any] | None = None
    ) -> "Caveats":
        versions, settings = set(rule_versions), settings or {}
        return cls(
            simulated,
            superseded=sorted(version for version in versions if "superseded" in version.lower()),
            checks_off=sorted(settings.get("checks_off", ())),
            unheld=CAVEAT if any(NOT_HELD in version for version in versions) else "",
            text_chosen=settings.get("rule_text") is not None,
        )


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


def standing_notes(snapshot: Snapshot) -> list[str]:
    """For a page that is not about one day: what the published runs left out, or judged without the text."""

    def notes(connection: DuckDBPyConnection) -> list[str]:
        codes: dict[str, list[str]] = {}
        for row in checks_off(connection, date.min, date.max):
            span = f"{row['days']:,} days from {row['first_day']} to " if row["days"] > 1 else ""
            codes.setdefault(f"{span}{row['last_day']}", []).append(row["code"])
        off = "; ".join(f"{', '.join(names)} on {days}" for days, names in codes.items())
        query = """SELECT max(trade_date) AS day FROM runs
            WHERE status = 'published' AND json_extract_string(settings, '$.rule_text') = 'in_force'"""
        day = fetch(connection, query)[0]["day"]
        return [
            off and f"Checks were switched off by the setting checks_off, and raised nothing: {off}.",
            day and caveats_of(snapshot, day).unheld,
        ]

    return list(filter(None, snapshot.remember("standing notes", notes)))


def caveats_of(snapshot: Snapshot, day: date) -> Caveats:
    night = night_of(snapshot, day)
    if night is None:
        return Caveats.of([], simulated=False)
    return Caveats.of(
        night.rule_versions, simulated=night.run["simulated"], settings=json.loads(night.run["settings"])
    )
