"""Finding what was committed, and clearing up what was not. Callers that change files hold the lock."""

import logging
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout
from pydantic import ValidationError

from firstprint.warehouse import catalog
from firstprint.warehouse.layout import (
    MANIFEST,
    STARTED,
    UNCOMMITTED,
    Layout,
    refuse_newer,
    run_id_of,
    run_path,
)
from firstprint.warehouse.manifest import Manifest, Start

_log = logging.getLogger(__name__)


def committed_runs(layout: Layout) -> list[Manifest]:
    """What the catalog lists, and any committed folder that it does not, in the order of commits."""
    runs = {run.run_id: run for run in _listed(layout)}
    for folder in layout.run_folders():
        if run_id_of(folder) not in runs and not (folder / UNCOMMITTED).exists():
            if manifest := read_manifest(folder):
                runs[manifest.run_id] = manifest
            else:
                _log.warning("%s has no readable manifest and is left out. Run firstprint verify.", folder)
    refuse_newer(max((run.format for run in runs.values()), default=0), layout.root)
    return sorted(runs.values(), key=lambda run: (run.number, run.finished_at))


def read_manifest(folder: Path) -> Manifest | None:
    try:
        return Manifest.model_validate_json((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return None


def _listed(layout: Layout) -> list[Manifest]:
    if not layout.catalog.exists():
        return []
    try:
        with catalog.attach(layout) as connection:
            return catalog.listed_runs(connection)
    except (duckdb.Error, ValidationError, zlib.error, TypeError):
        return []


def staging_lock(area: Path) -> FileLock:
    """Held for as long as a run lives. The system releases it however the process ends."""
    return FileLock(area / "alive.lock", timeout=0, thread_local=False)


def clear_up(layout: Layout) -> list[Start]:
    """Remove what dead runs left behind. Returns those that were announced and never committed."""
    uncommitted = [folder for folder in layout.run_folders() if (folder / UNCOMMITTED).exists()]
    # A backup taken during a publish can keep the mark of a run that was then committed.
    listed = {run.run_id for run in _listed(layout)} if uncommitted else set()
    for folder in uncommitted:
        if run_id_of(folder) in listed:
            (folder / UNCOMMITTED).unlink()
        else:
            withdraw(folder, layout.staging / folder.name)
    dead = []
    for area in sorted(layout.staging.iterdir()):
        if not area.is_dir():
            area.unlink()
        elif not _is_alive(area):
            with suppress(OSError, ValidationError):
                dead.append(Start.model_validate_json((area / STARTED).read_bytes()))
            shutil.rmtree(area, ignore_errors=True)
    return [start for start in dead if not (layout.runs / run_path(start.day, start.run_id)).exists()]


def withdraw(folder: Path, target: Path) -> None:
    """Take an uncommitted run out in one step: deleting it in place might remove its mark first."""
    folder.rename(target)
    if not any(folder.parent.iterdir()):
        folder.parent.rmdir()


def _is_alive(area: Path) -> bool:
    try:
        with staging_lock(area):
            return False
    except (Timeout, PermissionError):
        return True
