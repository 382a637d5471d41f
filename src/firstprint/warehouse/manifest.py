"""What a run records about itself: where it came from, how it ended and what it stored."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel

from firstprint.hashing import sha256_of
from firstprint.warehouse.folder import RunFolder, scan_parts
from firstprint.warehouse.layout import CHECKSUMS, FORMAT, sync, write_synced

Outcome = Literal["published", "failed", "missing"]
Status = Literal[Outcome, "superseded", "retired", "damaged"]


@dataclass(frozen=True)
class Provenance:
    """What a run was made from. `settings` must hold no secret."""

    product_version: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    rulebook: dict[str, Any] = field(default_factory=dict)
    rulebook_hash: str = ""
    fingerprint: str | None = None
    archive: str | None = None
    simulated: bool = False
    run_by: str | None = None
    reason: str | None = None
    holdings: list[str] | None = None  # the feeds, rules and venues that it had, see job.holdings


@dataclass(frozen=True)
class RunRecord:
    """A row of the `runs` view. Times are in UTC."""

    run_id: str
    day: date
    status: Status
    started_at: datetime
    finished_at: datetime
    provenance: Provenance
    error: str | None = None
    replaces: str | None = None
    changes: tuple[str, ...] = ()
    judged: frozenset[tuple[str, str | None]] = frozenset()  # each table and venue that has verdicts

    @property
    def fingerprint(self) -> str | None:
        return self.provenance.fingerprint


class Start(BaseModel):
    """What a run in progress leaves for the next one to find, should it be killed."""

    run_id: str
    day: date
    at: datetime
    provenance: Provenance


class StoredTable(BaseModel):
    columns: list[str]
    parts: list[str]


class VerdictCount(BaseModel):
    table: str
    venue: str | None
    verdict: str | None
    count: int


class Manifest(BaseModel):
    """The content of a run's manifest.json."""

    format: int = FORMAT
    run_id: str
    trade_date: date
    number: int  # its place in the order of commits
    outcome: Outcome
    started_at: datetime
    finished_at: datetime
    error: str | None
    provenance: Provenance
    tables: dict[str, StoredTable]
    verdicts: list[VerdictCount]
    checksums_sha256: str
    replaces: str | None = None  # the published run that it superseded
    changes: list[str] = []  # from that run, in inputs, settings and rulebook

    def record(self, status: Status | None = None) -> RunRecord:
        return RunRecord(
            self.run_id,
            self.trade_date,
            status or self.outcome,
            self.started_at,
            self.finished_at,
            self.provenance,
            self.error,
            self.replaces,
            tuple(self.changes),
            frozenset((count.table, count.venue) for count in self.verdicts),
        )


def current_run_ids(manifests: list[Manifest]) -> set[str]:
    """Each day's last published run, given manifests in the order of commits."""
    return set({run.trade_date: run.run_id for run in manifests if run.outcome == "published"}.values())


def seal(folder: RunFolder, addition: str | None = None) -> dict[str, StoredTable]:
    """Force every part to disk, and list their hashes in the form that `sha256sum -c` reads.

    `addition` is the one table to add to a folder that is already sealed.
    """
    for leftover in folder.path.glob("*/.*.tmp"):  # of a worker that died while writing
        leftover.unlink()
    names = [addition] if addition else sorted(path.name for path in folder.path.iterdir() if path.is_dir())
    for name in names:
        folder.merge_small_parts(name)
    parts = {name: found for name in names if (found := folder.parts(name))}
    files = [path for found in parts.values() for path in found]
    with ThreadPoolExecutor(4) as pool:
        hashes = pool.map(sha256_of, files)
        for path in (*files, *(folder.path / name for name in parts)):
            sync(path)
    lines = (
        f"{digest}  {path.parent.name}/{path.name}\n" for digest, path in zip(hashes, files, strict=True)
    )
    sealed = (folder.path / CHECKSUMS).read_text(encoding="utf-8") if addition else ""
    write_synced(folder.path / CHECKSUMS, sealed + "".join(lines))
    return {
        name: StoredTable(
            columns=scan_parts(found[:1]).collect_schema().names(), parts=[p.stem for p in found]
        )
        for name, found in parts.items()
    }


def count_verdicts(folder: RunFolder, tables: dict[str, StoredTable]) -> list[VerdictCount]:
    """Counted once, so that a five-year trend reads no Parquet."""
    return [
        VerdictCount(table=name, venue=venue, verdict=verdict, count=count)
        for name, stored in tables.items()
        if {"venue", "verdict"} <= set(stored.columns)
        for venue, verdict, count in (
            scan_parts(folder.parts(name))
            .group_by("venue", "verdict")
            .len()
            .sort("venue", "verdict")
            .collect()
        ).rows()
    ]
