"""Where everything lies in a warehouse, and which format it has."""

import json
import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from firstprint.errors import WarehouseError

FORMAT = 1
CATALOG = "firstprint.duckdb"
MANIFEST = "manifest.json"
CHECKSUMS = "SHA256SUMS"
STARTED = "started.json"
# The next catalog waits under this name in the new run's folder. One rename therefore both shows
# the run and marks it as committed, and a lost catalog can be rebuilt from the folders alone.
UNCOMMITTED = "uncommitted.duckdb"


def run_path(day: date, run_id: str) -> str:
    """A run's folder within `runs`. DuckDB reads both values from it, and skips other days' files."""
    return f"trade_date={day}/run_id={run_id}"


def is_run_folder(folder: Path) -> bool:
    """Whether it lies in `runs`, rather than in `staging`."""
    return folder.name.startswith("run_id=")


def run_id_of(folder: Path) -> str:
    return folder.name.removeprefix("run_id=")


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def catalog(self) -> Path:
        return self.root / CATALOG

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def staging(self) -> Path:
        return self.root / "staging"

    @property
    def lock(self) -> Path:
        return self.root / "publish.lock"

    @property
    def format_file(self) -> Path:
        return self.root / "warehouse.json"

    @property
    def ledger(self) -> Path:
        return self.root / "ledger.txt"

    @property
    def retirements(self) -> Path:
        return self.root / "retirements"

    @property
    def damage_file(self) -> Path:
        return self.root / "damage.json"

    def run_folders(self) -> list[Path]:
        return sorted(self.runs.glob("trade_date=*/run_id=*"))

    def exists(self) -> bool:
        return self.format_file.exists() or self.catalog.exists() or bool(self.run_folders())

    def create(self) -> None:
        """Make what is absent. Order data is confidential, so other users are kept out."""
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.runs.mkdir(mode=0o770, exist_ok=True)
        self.staging.mkdir(mode=0o770, exist_ok=True)

    def write_format(self) -> None:
        if self._stated_format() is None:
            write_synced(self.format_file, json.dumps({"format": FORMAT}) + "\n")

    def check_format(self) -> None:
        refuse_newer(self._stated_format() or FORMAT, self.root)

    def _stated_format(self) -> int | None:
        """None if the file is lost or cut. Every manifest states its format too."""
        try:
            return int(json.loads(self.format_file.read_bytes())["format"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return None


def refuse_newer(found: int, root: Path) -> None:
    if found > FORMAT:
        raise WarehouseError(
            f"The warehouse {root} has format {found}, which is newer than this firstprint's {FORMAT}.",
            "Upgrade firstprint. Nothing was changed.",
        )


def sync(path: Path) -> None:
    """Force a file's content, or a folder's list of names, to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_synced(path: Path, text: str) -> None:
    path.write_bytes(text.encode())
    sync(path)
