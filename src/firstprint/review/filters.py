"""One filter for the queue, the lists and exports. Users' text reaches SQL only as parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from firstprint.checks.registry import CODES
from firstprint.checks.tables import SEVERITIES, VERDICTS
from firstprint.errors import UsageError
from firstprint.market.venues import OPTION_VENUE_SPELLINGS, VENUES
from firstprint.review.people import NOBODY
from firstprint.review.spelling import searched_symbol

ACTIVE = "needs_action"
STATES = {
    "active": ACTIVE,
    "open": "state = 'open'",
    "escalated": "state = 'escalated'",
    "awaiting_approval": "state = 'awaiting_approval'",
    "needs_another_look": "needs_another_look",
    "explained": "explained = exceptions AND NOT withdrawn",
    "closed": "state = 'closed'",
    "withdrawn": "withdrawn",
    "all": "true",
}
_CHOICES = {
    "venue": VENUES,
    "code": tuple(sorted(CODES)),
    "severity": SEVERITIES,
    "state": tuple(STATES),
    "verdict": VERDICTS,
}
_NAMES_FOR_USERS = {
    "day": "date",
    "days": "date",
    "first_day": "from",
    "last_day": "to",
    "root": "class",
    "case_id": "case",
}
# Tickers, unlike option symbols, may hold lower case and spaces.
_TIDIED_SYMBOL = "upper(replace(symbol, ' ', ''))"
_CONDITIONS = {
    "day": "trade_date = ?",
    "days": "trade_date = ?",
    "first_day": "trade_date >= ?",
    "last_day": "trade_date <= ?",
    "case_id": "case_id = ?",
    "venue": "venue = ?",
    "code": "code = ?",
    "root": "upper(root) = ?",
    "severity": "severity = ?",
    "participant": "list_contains(list_transform(participants, lambda name: lower(name)), lower(?))",
    "assignee": f"lower(coalesce(assignee, '{NOBODY}')) = lower(?)",
    "incident": "coalesce(incident_id, 'NONE') = ?",
    "symbol": f"starts_with({_TIDIED_SYMBOL}, ?)",
    "verdict": "verdict = ?",
    "gap": "list_contains(string_split(gaps, ' '), ?)",
}
_DAYS = ("day", "days", "first_day", "last_day")
_OF_REVIEW = ("state", "assignee", "incident")
_OF_EXCEPTIONS = (*_DAYS, "case_id", "venue", "code", "root", "severity", "participant", "symbol")
_OF_VERDICTS = (*_DAYS, "venue", "root", "symbol", "verdict", "gap")

Where = tuple[str, list[object]]


@dataclass(frozen=True)
class Filter:
    """A row matches if it has any one of the values of each field that is set."""

    day: date | None = None
    first_day: date | None = None
    last_day: date | None = None
    days: tuple[date, ...] = ()  # several single days. first_day and last_day then span them
    case_id: tuple[str, ...] = ()
    venue: tuple[str, ...] = ()
    code: tuple[str, ...] = ()
    root: tuple[str, ...] = ()
    severity: tuple[str, ...] = ()
    participant: tuple[str, ...] = ()
    state: tuple[str, ...] = ()
    assignee: tuple[str, ...] = ()
    incident: tuple[str, ...] = ()
    symbol: tuple[str, ...] = ()
    verdict: tuple[str, ...] = ()
    gap: tuple[str, ...] = ()

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> "Filter":
        """From a page's query or a command's flags, under the names that users see."""
        listed = {field.name: _texts(given, _user_name(field.name)) for field in fields(cls)}
        days, first, last = (sorted({_day(text) for text in listed.pop(name)}) for name in _DAYS[1:])
        del listed["day"]
        if first[1:] or last[1:]:
            raise UsageError("A range has one first day and one last day.", "Give one of each.")
        if first and last and first > last:
            raise UsageError(f"The dates run backwards, from {first[0]} to {last[0]}.", "Swap them.")
        chosen: dict[str, Any] = {
            name: tuple(dict.fromkeys(_parsed(name, text) for text in texts))
            for name, texts in listed.items()
        }
        if len(days) > 1:
            return cls(None, max([days[0], *first]), min([days[-1], *last]), tuple(days), **chosen)
        return cls(min(days, default=None), min(first, default=None), min(last, default=None), **chosen)

    def of_days(self) -> "Filter":
        """The same days, and nothing else."""
        return Filter(self.day, self.first_day, self.last_day, self.days)

    def in_queue(self) -> "Filter":
        """The queue shows what needs action, unless it is asked for a state."""
        return replace(self, state=self.state or ("active",))

    def on_cases(self) -> Where:
        """A case matches a symbol or participant if any of its exceptions does."""
        self._only((*_OF_EXCEPTIONS, *_OF_REVIEW), "cases")
        where, values = self._where(*(name for name in (*_OF_EXCEPTIONS, *_OF_REVIEW) if name != "symbol"))
        if not self.symbol:
            return where, values
        inner, more = self._where(*_DAYS, "symbol")
        matching = f"SELECT case_id, run_id FROM all_exceptions WHERE {inner}"
        return f"{where} AND (case_id, run_id) IN ({matching})", values + more

    def on_exceptions(self) -> Where:
        """An exception has its case's state, assignee and incident."""
        self._only((*_OF_EXCEPTIONS, *_OF_REVIEW), "exceptions")
        where, values = self._where(*_OF_EXCEPTIONS)
        if not any(getattr(self, name) for name in _OF_REVIEW):
            return where, values
        inner, more = self._where(*_DAYS, *_OF_REVIEW)
        return f"{where} AND case_id IN (SELECT case_id FROM cases WHERE {inner})", values + more

    def on_verdicts(self, view: str) -> Where:
        self._only(_OF_VERDICTS, view)
        where, values = self._where(*_OF_VERDICTS)
        # There are a million openings a day, and a bare column lets DuckDB skip most of them.
        return where.replace(_TIDIED_SYMBOL, "symbol") if view == "openings" else where, values

    def _only(self, names: tuple[str, ...], subject: str) -> None:
        for field in fields(self):
            if field.name not in names and getattr(self, field.name):
                raise UsageError(
                    f"{subject.capitalize()} cannot be filtered by {_user_name(field.name)}.",
                    f"Filter them by {', '.join(dict.fromkeys(map(_user_name, names)))}.",
                )

    def _where(self, *names: str) -> Where:
        conditions, values = ["true"], []
        for name in names:
            if not (given := getattr(self, name)):
                continue
            each = given if isinstance(given, tuple) else (given,)
            alternatives = (STATES[value] if name == "state" else _CONDITIONS[name] for value in each)
            conditions.append(f"({' OR '.join(alternatives)})")
            values += [] if name == "state" else list(each)
        return " AND ".join(conditions), values


def _user_name(name: str) -> str:
    return _NAMES_FOR_USERS.get(name, name)


def _texts(given: Mapping[str, object], name: str) -> list[str]:
    """Every value of a name. A page's query gives only the last unless it is asked for the list."""
    found = given.getlist(name) if hasattr(given, "getlist") else given.get(name)
    texts = (str(value or "").strip() for value in (found if isinstance(found, list | tuple) else [found]))
    return [text.encode(errors="replace").decode() for text in texts if text]


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise UsageError(f"{text!r} is not a date.", "Write it as YYYY-MM-DD.") from None


def _parsed(name: str, text: str) -> str:
    if name in _CHOICES:
        spelled = keyword(OPTION_VENUE_SPELLINGS.get(text.upper(), text) if name == "venue" else text)
        for choice in _CHOICES[name]:
            if choice.lower() == spelled:
                return choice
        raise UsageError(f"{text!r} is not a {name}.", f"Choose from {', '.join(_CHOICES[name])}.")
    if name == "symbol":
        return searched_symbol(text)
    return text.upper() if name in ("root", "incident") else text


def keyword(text: str) -> str:
    """`No violation` and `no-violation` both mean no_violation."""
    return "_".join(text.lower().replace("-", " ").split())
