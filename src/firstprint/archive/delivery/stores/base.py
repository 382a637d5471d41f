"""What finding a day's files asks of a place."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Entry:
    """A file or folder as listed. Two listings differ if a file has been written to between them."""

    path: str  # below the store's root, with forward slashes
    is_folder: bool = False
    size: int = 0
    modified: int = 0  # epoch nanoseconds

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class Store(Protocol):
    @property
    def label(self) -> str:
        """The root, as it may be shown: without credentials."""

    def list(self, folder: str) -> list[Entry]:
        """What lies directly in a folder; nothing if it is absent. An absent root is an InputError."""

    def fetch(self, entry: Entry, scratch: Path) -> Path:
        """The file on local disk: where it lies, or a copy under `scratch`."""

    def close(self) -> None: ...
