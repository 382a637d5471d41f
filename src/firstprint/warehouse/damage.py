"""Stored files that are no longer as they were committed: finding them, naming them and remembering them."""

import json
import os
import re
import secrets
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from firstprint.errors import DamagedError
from firstprint.hashing import sha256_of
from firstprint.warehouse.layout import CHECKSUMS, Layout, run_id_of

_SMALL_BYTES = 8 * 2**20
_SEARCH_SECONDS = 5
_NAMED = 3
# DuckDB's plain Error is what its Parquet reader raises, and Polars may panic. Neither says which file.
_READERS_ERRORS = ("Error", "InternalException", "IOException", "ComputeError", "PanicException")
# The same failures come as other errors once rows are streaming, or through Arrow.
_READERS_WORDS = re.compile(
    r"Parquet|snappy|TProtocol|TType|know what type|Out of buffer|string encoding", re.I
)
_FAULTS_OF_A_QUERY = ("Parser Error", "Binder Error", "Catalog Error", "Conversion Error")
_on_read_only_storage: dict[Path, str] = {}


@dataclass(frozen=True, order=True)
class Damage:
    folder: Path  # of the run
    file: str  # within it. Empty if the whole folder is gone.
    fault: str
    current: bool = field(default=True, compare=False)  # False if the run failed or was replaced

    @property
    def day(self) -> date:
        return date.fromisoformat(self.folder.parent.name.partition("=")[2])

    @property
    def run_id(self) -> str:
        return run_id_of(self.folder)

    @property
    def path(self) -> Path:
        return self.folder / self.file

    @property
    def message(self) -> str:
        if not self.current:
            return (
                f"An earlier run of {self.day} is damaged: {self.path} {self.fault}. "
                "The views leave those rows out, and only a backup can restore them."
            )
        return f"The results stored for {self.day} are damaged: {self.path} {self.fault}."

    def spoils(self, table: str) -> bool:
        return not self.file or self.file.startswith(f"{table}/")


def damaged_error(found: Sequence[Damage]) -> DamagedError:
    more = [f"{len(found) - _NAMED:,} more files are damaged."] * (len(found) > _NAMED)
    days = [damage.day for damage in found if damage.current]
    again = f", or judge the day again with firstprint run --date {days[0]} --force" if days else ""
    return DamagedError(
        " ".join([*(damage.message for damage in found[:_NAMED]), *more]),
        f"Copy the file back from a backup{again}. To name all the damage, run firstprint verify.",
    )


def refuse_damaged(folder: Path, tables: Collection[str] | None = None) -> None:
    """Hash a committed run's files, and fail if any is not as it was stored."""
    if found := check(folder, tables):
        note(Layout(folder.parents[2]), found)
        raise damaged_error(found)


def check(folder: Path, tables: Collection[str] | None = None, *, quick: bool = False) -> list[Damage]:
    """The damage to these tables of a run, or to all. A quick look hashes only what was written to since."""
    try:
        sealed, hashes = (folder / CHECKSUMS).stat().st_mtime_ns, stored_hashes(folder)
    except OSError:
        return [Damage(folder, CHECKSUMS if folder.exists() else "", "is missing")]
    return [
        Damage(folder, name, fault)
        for name, digest in hashes.items()
        if (tables is None or name.partition("/")[0] in tables)
        and not (quick and _looks_whole(folder / name, sealed))
        and (fault := fault_of(folder / name, digest))
    ]


def stored_hashes(folder: Path) -> dict[str, str]:
    lines = (folder / CHECKSUMS).read_text(encoding="utf-8", errors="replace")
    return {name: digest for digest, name in re.findall(r"^(\w{64})  (\w+/[\w.-]+)$", lines, re.M)}


def fault_of(path: Path, digest: str) -> str | None:
    try:
        return None if sha256_of(path) == digest else "has changed"
    except FileNotFoundError:
        return "is missing"
    except OSError as error:
        return f"cannot be read: {error.strerror}"


def _looks_whole(path: Path, sealed: int) -> bool:
    with suppress(OSError):
        found = path.stat()
        if found.st_mtime_ns < sealed:
            return True
        if found.st_size > _SMALL_BYTES:  # a copy of the warehouse may have new times throughout
            with path.open("rb") as file:
                file.seek(-4, os.SEEK_END)
                return file.read() == b"PAR1"
    return False


def behind(error: BaseException, folders: Sequence[Path]) -> list[Damage]:
    """The damage in these runs that would explain a failure to read. Empty if it is some other failure."""
    said = str(error)
    if said.startswith(_FAULTS_OF_A_QUERY):  # these quote the query, which may hold any word
        return []
    named = [folder for folder in folders if folder.name in said]
    if named:
        return [damage for folder in named for damage in check(folder)]
    if type(error).__name__ not in _READERS_ERRORS and not _READERS_WORDS.search(said):
        return []
    return [damage for folder in folders for damage in check(folder, quick=True)] or list(_search(folders))


def _search(folders: Iterable[Path]) -> Iterator[Damage]:
    """Years of files cannot be hashed while someone waits, so the smallest go first."""
    files = []
    for folder in folders:
        with suppress(OSError):
            hashes = stored_hashes(folder).items()
            files += [((folder / name).stat().st_size, folder, name, digest) for name, digest in hashes]
    deadline = time.monotonic() + _SEARCH_SECONDS
    for _, folder, name, digest in sorted(files):
        if time.monotonic() > deadline:
            return
        if fault := fault_of(folder / name, digest):
            yield Damage(folder, name, fault)


def noted(layout: Layout) -> list[Damage]:
    """What was found damaged and has not been touched since. Restoring a file thus clears its entry."""
    try:
        text = _on_read_only_storage.get(layout.root) or layout.damage_file.read_text(encoding="utf-8")
        entries = [
            (Damage(layout.runs / run, file, fault), was) for run, file, fault, was in json.loads(text)
        ]
        return [damage for damage, was in entries if _signature(damage.path) == was and damage.day]
    except (OSError, ValueError, TypeError):
        return []


def note(layout: Layout, found: Iterable[Damage]) -> None:
    """Remember damage, so that the views can be built around it."""
    known = noted(layout)
    if not (new := set(found) - set(known)):
        return
    text = json.dumps(
        [
            (str(damage.folder.relative_to(layout.runs)), damage.file, damage.fault, _signature(damage.path))
            for damage in sorted([*known, *new])
        ]
    )
    draft = layout.staging / f"damage-{secrets.token_hex(4)}"
    try:
        layout.staging.mkdir(mode=0o770, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(layout.damage_file)
        _on_read_only_storage.pop(layout.root, None)
    except OSError:
        _on_read_only_storage[layout.root] = text


def _signature(path: Path) -> str | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return f"{found.st_size} {found.st_ctime_ns}"
