"""Finding a day's files, and making sure that none is half written."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from firstprint.archive.delivery import layout
from firstprint.archive.delivery.deliveries import WAIT, Deliveries
from firstprint.archive.delivery.layout import Delivery
from firstprint.archive.delivery.stores.directory import Directory
from firstprint.archive.delivery.unpacking import Member, unpacked
from firstprint.archive.source import SourceFile
from firstprint.errors import ArchiveNotArrivedError, InputError
from firstprint.hashing import sha256_of
from firstprint.settings import Settings


@dataclass(frozen=True)
class _DayFolder:
    """A day's folder on local disk, as it was found."""

    archive: Directory
    day: date
    names: frozenset[str]

    def newcomers(self) -> set[str]:
        return {file.name for file in layout.day_files(self.archive, self.day)} - self.names


@dataclass(frozen=True)
class _FoundFile(SourceFile):
    modified: int = field(default=0, compare=False)  # of `path` when it was hashed, in epoch nanoseconds
    folder: _DayFolder | None = field(default=None, compare=False, repr=False)


def find_files(settings: Settings, day: date, scratch: Path) -> list[SourceFile]:
    """The day's files in name order, hashed. `scratch` takes remote files and those of zips and tars."""
    with closing(Deliveries(settings)) as deliveries, ThreadPoolExecutor(8) as pool:
        delivered = deliveries.complete(day)
        folder = _day_folder(delivered, day)
        # One connection fetches in turn, while threads hash what it has fetched.
        hashing = [
            pool.submit(_hashed, file, file.store.fetch(file.entry, scratch), folder) for file in delivered
        ]
        files = [task.result() for task in hashing]
        if moved := set(delivered) ^ set(deliveries.complete(day)):
            name = min(file.name for file in moved)
            raise ArchiveNotArrivedError(f"{name} changed while it was being read.", WAIT)
    return unpacked(files, scratch, {file.name for file in delivered if file.standing})


def confirm_unchanged(files: Iterable[SourceFile]) -> None:
    """Refuse to go on if a file is no longer what was hashed, or another has joined it."""
    folders = set()
    for file in dict.fromkeys(each.bundle or each if isinstance(each, Member) else each for each in files):
        if not _is_unchanged(file):
            raise ArchiveNotArrivedError(f"{file.name} changed during the run.", WAIT)
        if isinstance(file, _FoundFile) and file.folder:
            folders.add(file.folder)
    for folder in folders:
        if newcomers := folder.newcomers():
            raise ArchiveNotArrivedError(f"{min(newcomers)} arrived during the run.", WAIT)


def archive_days(settings: Settings) -> list[date]:
    """The days that the archive holds, in order."""
    with closing(Deliveries(settings)) as deliveries:
        return sorted(deliveries.days())


def _day_folder(delivered: list[Delivery], day: date) -> _DayFolder | None:
    for file in delivered:
        if isinstance(file.store, Directory) and file.name.startswith(f"{day}/"):
            archive = Directory(file.store.root.absolute())
            return _DayFolder(archive, day, frozenset(own.name for own in layout.day_files(archive, day)))
    return None


def _hashed(file: Delivery, path: Path, folder: _DayFolder | None) -> SourceFile:
    try:
        found = path.stat()
        digest = sha256_of(path)
    except FileNotFoundError:
        raise ArchiveNotArrivedError(f"{file.name} has gone, or is a link to nothing.", WAIT) from None
    except OSError as error:
        raise InputError(f"Cannot read {file.name}: {error.strerror}.", "Check its permissions.") from None
    return _FoundFile(file.name, path, found.st_size, digest, file.feed_hint, found.st_mtime_ns, folder)


def _is_unchanged(file: SourceFile) -> bool:
    try:
        now = file.path.stat()
        untouched = isinstance(file, _FoundFile) and now.st_mtime_ns == file.modified
        return now.st_size == file.size and (untouched or sha256_of(file.path) == file.sha256)
    except OSError:
        return False
