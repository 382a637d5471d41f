"""The days, or loose files, that a path stands for."""

import re
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from firstprint.archive.delivery import layout
from firstprint.archive.delivery.deliveries import Deliveries
from firstprint.archive.delivery.finding import archive_days
from firstprint.archive.delivery.layout import Delivery
from firstprint.archive.delivery.stores.base import Entry
from firstprint.archive.delivery.stores.directory import Directory
from firstprint.archive.delivery.unpacking import unpacked
from firstprint.archive.source import SourceFile
from firstprint.errors import ArchiveNotArrivedError, InputError
from firstprint.settings import Settings
from firstprint.settings.sources import redact

MOST_DAYS = 5
_SYMBOL_MAP = re.compile("definition|symbology", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Unopened(SourceFile):
    error: InputError


@dataclass(frozen=True)
class Target:
    title: str
    day: date | None  # None: only the rows can say
    files: list[SourceFile]  # not hashed
    helpers: tuple[SourceFile, ...] = ()  # consulted, and not reported
    problems: tuple[str, ...] = ()
    earlier_days: int = 0  # of the archive, left out


def targets(location: str | None, day: date | None, settings: Settings, scratch: Path) -> Iterator[Target]:
    """`location` is a file, a day's folder, any other folder or an archive; None is the settings' archive."""
    if location is None or "://" in location:
        yield from _archive(location or settings.archive, day, settings, scratch)
        return
    path = Path(location).expanduser()
    if not path.exists():
        raise InputError(f"{location} does not exist.", "Give a file, a day's folder or an archive.")
    path = path.resolve() if path.name in ("", "..") else path
    if not path.is_dir():
        yield _one_file(path, day, scratch)
    elif own_day := layout.as_day(path.name):
        yield from _archive(str(path.parent), own_day, settings, scratch)
    elif layout.folder_days(Directory(path)) or (settings.feed_paths and _is_archive(path, settings)):
        yield from _archive(location, day, settings, scratch)
    else:
        store = Directory(path)
        entries = [entry for top in store.list("") for entry in layout.walk(store, top)]
        loose = [Delivery(store, entry, entry.path, layout.feed_hint(entry.path)) for entry in entries]
        yield Target(location, day, _fetched(loose, scratch))


def _is_archive(path: Path, settings: Settings) -> bool:
    return bool(archive_days(settings.model_copy(update={"archive": str(path)})))


def _one_file(path: Path, day: date | None, scratch: Path) -> Target:
    def source(entry: Entry) -> SourceFile:
        hint = layout.feed_hint(f"{path.absolute().parent.name}/{entry.name}")
        return SourceFile(entry.name, path.with_name(entry.name), entry.size, "", hint)

    beside = (entry for entry in Directory(path.parent).list("") if not entry.is_folder)
    maps = tuple(
        source(entry) for entry in beside if _SYMBOL_MAP.search(entry.name) and entry.name != path.name
    )
    day = day or layout.as_day(path.absolute().parent.name)
    return Target(
        str(path), day, _opened([source(Entry(path.name, size=path.stat().st_size))], scratch), maps
    )


def _archive(archive: str | None, day: date | None, settings: Settings, scratch: Path) -> Iterator[Target]:
    settings = settings.model_copy(update={"archive": archive})
    place = redact(archive or "feed_paths")
    days = [day] if day else archive_days(settings)
    if not days:
        raise InputError(f"{place} holds no day.", "An archive has a folder for each, such as 2016-08-15.")
    shown = days[-MOST_DAYS:]
    for each in shown:
        with closing(Deliveries(settings)) as deliveries:
            delivered, problems = deliveries.so_far(each), []
            try:
                deliveries.complete(each)
            except ArchiveNotArrivedError as waiting:
                problems.append(f"A run would wait: {waiting.cause}")
            files = _fetched(delivered, scratch / str(each))
        earlier = len(days) - len(shown) if each == shown[-1] else 0
        yield Target(f"{each} in {place}", each, files, problems=tuple(problems), earlier_days=earlier)


def _fetched(delivered: list[Delivery], scratch: Path) -> list[SourceFile]:
    files = []
    for file in sorted(delivered, key=lambda file: file.name):
        if not layout.is_being_copied(file.entry.name):
            with suppress(ArchiveNotArrivedError):
                path = file.store.fetch(file.entry, scratch)
                files.append(SourceFile(file.name, path, file.entry.size, "", file.feed_hint))
    return _opened(files, scratch, {file.name for file in delivered if file.standing})


def _opened(files: list[SourceFile], scratch: Path, standing: Collection[str] = ()) -> list[SourceFile]:
    """A bundle that cannot be unpacked stays, with its fault, to be reported like any other file."""
    faulty: list[SourceFile] = []
    return (
        unpacked(
            files, scratch, standing, lambda file, error: faulty.append(Unopened(**vars(file), error=error))
        )
        + faulty
    )
