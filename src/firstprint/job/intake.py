"""Reading some of a day's files, and accounting for every row."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import TypeVar

import polars as pl

from firstprint.archive.reading import DayArchive, Piece
from firstprint.archive.source import Batch, Part, SourceFile
from firstprint.errors import InputError
from firstprint.job.shards import ClassSizes
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import FEEDS, OPRA_QUOTES
from firstprint.market.records import INPUT_FILES, REJECTED_ROWS
from firstprint.quality.profile import InputProfiler, IsUsed
from firstprint.warehouse.folder import scan_parts

_log = logging.getLogger(__name__)
_Item = TypeVar("_Item")
_EXAMPLES = 3
_FEED_NUMBERS = {name: number for number, name in enumerate(FEEDS)}

# A batch of rows, with a name to store it under that sorts as the rows apply.
Named = tuple[str, Part, pl.DataFrame]


@dataclass
class Account:
    """What was seen in some of the day's files. Those of several readers add up."""

    profiler: InputProfiler
    read: Counter[Part] = field(default_factory=Counter)
    rejected: Counter[Part] = field(default_factory=Counter)
    stored: Counter[Part] = field(default_factory=Counter)  # of the feeds that are stored whole
    sizes: ClassSizes = field(default_factory=ClassSizes)

    def absorb(self, later: "Account") -> None:
        self.profiler.absorb(later.profiler)
        self.read.update(later.read)
        self.rejected.update(later.rejected)
        self.stored.update(later.stored)
        self.sizes.absorb(later.sizes)


def quotes_read_early(archive: DayArchive) -> set[Part]:
    """The quotes that share their file with prints, which are needed first. They wait in `staging/`."""
    quotes = (part for part in archive.parts if part.feed == OPRA_QUOTES.name)
    return {part for part in quotes if any(not FEEDS[other.feed].ticks for other in archive.read_with(part))}


class Intake:
    def __init__(self, workspace: Workspace, archive: DayArchive) -> None:
        self.workspace = workspace
        self.account = Account(InputProfiler(workspace.day, workspace.settings))
        self._archive = archive
        self._early, self._waiting = quotes_read_early(archive), workspace.aside("waiting")

    def rows(self, pieces: Sequence[Piece], used: Mapping[str, IsUsed]) -> Iterator[Named]:
        """The readable rows in file order. `used` says, for some feeds, which rows a check reads."""
        for name, part, batch in _read_ahead(self._batches(pieces)):
            if isinstance(batch, Batch):
                self._count(name, part, batch)
                if part in self._early:
                    self._waiting.write(OPRA_QUOTES.loaded, name, batch.rows)
                    continue
            rows = batch.rows if isinstance(batch, Batch) else batch
            self.account.profiler.observe(part, rows, used.get(part.feed))
            yield name, part, rows
        for piece in pieces:
            self.account.read.update(dict.fromkeys(piece.parts, 0))

    def rows_again(self, pieces: Sequence[Piece]) -> Iterator[Named]:
        """The same rows, which are already accounted for."""
        for name, part, batch in _read_ahead(self._batches(pieces)):
            yield name, part, batch.rows if isinstance(batch, Batch) else batch

    def _batches(self, pieces: Sequence[Piece]) -> Iterator[tuple[str, Part, Batch | pl.DataFrame]]:
        """Quotes that have waited come as bare rows."""
        for piece in pieces:
            prefix = f"part-{piece.name}-"
            if self._early.issuperset(piece.parts):
                for path in self._waiting.parts(OPRA_QUOTES.loaded.name):
                    if path.stem.startswith(prefix):
                        yield path.stem, piece.parts[0], scan_parts([path]).collect()
                continue
            for number, (part, batch) in enumerate(self._archive.read(piece, self.workspace.batch_rows)):
                yield f"{prefix}{number:07d}", part, batch
            _log.debug("Read piece %s, of %s", piece.name, piece.parts[0].file.name)

    def _count(self, name: str, part: Part, batch: Batch) -> None:
        self.account.read[part] += batch.rows.height + batch.rejected.height + batch.filtered
        self.account.rejected[part] += batch.rejected.height
        self.account.profiler.unknown_codes.update(batch.unknown)
        self.workspace.stored.write(REJECTED_ROWS, f"{_FEED_NUMBERS[part.feed]:02d}-{name}", batch.rejected)


def limit_rejected(
    workspace: Workspace, account: Account, feed: str, used: Callable[[], pl.Series] | None = None
) -> None:
    """Refuse a feed with too many unreadable rows. If `used` gives symbols, only their rows count."""
    rejected, read = (
        sum(rows for part, rows in counts.items() if part.feed == feed)
        for counts in (account.rejected, account.read)
    )
    limit = workspace.settings.max_rejected
    if rejected <= limit * read:
        return
    rows = workspace.stored.scan(REJECTED_ROWS).filter(pl.col("feed") == feed)
    if used:
        rows = rows.filter(pl.col("symbol").is_in(used().implode()).fill_null(True))
        rejected = rows.select(pl.len()).collect().item()
        if rejected <= limit * read:
            return
    examples = rows.select("file", "line", "reason").head(_EXAMPLES).collect().rows()
    raise InputError(
        f"{rejected:,} of the {read:,} rows of {feed} cannot be read, "
        f"which is more than max_rejected ({(limit * 100).normalize():f}%):"
        + "".join(f"\n  {file}, line {line}: {reason}" for file, line, reason in examples),
        "Correct them, or raise max_rejected to judge the rest and leave their series unverifiable.",
    )


def input_files(workspace: Workspace, archive: DayArchive, account: Account) -> pl.DataFrame:
    """The account of every file. Counts are null for a file that no rule had a use for."""
    sifted = {part.feed for part, read in account.read.items() if read and part not in account.stored}
    stored = {feed: _stored_rows(workspace, feed) for feed in sifted}
    rows = [_describe(file, "unrecognised: " + why) for file, why in archive.unrecognised]
    rows += [_describe(file, name) | {"feed": "supporting"} for file, name in archive.supporting]
    files_read = {part.file for part in account.read}
    for part in archive.parts:
        row = _describe(part.file, part.format)
        row |= {"feed": part.feed, "sampled": part.sampled, "partial_book": part.partial_book}
        row |= {"no_conditions": part.no_conditions}
        if part in account.read:
            read, rejected = account.read[part], account.rejected[part]
            kept = stored[part.feed][part.file.name] if part.feed in stored else account.stored[part]
            row |= {"rows_read": read, "rows_rejected": rejected, "rows_kept": kept}
            rows.append(row | {"rows_filtered": read - rejected - kept})
        elif part.file not in files_read:
            rows.append(row)
    return pl.DataFrame(rows, schema=INPUT_FILES.schema).sort("name", "feed")


def _stored_rows(workspace: Workspace, feed: str) -> Counter[str]:
    rows: Counter[str] = Counter()
    for part in workspace.stored.scan_each(FEEDS[feed].loaded):
        rows.update(dict(part.group_by("file").len().collect().rows()))
    return rows


def _describe(file: SourceFile, format_name: str) -> dict[str, object]:
    return {
        "name": file.name,
        "format": format_name,
        "sha256": file.sha256,
        "bytes": file.size,
        "sampled": False,
        "partial_book": False,
        "no_conditions": False,
    }


def _read_ahead(items: Iterable[_Item]) -> Iterator[_Item]:
    """Read the next item in another thread while the caller works on this one."""
    source, context = iter(items), copy_context()

    def read() -> _Item | None:
        return context.run(lambda: next(source, None))

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(read)
        while (item := coming.result()) is not None:
            coming = pool.submit(read)
            yield item
