"""Path templates, such as s3://flatfiles/quotes/{date:%Y/%m}/{date}.csv.gz."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from firstprint.archive.delivery import layout
from firstprint.archive.delivery.stores.base import Entry, Store
from firstprint.errors import UsageError
from firstprint.settings.sources import URL_LOGIN, redact

_DATE = re.compile(r"\{date(?::((?:%[Yymd]|[^%{}])+))?\}")
_FIELDS = {"Y": "[0-9]{4}", "y": "[0-9]{2}", "m": "[0-9]{2}", "d": "[0-9]{2}"}
# Stands for the % of a date field, so that a % in a name stays a %.
_MARK = "\0"


@dataclass(frozen=True)
class Template:
    root: str | None  # None: below the archive
    pattern: str  # below the root, with * and marked date fields

    @classmethod
    def parse(cls, text: str) -> "Template":
        login = URL_LOGIN.search(text)
        start = login.end() if login else 0
        marked = _DATE.sub(lambda field: (field[1] or "%Y-%m-%d").replace("%", _MARK), text[start:])
        if "{" in marked or "}" in marked:
            raise UsageError(
                f"The path {redact(text)} has a field that is not a date.",
                "Write {date}, or give a format of %Y, %y, %m and %d, as in {date:%Y%m%d}.",
            )
        if "://" not in text and not text.startswith(("/", "~")):
            return cls(None, marked.removeprefix("./").rstrip("/"))
        fixed = re.split(f"[*{_MARK}]", marked.rstrip("/"))[0].rpartition("/")[0]
        root = text[:start] + fixed
        if root.endswith(":/") or (login and not fixed):
            raise UsageError(f"The path {redact(text)} has no fixed host.", "Put dates and * after the host.")
        return cls(root or "/", marked[len(fixed) :].strip("/"))

    @property
    def is_dated(self) -> bool:
        return _MARK in self.pattern

    def on(self, day: date) -> str:
        return re.sub(f"{_MARK}(.)", lambda field: day.strftime(f"%{field[1]}"), self.pattern)

    def matches(self, store: Store, day: date) -> list[Entry]:
        """The files or folders that it names on a day, and temporary files that are to become one."""
        return list(_expand(store, "", self.on(day).split("/")))

    def days(self, store: Store) -> set[date]:
        """Every day on which it names something."""
        whole, fields = _regex(self.pattern), re.findall(f"{_MARK}(.)", self.pattern)
        found = (whole.fullmatch(entry.path) for entry in _expand(store, "", self.pattern.split("/")))
        days = (_as_day(dict(zip(fields, match.groups(), strict=True))) for match in found if match)
        return {day for day in days if day}


def _expand(store: Store, folder: str, segments: list[str]) -> Iterator[Entry]:
    segment, *rest = segments
    if rest and "*" not in segment and _MARK not in segment:
        yield from _expand(store, f"{folder}/{segment}".lstrip("/"), rest)
        return
    wanted = _regex(segment)
    for entry in store.list(folder):
        if rest:
            if entry.is_folder and wanted.fullmatch(entry.name):
                yield from _expand(store, entry.path, rest)
        elif wanted.fullmatch(entry.name) or _will_become(entry.name, wanted):
            yield entry


def _will_become(name: str, wanted: re.Pattern[str]) -> bool:
    return layout.is_being_copied(name) and bool(wanted.fullmatch(name.lstrip(".").rpartition(".")[0]))


def _regex(pattern: str) -> re.Pattern[str]:
    special = {"*": "[^/]*"} | {_MARK + field: f"({digits})" for field, digits in _FIELDS.items()}
    pieces = re.split(rf"(\*|{_MARK}.)", pattern)
    return re.compile("".join(special.get(piece) or re.escape(piece) for piece in pieces))


def _as_day(fields: dict[str, str]) -> date | None:
    try:
        return date(int(fields.get("Y") or f"20{fields['y']}"), int(fields["m"]), int(fields["d"]))
    except (KeyError, ValueError):
        return None
