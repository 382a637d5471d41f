"""The copy of the review log that views read: one line of JSON for each entry.

It is not Parquet, because DuckDB opens a Parquet file twice and fails if a review replaces it in between.
"""

import json
import mmap
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

Entry = dict[str, Any]


def mirror_path(root: Path) -> Path:
    return root / "reviews" / "log.jsonl"


def read_mirror(root: Path) -> list[Entry] | None:
    """None if it is lost or damaged."""
    try:
        with mirror_path(root).open("rb") as lines:
            return [_entry(line) for line in lines]
    except (OSError, ValueError):
        return None


def mirror_end(root: Path) -> tuple[int, str] | None:
    """Its last entry's number and hash, without reading the rest. None if it is lost or cut."""
    try:
        return next(((last["entry"], last["entry_hash"]) for last in _newest_first(root)), (0, ""))
    except (OSError, ValueError):
        return None


def entries_after(root: Path, entry_hash: str | None, most: int) -> list[Entry] | None:
    """What follows the entry with this hash. None if that is more than `most`, or it cannot be found."""
    later: list[Entry] = []
    with suppress(OSError, ValueError):
        for entry in islice(_newest_first(root), most + 1):
            if entry["entry_hash"] == entry_hash:
                return later[::-1]
            later.append(entry)
    return None


def _newest_first(root: Path) -> Iterator[Entry]:
    with mirror_path(root).open("rb") as file:
        if end := os.fstat(file.fileno()).st_size:
            with mmap.mmap(file.fileno(), end, access=mmap.ACCESS_READ) as text:
                while end:
                    start = text.rfind(b"\n", 0, end - 1) + 1
                    yield _entry(text[start:end])
                    end = start


def write_mirror(root: Path, entries: list[Entry], *, keep: bool) -> None:
    """Swap in a copy with these entries, after the present ones if `keep`. The caller holds the lock."""
    draft = mirror_path(root).with_suffix(".draft")
    draft.unlink(missing_ok=True)
    if keep:
        shutil.copyfile(mirror_path(root), draft)
    with draft.open("ab") as file:
        file.writelines(f"{compact_json(entry)}\n".encode() for entry in entries)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(mirror_path(root))


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=repr)


def _entry(line: bytes) -> Entry:
    match json.loads(line):
        case {"entry": int(), "entry_hash": str()} as entry if line.endswith(b"\n"):
            return dict(entry) | {"details": entry.get("details")}  # release 1.0.0 wrote none
        case _:
            raise ValueError("not a whole entry")
