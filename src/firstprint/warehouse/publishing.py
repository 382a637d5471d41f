"""The commit: a staged run joins the warehouse in one rename, or not at all."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

from filelock import FileLock

from firstprint.errors import WarehouseError
from firstprint.hashing import sha256_of
from firstprint.warehouse import catalog, ledger, recovery, replacing
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.layout import (
    CATALOG,
    CHECKSUMS,
    MANIFEST,
    UNCOMMITTED,
    Layout,
    run_path,
    sync,
    write_synced,
)
from firstprint.warehouse.manifest import (
    Manifest,
    Outcome,
    Provenance,
    Start,
    count_verdicts,
    seal,
)
from firstprint.warehouse.review_log import ensure_mirror

_log = logging.getLogger(__name__)
_KILLED = (
    "The run stopped without a word: it was killed, or its machine went down. "
    "Look in the system's log for a lack of memory, and run the day again."
)


@dataclass
class StagedRun:
    """A run that nobody can see yet. Set `fingerprint`, or replace `provenance`, before publishing."""

    run_id: str
    day: date
    folder: RunFolder
    scratch: Path
    provenance: Provenance
    started_at: datetime
    fingerprint: str | None = None


def publish_lock(layout: Layout) -> FileLock:
    return FileLock(layout.lock)


def commit(
    layout: Layout,
    staged: StagedRun,
    outcome: Outcome,
    error: str | None = None,
    ended: datetime | None = None,
) -> Manifest:
    source = staged.folder.path
    home = layout.runs / run_path(staged.day, staged.run_id)
    tables = seal(staged.folder)
    verdicts = count_verdicts(staged.folder, tables)
    with publish_lock(layout):
        layout.check_format()
        earlier = recovery.committed_runs(layout)
        replaced = _standing(layout, earlier, staged.day) if outcome == "published" else None
        changes: list[str] = []
        if replaced:  # known only under the lock, since two runs of a day may overlap
            changes, cases = replacing.compare(layout, replaced, staged.folder, staged.provenance)
            staged.folder.write(replacing.CASE_CHANGES, "all", cases)
            tables |= seal(staged.folder, replacing.CASE_CHANGES.name)
        taken = [run.number for run in earlier] + [run.number for run in ledger.listed_runs(layout)]
        manifest = Manifest(
            run_id=staged.run_id,
            trade_date=staged.day,
            number=max(taken, default=0) + 1,
            outcome=outcome,
            started_at=staged.started_at,
            finished_at=ended or datetime.now(UTC),
            error=error,
            provenance=replace(
                staged.provenance, fingerprint=staged.fingerprint or staged.provenance.fingerprint
            ),
            tables=tables,
            verdicts=verdicts,
            checksums_sha256=sha256_of(source / CHECKSUMS),
            replaces=replaced.run_id if replaced else None,
            changes=changes,
        )
        write_synced(source / MANIFEST, manifest.model_dump_json(indent=1) + "\n")
        write_synced(source / UNCOMMITTED, "")
        sync(source)
        home.parent.mkdir(exist_ok=True)
        source.rename(home)
        try:
            sync(home.parent)
            sync(layout.runs)
            _swap(layout, [*earlier, manifest], home / UNCOMMITTED)
        except BaseException:
            with suppress(OSError):
                if (home / UNCOMMITTED).exists():
                    recovery.withdraw(home, source)
            raise
    return manifest


def _standing(layout: Layout, manifests: list[Manifest], day: date) -> Manifest | None:
    published = [run for run in manifests if run.trade_date == day and run.outcome == "published"]
    return published[-1] if published and published[-1].run_id not in ledger.retired_runs(layout) else None


def commit_killed(layout: Layout, start: Start, folder: Path) -> None:
    """List a dead run as failed. Nobody knows when it died, so it ends when it started."""
    staged = StagedRun(start.run_id, start.day, RunFolder(folder), folder, start.provenance, start.at)
    try:
        folder.mkdir()
        commit(layout, staged, "failed", _KILLED, ended=start.at)
    except OSError as error:  # the run that found it must go on
        _log.warning("Run %s was killed, and cannot be listed: %s", start.run_id, error)


def rebuild(layout: Layout) -> None:
    """Replace the catalog with one of the same runs. The caller holds the lock."""
    _swap(layout, recovery.committed_runs(layout), layout.staging / CATALOG)


def _swap(layout: Layout, manifests: list[Manifest], waiting: Path) -> None:
    with suppress(WarehouseError):  # a damaged review log must not stop a night: verify reports it
        ensure_mirror(layout.root)
    waiting.write_bytes(catalog.build(layout, manifests))
    waiting.chmod(waiting.stat().st_mode & 0o770)
    sync(waiting)
    # A client that wrote to the old catalog leaves a log, which must not be replayed on the new one.
    layout.catalog.with_name(f"{CATALOG}.wal").unlink(missing_ok=True)
    waiting.replace(layout.catalog)
    try:
        sync(layout.root)
        sync(waiting.parent)
    except OSError as error:  # the run shows, so calling it failed would be untrue
        _log.warning("The new catalog is in place, but the disk did not confirm it: %s", error)
    with suppress(OSError):  # the next commit lists what this one could not
        ledger.extend(layout, manifests)
