"""Putting a simulated day into an archive without ever replacing real data."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from uuid import uuid4

from firstprint.errors import FirstprintError
from firstprint.hashing import sha256_of

_README = """\
# Simulated data

`firstprint simulate` wrote each day that has a file in `planted/`. Its tickers, prices, orders and
participants are made up, and say nothing about how any exchange behaved.

`planted/DATE.csv` lists the exceptions and gaps that a run with default settings should report for that day.
A day written with `--rule-text in_force` needs the setting `rule_text=in_force`.
`planted/DATE.truth.csv` comes with messy clocks, which can explain a fault or add an explained exception.
It names each opening's fault, if any, and `planted/DATE.csv` then covers only crosses and pegged fills.
`planted/DATE.json` lists the files written, so that simulating the day again replaces only those.
"""


def planted_path(archive: Path, day: date) -> Path:
    return archive / "planted" / f"{day}.csv"


def truth_path(archive: Path, day: date) -> Path:
    return planted_path(archive, day).with_suffix(".truth.csv")


def refuse_foreign_day(archive: Path, day: date) -> None:
    """Fail unless the day's folder is absent, empty, or holds only what the simulator wrote."""
    folder = archive / day.isoformat()
    with _explained(archive):
        if (folder.exists() or folder.is_symlink()) and not _is_ours(folder, _manifest_path(archive, day)):
            raise FirstprintError(
                f"{folder} holds files that the simulator did not write, so it was left as it is.",
                "Simulate into another --archive, or move that folder away.",
            )


@contextmanager
def replacing_day(archive: Path, day: date) -> Iterator[Path]:
    """A hidden folder to write into, which becomes the day's folder only once it is complete."""
    folder, draft = archive / day.isoformat(), archive / f".simulating-{uuid4().hex}"
    try:
        with _explained(archive):
            draft.mkdir(parents=True)
            planted_path(archive, day).parent.mkdir(exist_ok=True)
            yield draft
            refuse_foreign_day(archive, day)
            if folder.exists():
                shutil.rmtree(folder)
            (archive / "README.simulated.md").write_text(_README, encoding="utf-8")
            _manifest_path(archive, day).write_text(json.dumps(_digests(draft), indent=1), encoding="utf-8")
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _manifest_path(archive: Path, day: date) -> Path:
    return planted_path(archive, day).with_suffix(".json")


def _is_ours(folder: Path, manifest: Path) -> bool:
    try:
        written = dict(json.loads(manifest.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        written = {}
    if folder.is_symlink() or not folder.is_dir():
        return False
    return all(path.name in written and sha256_of(path) == written[path.name] for path in folder.iterdir())


def _digests(folder: Path) -> dict[str, str]:
    return {path.name: sha256_of(path) for path in sorted(folder.iterdir())}


@contextmanager
def _explained(archive: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FirstprintError(
            f"Cannot write to {archive}: {error.strerror or error}.",
            "Give --archive a folder that you can write to, on a disk with room.",
        ) from error
