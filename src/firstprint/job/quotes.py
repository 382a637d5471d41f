"""Loading the OPRA quotes that the rules' plans ask for, by one worker or by several."""

import logging
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from pathlib import Path

import numpy as np
import polars as pl

from firstprint.archive.reading import Piece
from firstprint.job.intake import Account, Intake
from firstprint.job.loading import sorted_by
from firstprint.job.planning import Requests, read_frame
from firstprint.job.sieve import Progress, QuoteSieve
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import OPRA_QUOTES

_log = logging.getLogger(__name__)
_PROGRESS = "progress.npz"
_MOST_WAITING = 64


@dataclass(frozen=True)
class Stretch:
    """Pieces that follow one another, all of true quotes or all of samples, which must not displace those."""

    pieces: Sequence[Piece]
    alone: bool = True  # it is all of its kind, so there is nothing to pool
    after_first_wave: bool = False  # earlier stretches have been pooled
    counted: bool = False  # its rows have been accounted for already

    @property
    def kind(self) -> str:
        return "samples" if self.pieces[0].parts[0].sampled else "quotes"

    def home(self, workspace: Workspace) -> Path:
        return workspace.scratch / "sifted" / self.kind

    def folder(self, workspace: Workspace) -> Path:
        return self.home(workspace) / self.pieces[0].name


def sift_quotes(intake: Intake, stretch: Stretch, requests: Requests) -> Account:
    workspace, sieve = intake.workspace, QuoteSieve(*requests.read())
    folder = stretch.folder(workspace)
    shutil.rmtree(folder, ignore_errors=True)  # a worker that died may have left part of an attempt
    folder.mkdir(parents=True)
    if stretch.after_first_wave:
        sieve.skip_found(_read_progress(stretch.home(workspace)))
    survivors = _Survivors(sieve, folder, workspace.batch_rows)
    for rows in _quotes(intake, stretch, sieve):
        survivors.add(sieve.sift(rows))
    if not stretch.alone:
        survivors.spill()
        _write_progress(folder, sieve.progress)
        return intake.account
    needed = sieve.conclude(survivors.last_first())
    if len(unsettled := sieve.unsettled()):
        _log.info(
            "Reading the quotes again for %d series whose same-stamp rows lie far apart", len(unsettled)
        )
        needed = _with_second_look(needed, unsettled, intake, stretch, requests)
    _store(workspace, stretch.kind, needed)
    return intake.account


def pool_quotes(
    workspace: Workspace, stretches: Sequence[Stretch], requests: Requests, *, last: bool
) -> bool:
    """Whether the stretches agree. If so, and they are the `last`, their needed quotes are now stored."""
    folders = [stretch.folder(workspace) for stretch in stretches]
    progress = reduce(Progress.then, map(_read_progress, folders))
    if not last:
        _write_progress(stretches[0].home(workspace), progress)
    elif not progress.unsettled.any():
        sieve = QuoteSieve(*requests.read())
        sieve.resume(progress)
        spills = (path for folder in reversed(folders) for path in _spills_last_first(folder))
        _store(workspace, stretches[0].kind, sieve.conclude(map(read_frame, spills)))
    return not progress.unsettled.any()


def _quotes(intake: Intake, stretch: Stretch, sieve: QuoteSieve) -> Iterator[pl.DataFrame]:
    if stretch.counted:
        yield from (rows for _, _, rows in intake.rows_again(stretch.pieces))
        return
    used = {OPRA_QUOTES.name: lambda rows: sieve.asks_about(rows["symbol"])}
    for name, part, rows in intake.rows(stretch.pieces, used):
        if intake.workspace.settings.keep_ticks == "all":
            intake.workspace.stored.write(OPRA_QUOTES.loaded, name, sorted_by(rows, "root")[0])
            intake.account.stored[part] += rows.height
        yield rows


def _with_second_look(
    needed: Iterable[pl.DataFrame], unsettled: pl.Series, intake: Intake, stretch: Stretch, requests: Requests
) -> Iterator[pl.DataFrame]:
    """A sieve that takes all of a series' quotes in one batch is never in doubt."""
    in_doubt = pl.col("symbol").is_in(unsettled.implode())
    yield from (rows.filter(~in_doubt) for rows in needed)
    quotes = pl.concat(rows.filter(in_doubt) for _, _, rows in intake.rows_again(stretch.pieces))
    sieve = QuoteSieve(*requests.read())
    yield from sieve.conclude([sieve.sift(quotes)])


def _store(workspace: Workspace, kind: str, last_first: Iterable[pl.DataFrame]) -> None:
    for number, rows in enumerate(last_first):
        workspace.judged_from(OPRA_QUOTES).write(OPRA_QUOTES.loaded, f"{kind}-{999_999 - number}", rows)


class _Survivors:
    """The rows that a sieve let through, which wait on disk so that memory does not grow with the file."""

    def __init__(self, sieve: QuoteSieve, folder: Path, batch_rows: int) -> None:
        self._sieve, self._folder, self._batch_rows = sieve, folder, batch_rows
        self._waiting: list[pl.DataFrame] = []
        self._spills = 0

    def add(self, rows: pl.DataFrame) -> None:
        if rows.height:
            self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= self._batch_rows or len(self._waiting) >= _MOST_WAITING:
            self.spill()

    def spill(self) -> None:
        if self._waiting:
            rows, self._waiting = self._sieve.settle(pl.concat(self._waiting)), []
            rows.write_ipc(self._folder / f"{self._spills:09d}.arrow", compression="lz4")
            self._spills += 1

    def last_first(self) -> Iterator[pl.DataFrame]:
        if self._waiting:
            yield pl.concat(self._waiting)
        yield from map(read_frame, _spills_last_first(self._folder))


def _spills_last_first(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.arrow"), reverse=True)


def _write_progress(folder: Path, progress: Progress) -> None:
    np.savez(folder / _PROGRESS, *(getattr(progress, each.name) for each in fields(progress)))


def _read_progress(folder: Path) -> Progress:
    with np.load(folder / _PROGRESS) as arrays:
        return Progress(*arrays.values())
