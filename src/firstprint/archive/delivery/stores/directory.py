"""An archive on local or mounted disk, whose files are read where they lie."""

import stat
from dataclasses import dataclass
from pathlib import Path

from firstprint.archive.delivery.stores.base import Entry
from firstprint.errors import InputError


@dataclass(frozen=True)
class Directory:
    root: Path

    @property
    def label(self) -> str:
        return str(self.root)

    def list(self, folder: str) -> list[Entry]:
        place = self.root / folder
        try:
            if not self.root.is_dir():
                raise InputError(
                    f"The archive {self.root} is not a folder that exists.",
                    "Check the path, and that its disk is mounted.",
                )
            if not place.is_dir() or self._loops(place):
                return []
            entries = [self._entry(path) for path in place.iterdir()]
        except OSError as error:
            raise InputError(
                f"Cannot list {error.filename or place}: {error.strerror}.", "Check its permissions."
            ) from None
        return [entry for entry in entries if entry]

    def fetch(self, entry: Entry, scratch: Path) -> Path:
        return (self.root / entry.path).absolute()

    def close(self) -> None:
        """Nothing is held open."""

    def _loops(self, place: Path) -> bool:
        """Whether a folder is a link back to one that contains it."""
        return place != self.root and place.is_symlink() and any(map(place.samefile, place.parents))

    def _entry(self, path: Path) -> Entry | None:
        name = path.relative_to(self.root).as_posix()
        try:
            found = path.stat()
        except FileNotFoundError:
            # A broken link, or a file renamed since the listing: reading it will say so.
            return Entry(name)
        if stat.S_ISDIR(found.st_mode):
            return Entry(name, is_folder=True)
        return Entry(name, False, found.st_size, found.st_mtime_ns) if stat.S_ISREG(found.st_mode) else None
