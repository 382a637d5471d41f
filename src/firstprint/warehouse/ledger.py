"""What outlasts a run's files: the record of each retirement, and a list of all that was ever committed.

The catalog can be rebuilt from the folders that are left, so it cannot tell that a folder has gone.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from firstprint.hashing import sha256_of
from firstprint.warehouse.layout import Layout, sync, write_synced
from firstprint.warehouse.manifest import Manifest

_RUN = re.compile(r"^run (\d+) (\d{4}-\d\d-\d\d) ([\w-]+)$", re.M)
_RETIREMENT = re.compile(r"^retirement (\d+\.json) (\w{64})$", re.M)


@dataclass(frozen=True)
class ListedRun:
    number: int
    day: date | None = None  # None for a run of which only a gap in the numbers is left
    run_id: str | None = None


class Retirement(BaseModel):
    """The content of a file in `retirements`."""

    at: datetime
    by: str
    reason: str
    first: date | None  # None: from the beginning
    last: date
    overrode: list[str]  # the objections that --force set aside
    runs: list[ListedRun]

    def covers(self, day: date) -> bool:
        return (self.first or date.min) <= day <= self.last


def retirement_files(layout: Layout) -> list[Path]:
    return sorted(layout.retirements.glob("*.json"))


def retirements(layout: Layout) -> list[Retirement]:
    """Oldest first. One that cannot be read is left for `problems` to name."""
    return [found for path in retirement_files(layout) if (found := _read(path))]


def retired_runs(layout: Layout) -> dict[str, Retirement]:
    return {run.run_id: each for each in retirements(layout) for run in each.runs if run.run_id}


def add_retirement(layout: Layout, retirement: Retirement) -> None:
    """One rename retires the runs. The caller holds the lock."""
    taken = [path.name for path in retirement_files(layout)] + list(dict(_RETIREMENT.findall(_text(layout))))
    number = max((int(name[:-5]) for name in taken if name[:-5].isdecimal()), default=0) + 1
    draft = layout.staging / "retirement.json"
    write_synced(draft, retirement.model_dump_json(indent=1) + "\n")
    layout.retirements.mkdir(mode=0o770, exist_ok=True)
    draft.replace(layout.retirements / f"{number:06d}.json")
    sync(layout.retirements)
    sync(layout.root)


def extend(layout: Layout, manifests: Sequence[Manifest]) -> None:
    """List what is not yet listed. The caller holds the lock."""
    text = _text(layout)
    runs, files = {run_id for *_, run_id in _RUN.findall(text)}, dict(_RETIREMENT.findall(text))
    lines = [f"run {r.number} {r.trade_date} {r.run_id}\n" for r in manifests if r.run_id not in runs]
    lines += [
        f"retirement {p.name} {sha256_of(p)}\n" for p in retirement_files(layout) if p.name not in files
    ]
    if lines:
        draft = layout.staging / layout.ledger.name
        write_synced(draft, "".join([*(f"{line}\n" for line in text.splitlines()), *lines]))
        draft.replace(layout.ledger)


def listed_runs(layout: Layout) -> list[ListedRun]:
    found = []
    for number, day, run_id in _RUN.findall(_text(layout)):
        try:
            found.append(ListedRun(int(number), date.fromisoformat(day), run_id))
        except ValueError:  # a damaged line still leaves its gap in the numbers
            continue
    return found


def lost_runs(layout: Layout, listed: Sequence[ListedRun], manifests: Sequence[Manifest]) -> list[ListedRun]:
    """Runs that were once committed, were never retired, and of which no manifest is left."""
    retired = [run for each in retirements(layout) for run in each.runs]
    held = {run.run_id for run in manifests} | {run.run_id for run in retired}
    numbers = {run.number for run in manifests} | {run.number for run in (*listed, *retired)}
    unnamed = (ListedRun(number) for number in range(1, max(numbers, default=0)) if number not in numbers)
    return [*(run for run in listed if run.run_id not in held), *unnamed]


def problems(layout: Layout) -> Iterator[str]:
    """Each way in which the record of a retirement has been altered."""
    hashes = dict(_RETIREMENT.findall(_text(layout)))
    for path in sorted({*retirement_files(layout), *(layout.retirements / name for name in hashes)}):
        where = path.relative_to(layout.root)
        if not path.exists():
            yield f"{where} is missing."
        elif not _read(path) or hashes.get(path.name) not in (None, sha256_of(path)):
            yield f"{where} has changed."


def _read(path: Path) -> Retirement | None:
    try:
        return Retirement.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def _text(layout: Layout) -> str:
    try:
        return layout.ledger.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""
