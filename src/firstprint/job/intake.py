"""Reading a day's feeds once, and accounting for every row."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import polars as pl

from firstprint.archive.reading import DayArchive
from firstprint.archive.source import Part, SourceFile
from firstprint.errors import InputError
from firstprint.job.workspace import Workspace
from firstprint.market.feeds import FEEDS, Feed
from firstprint.market.records import INPUT_FILES, REJECTED_ROWS
from firstprint.quality.gate import InputProfiler

_log = logging.getLogger(__name__)
_Item = TypeVar("_Item")
_EXAMPLES = 3


class Intake:
    def __init__(self, workspace: Workspace, archive: DayArchive) -> None:
        self.workspace = workspace
        self.archive = archive
        self.profiler = InputProfiler(workspace.day, workspace.settings)
        self._read: Counter[Part] = Counter()
        self._rejected: Counter[Part] = Counter()
        self._batches = 0

    def parts(self, feed: Feed) -> list[Part]:
        return [part for part in self.archive.parts if part.feed == feed.name]

    def rows(self, feed: Feed) -> Iterator[tuple[str, Part, pl.DataFrame]]:
        """The feed's readable rows in file order, a batch at a time, each with a name to store it under."""
        parts = self.parts(feed)
        for part in parts:
            self._read[part] = 0
            for batch in _read_ahead(self.archive.batches(part, self.workspace.batch_rows)):
                self._batches += 1
                name = f"part-{self._batches:09d}"
                self._read[part] += batch.rows.height + batch.rejected.height + batch.filtered
                self._rejected[part] += batch.rejected.height
                self.workspace.stored.write(REJECTED_ROWS, name, batch.rejected)
                self.profiler.observe(part, batch.rows)
                self.profiler.unknown_codes.update(batch.unknown)
                yield name, part, batch.rows
            _log.debug("Read %s rows of %s from %s", f"{self._read[part]:,}", feed.name, part.file.name)
        self._limit_rejected(feed, parts)

    def rows_again(self, feed: Feed) -> Iterator[tuple[Part, pl.DataFrame]]:
        """The same rows, which are already accounted for."""
        for part in self.parts(feed):
            for batch in self.archive.batches(part, self.workspace.batch_rows):
                yield part, batch.rows

    def input_files(self) -> pl.DataFrame:
        """The account of every file. Counts are null for a file that no rule had a use for."""
        stored = {feed: self._stored_rows(FEEDS[feed]) for feed in {part.feed for part in self._read}}
        rows = [_describe(file, "unrecognised: " + why) for file, why in self.archive.unrecognised]
        rows += [_describe(file, name) | {"feed": "supporting"} for file, name in self.archive.supporting]
        files_read = {part.file for part in self._read}
        for part in self.archive.parts:
            row = _describe(part.file, part.format)
            row |= {"feed": part.feed, "sampled": part.sampled, "partial_book": part.partial_book}
            row |= {"no_conditions": part.no_conditions}
            if part in self._read:
                read, rejected, kept = (
                    self._read[part],
                    self._rejected[part],
                    stored[part.feed][part.file.name],
                )
                row |= {"rows_read": read, "rows_rejected": rejected, "rows_kept": kept}
                rows.append(row | {"rows_filtered": read - rejected - kept})
            elif part.file not in files_read:
                rows.append(row)
        return pl.DataFrame(rows, schema=INPUT_FILES.schema).sort("name", "feed")

    def _stored_rows(self, feed: Feed) -> Counter[str]:
        return Counter(dict(self.workspace.stored.scan(feed.loaded).group_by("file").len().collect().rows()))

    def _limit_rejected(self, feed: Feed, parts: list[Part]) -> None:
        rejected, read = (sum(counts[part] for part in parts) for counts in (self._rejected, self._read))
        limit = self.workspace.settings.max_rejected
        if rejected <= limit * read:
            return
        rows = self.workspace.stored.scan(REJECTED_ROWS).filter(pl.col("feed") == feed.name)
        examples = rows.select("file", "line", "reason").head(_EXAMPLES).collect().rows()
        raise InputError(
            f"{rejected:,} of the {read:,} rows of {feed.name} cannot be read, "
            f"which is more than max_rejected ({(limit * 100).normalize():f}%):"
            + "".join(f"\n  {file}, line {line}: {reason}" for file, line, reason in examples),
            "Correct them, or raise max_rejected to judge the rest and leave their series unverifiable.",
        )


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
