"""Noticing a fault that recurs, and so could be an incident."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

from duckdb import DuckDBPyConnection

from firstprint.market.wording import label
from firstprint.review.rows import fetch

Companions = set[tuple[str, str, str]]

_RECURS_ON_DAYS, _RECENT_DAYS, _DAYS_LOOKED_BACK = 3, 30, 90
_LATEST = "(SELECT max(trade_date) FROM runs WHERE status = 'published')"


@dataclass(frozen=True)
class Recurrence:
    """Cases in no incident that look like one fault."""

    venue: str
    codes: tuple[str, ...]
    cases: int
    places: frozenset[tuple[date, str]]  # each day and class

    @property
    def days(self) -> list[date]:
        return sorted({day for day, _ in self.places})

    @property
    def classes(self) -> list[str]:
        return sorted({root for _, root in self.places})

    @property
    def title(self) -> str:
        return f"{label(' and '.join(self.codes))} on {self.venue}"

    @property
    def filter(self) -> dict[str, list[str]]:
        """What would attach them, under the names that users see."""
        one_class = {} if self.classes[1:] else {"class": self.classes}
        return {"code": list(self.codes), "venue": [self.venue], "from": [str(self.days[0])]} | one_class

    @property
    def query(self) -> str:
        return urlencode(self.filter, doseq=True)


def recurrences(connection: DuckDBPyConnection, companions: Companions) -> list[Recurrence]:
    """Largest first. Codes that are each other's `companions` count as one fault."""
    query = f"""SELECT venue, code, list(trade_date) AS days, list(root) AS roots FROM cases
        WHERE trade_date > {_LATEST} - {_DAYS_LOOKED_BACK}
            AND incident_id IS NULL AND explained < exceptions AND NOT withdrawn
        GROUP BY venue, code
        HAVING bool_or(needs_action)
            AND count(DISTINCT trade_date)
                FILTER (trade_date > {_LATEST} - {_RECENT_DAYS}) >= {_RECURS_ON_DAYS}
        ORDER BY count(*) DESC, venue, code"""
    found: list[Recurrence] = []
    for row in fetch(connection, query):
        venue, code, places = (
            row["venue"],
            row["code"],
            frozenset(zip(row["days"], row["roots"], strict=True)),
        )
        for index, other in enumerate(found):
            if other.venue == venue and any((venue, code, each) in companions for each in other.codes):
                found[index] = Recurrence(
                    venue, (*other.codes, code), other.cases + len(places), places | other.places
                )
                break
        else:
            found.append(Recurrence(venue, (code,), len(places), places))
    return sorted(found, key=lambda recurrence: -recurrence.cases)


def companion_codes(connection: DuckDBPyConnection) -> Companions:
    """Each venue and two codes that lately came together, on most of what had the rarer one."""
    since = fetch(connection, f"SELECT {_LATEST} - {_RECENT_DAYS} AS day")[0]["day"]
    query = """
        SELECT venue, codes, count(*) FROM (
            SELECT venue, list(code) AS codes FROM exceptions WHERE trade_date > ? AND explained_by IS NULL
            GROUP BY trade_date, venue, symbol, sequence, subject_id
        ) GROUP BY ALL"""
    together: Counter[tuple[str, str, str]] = Counter()
    for venue, codes, subjects in connection.execute(query, [since]).fetchall():
        together.update({(venue, one, other): subjects for one in codes for other in codes})
    return {
        (venue, one, other)
        for (venue, one, other), both in together.items()
        if 2 * both > min(together[venue, one, one], together[venue, other, other])
    }
