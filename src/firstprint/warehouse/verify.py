"""Checking that everything stored is still as it was committed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from firstprint.market.wording import counted
from firstprint.warehouse import ledger, recovery
from firstprint.warehouse.damage import fault_of, stored_hashes
from firstprint.warehouse.layout import CHECKSUMS, MANIFEST, UNCOMMITTED, run_id_of, run_path
from firstprint.warehouse.manifest import Manifest
from firstprint.warehouse.review_attachments import verify_attachments
from firstprint.warehouse.review_log import verify_chain
from firstprint.warehouse.store import Warehouse


@dataclass
class Report:
    runs: int = 0
    files: int = 0
    retired: int = 0
    lost: bool = False  # whether whole runs have gone
    problems: list[str] = field(default_factory=list)


def verify_warehouse(
    warehouse: Warehouse, on_progress: Callable[[int, int], None] = lambda done, total: None
) -> Report:
    """Changes nothing, and can run during a publish. Paths in the report are within the warehouse."""
    warehouse.require()
    layout = warehouse.layout
    # Listed first, so that a run which is committed meanwhile is not taken for a stray.
    folders = [folder for folder in layout.run_folders() if not (folder / UNCOMMITTED).exists()]
    with warehouse.explained("read"):
        listed = ledger.listed_runs(layout)
        manifests = recovery.committed_runs(layout)
        retired = ledger.retired_runs(layout)
        lost = ledger.lost_runs(layout, listed, manifests)
        altered = list(ledger.problems(layout))
    homes = {layout.runs / run_path(r.trade_date, r.run_id): r for r in manifests if r.run_id not in retired}
    report = Report(runs=len(homes), retired=len(retired))
    folders = [folder for folder in folders if run_id_of(folder) not in retired]
    damage = [(f, "has no readable manifest of its own") for f in folders if f not in homes and f.is_dir()]
    for done, (folder, manifest) in enumerate(homes.items()):
        on_progress(done, len(homes))
        report.files += sum(len(table.parts) for table in manifest.tables.values())
        damage += _damage(folder, manifest)
    report.problems = [f"{path.relative_to(layout.root)} {fault}." for path, fault in damage]
    still_there = {run_id_of(folder) for folder in folders}
    gone = list(_gone([run for run in lost if run.run_id not in still_there]))
    report.lost = bool(gone) or not all(folder.exists() for folder in homes)
    report.problems += [*gone, *altered, *verify_chain(layout.root), *verify_attachments(layout.root)]
    return report


def _gone(lost: list[ledger.ListedRun]) -> Iterator[str]:
    for run in lost:
        if run.run_id:
            yield f"Run {run.run_id} of {run.day} is gone, and was never retired."
    if numbers := [run.number for run in lost if not run.run_id]:
        which = f"number {numbers[0]}" if len(numbers) == 1 else f"numbers from {numbers[0]} to {numbers[-1]}"
        yield f"The warehouse has lost {counted(len(numbers), 'run')} that nobody retired, with {which}."


def _damage(folder: Path, manifest: Manifest) -> Iterator[tuple[Path, str]]:
    if not folder.is_dir():
        yield folder, "is missing"
        return
    try:
        if recovery.read_manifest(folder) != manifest:
            yield folder / MANIFEST, "has changed" if (folder / MANIFEST).exists() else "is missing"
        if fault := fault_of(folder / CHECKSUMS, manifest.checksums_sha256):
            yield folder / CHECKSUMS, f"{fault}, so the run's files cannot be checked"
            return
        hashes = {folder / name: digest for name, digest in stored_hashes(folder).items()}
        yield from ((path, fault) for path, digest in hashes.items() if (fault := fault_of(path, digest)))
        for path in sorted(set(folder.glob("*/*.parquet")) - hashes.keys()):
            yield path, "was added after the run"
    except OSError as error:
        yield folder, f"cannot be read: {error.strerror}"
