"""Which files of an archive make up a day, going by names alone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from firstprint.archive.delivery.stores.base import Entry, Store
from firstprint.market.feeds import FEEDS, Subject

_BEING_COPIED = re.compile(
    r"""
    .*\.(part|partial|filepart|tmp|temp|crdownload|download|inprogress|uploading|_copying_)
    | \.[^._].*\.(?!sha256|sha512|backup|ignore|sqlite)[a-z0-9]{6}    # rsync
    | .*\.(csv|gz|zst|parquet|dbn)\.(?![0-9]{8})[0-9a-f]{8}           # the AWS command line
    | _temporary | \.~tmp~
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NOT_DATA = re.compile(
    r"\..*|~\$.*|readme.*|_success|thumbs\.db|desktop\.ini|__macosx|firstprint\.toml", re.IGNORECASE
)
# The date, and then any time of day.
DATE_IN_NAME = re.compile(
    r"(?<![0-9])(20[0-9]{2}-?[01][0-9]-?[0-3][0-9])"
    r"(?:[T_ -]?[0-2][0-9](?:[-:._]?[0-5][0-9]){2}Z?|T[0-2][0-9][-:.]?[0-5][0-9]Z?)?(?![0-9])"
)
_VENDOR_REFERENCE = re.compile(r"master|mapping", re.IGNORECASE)


@dataclass(frozen=True)
class Delivery:
    """A file that belongs to a day, not yet fetched."""

    store: Store
    entry: Entry
    name: str
    feed_hint: str | None
    standing: bool = False  # reference data that serves every day


def is_being_copied(name: str) -> bool:
    return bool(_BEING_COPIED.fullmatch(name))


def is_data(name: str) -> bool:
    return not _NOT_DATA.fullmatch(name)


def feed_hint(path: str) -> str | None:
    """The feed that a file's folder is named for, or else that its name starts with."""
    *folders, name = path.lower().split("/")
    by_folder = (folder for folder in reversed(folders) if folder in FEEDS)
    return next(by_folder, None) or next((feed for feed in FEEDS if name.startswith(feed)), None)


def walk(store: Store, entry: Entry) -> Iterator[Entry]:
    """Every data file at or below an entry, and whatever shows that a copy is under way."""
    if is_being_copied(entry.name):
        yield entry
    elif not is_data(entry.name):
        return
    elif entry.is_folder:
        for child in store.list(entry.path):
            yield from walk(store, child)
    else:
        yield entry


def day_files(store: Store, day: date) -> list[Delivery]:
    folder = Entry(day.isoformat(), is_folder=True)
    return [Delivery(store, entry, entry.path, feed_hint(entry.path)) for entry in walk(store, folder)]


def standing_files(store: Store, day: date, own: list[Delivery]) -> list[Delivery]:
    """The reference files at the archive's top, less the kinds of which the day has its `own`."""
    replaced = {None} | {_reference_kind(file.entry, file.feed_hint) for file in own}
    tops = [top for top in store.list("") if _reference_kind(top, feed_hint(top.name)) not in replaced]
    return [
        Delivery(store, entry, entry.path, feed_hint(entry.path), standing=True)
        for top in _in_force(tops, day)
        for entry in walk(store, top)
    ]


def _in_force(files: list[Entry], day: date) -> list[Entry]:
    """Of files whose names differ only by a date and time, the latest up to `day`, or else the earliest."""
    chosen: dict[str, Entry] = {}
    for file in sorted(files, key=lambda file: file.name):
        stamp = DATE_IN_NAME.search(file.name)
        series = DATE_IN_NAME.sub("/", file.name, count=1)
        if series not in chosen or (stamp and stamp[1].replace("-", "") <= f"{day:%Y%m%d}"):
            chosen[series] = file
    return list(chosen.values())


def folder_days(store: Store) -> set[date]:
    days = (as_day(entry.name) for entry in store.list("") if entry.is_folder)
    return {day for day in days if day}


def as_day(name: str) -> date | None:
    try:
        day = date.fromisoformat(name)
    except ValueError:
        return None
    return day if day.isoformat() == name else None


def _reference_kind(entry: Entry, hint: str | None) -> str | None:
    if hint:
        return hint if FEEDS[hint].subject is Subject.REFERENCE else None
    vendor = None if entry.is_folder else _VENDOR_REFERENCE.search(entry.name)
    return vendor[0].lower() if vendor else None
