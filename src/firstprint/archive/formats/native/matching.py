"""Which feed a native file holds: the one that its name points to, or else the one that its columns fit."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import NoReturn

from firstprint.archive.files.foreign import foreign_kind
from firstprint.archive.files.lines import text_blocks
from firstprint.archive.files.probe import DELIMITERS, Header, Probe, column_key
from firstprint.archive.files.streams import FETCH_AGAIN
from firstprint.archive.formats.base import UnrecognisedError
from firstprint.archive.formats.native import json_lines, parquet, workbook
from firstprint.archive.formats.native.mapping import FeedLayout
from firstprint.archive.formats.native.tables import DelimitedTable, Table
from firstprint.archive.limits import MAX_LINE_BYTES, MAX_LINES_ABOVE_HEADER
from firstprint.archive.source import Part, SourceFile
from firstprint.errors import InputError
from firstprint.market.feeds import FEEDS, LISTINGS, Feed
from firstprint.settings.inputs import FeedMapping, InputSettings

_UNMAPPED = FeedMapping()
_PLAIN_SUFFIXES = {".csv", ".tsv", ".psv", ".jsonl", ".ndjson"}
_DATA_SUFFIXES = _PLAIN_SUFFIXES | {
    ".parquet",
    ".xlsx",
    ".xls",
    ".json",
    ".gz",
    ".zst",
    ".zip",
    ".bz2",
    ".xz",
}

_DOCUMENT_SUFFIXES = {".pdf", ".html", ".htm", ".doc", ".msg"}

Match = tuple[FeedLayout, Table]


def feeds_in(probe: Probe, settings: InputSettings) -> list[tuple[str, str]]:
    """Each feed in the file, with the kind of table that holds it."""
    if kind := foreign_kind(probe.head):
        _refuse_foreign(probe.file, kind, settings)
    file, tables = probe.file, _tables(probe)
    if named := _named_feed(file, settings):
        found = _candidates(probe, tables, FEEDS[named], settings)
        if fit := next((table for layout, table in found if not layout.missing), None):
            return [(named, fit.kind)]
        # A feed's file with the wrong columns must fail the day when read. A note about the feed must not.
        needed = sum(not column.optional for column in FEEDS[named].columns)
        wide = sum(len(header.names) >= needed for header in probe.headers)
        if _suffix(file) in _DATA_SUFFIXES or wide > 1 or any(len(_present(fit[0])) > 1 for fit in found):
            return [(named, found[0][1].kind if found else "csv")]
        raise UnrecognisedError(f"its name points to {named}, but it has none of that feed's columns")
    if not probe.head:
        raise UnrecognisedError("it is empty")
    found = [fit for feed in FEEDS.values() for fit in _candidates(probe, tables, feed, settings)]
    fits = [(layout, table) for layout, table in found if not layout.missing]
    sheets = dict.fromkeys(_sheet(table) for _, table in fits)
    chosen = (_by_columns([fit for fit in fits if _sheet(fit[1]) == sheet]) for sheet in sheets)
    feeds = list(dict.fromkeys((layout.feed.name, table.kind) for layout, table in filter(None, chosen)))
    nearest = _nearest(found)
    if not feeds and nearest and 0 < 2 * len(nearest.missing) < len(_present(nearest)):
        raise UnrecognisedError(f"it looks like {nearest.feed.name}, but lacks {', '.join(nearest.missing)}")
    return feeds


def table_for(part: Part, settings: InputSettings, files: Sequence[SourceFile]) -> Match | None:
    """The part's table, or None for an empty file that stands for an empty feed."""
    file, feed = part.file, FEEDS[part.feed]
    probe = Probe(file, settings.encoding)
    found = _candidates(probe, _tables(probe), feed, settings)
    if fits := [(layout, table) for layout, table in found if not layout.missing]:
        return _only_sheet(fits, part)
    if not any(line.strip(" \t") for line in probe.lines):
        if any(block.data.strip() for block in text_blocks(file, 1_000_000, settings.encoding)):
            raise InputError(
                f"{file.name} has no header in its first {MAX_LINES_ABOVE_HEADER} lines, which are empty.",
                "Remove the empty lines above the header.",
            )
        alone = sum(other.feed_hint == part.feed for other in files) <= 1
        if alone and (file.size or _suffix(file) in _PLAIN_SUFFIXES):
            return None
        raise InputError(f"{file.name} is empty, without even a header, so it was cut short.", FETCH_AGAIN)
    if len(probe.head) == MAX_LINE_BYTES and len(probe.lines) == 1:
        raise InputError(
            f"{file.name}, line 1, is longer than the limit of {MAX_LINE_BYTES:,} bytes.",
            "Check that the file is text with one row to a line.",
        )
    raise _wrong_columns(file, feed, found)


def _refuse_foreign(file: SourceFile, kind: str, settings: InputSettings) -> NoReturn:
    """A feed's file fails the day. A document about the feed does not."""
    if _named_feed(file, settings) and _suffix(file) not in _DOCUMENT_SUFFIXES:
        what, _, advice = kind.partition("; ")
        raise InputError(f"{file.name} is {what}.", f"{advice[0].upper()}{advice[1:]}.")
    raise UnrecognisedError(f"it is {kind}")


def _named_feed(file: SourceFile, settings: InputSettings) -> str | None:
    return next((name for name, each in settings.feeds.items() if _claims(each, file)), file.feed_hint)


def _claims(mapping: FeedMapping, file: SourceFile) -> bool:
    parts = PurePosixPath(file.name.lower()).parts
    tails = ("/".join(parts[start:]) for start in range(len(parts)))
    return mapping.files is not None and any(fnmatchcase(tail, mapping.files.lower()) for tail in tails)


def _candidates(probe: Probe, tables: list[Table], feed: Feed, settings: InputSettings) -> list[Match]:
    """Each way to read the file as the feed: by its mapping if that applies, then as a native file."""
    file, mapping = probe.file, settings.feeds.get(feed.name, _UNMAPPED)
    if mapping.files is not None and not _claims(mapping, file):
        mapping = _UNMAPPED
    if mapping.encoding:
        probe = Probe(file, mapping.encoding)
        tables = _tables(probe)
    if mapping.sheet:
        tables = [table for table in tables if _sheet(table) in (None, mapping.sheet)]
    headed = tables
    if mapping.header and _named_feed(file, settings) == feed.name and probe.lines[0]:
        delimiter = max(DELIMITERS, key=probe.lines[0].count)
        headed = [
            *tables,
            DelimitedTable(probe, Header(tuple(map(column_key, mapping.header)), delimiter, 0)),
        ]
    mapped = [(FeedLayout(feed, mapping, table.names), table) for table in headed]
    if mapping.files is not None or not mapping.columns:
        return mapped
    # A native file beside the extract stays native, unless it has some of the extract's own names.
    own = set(map(column_key, mapping.columns.values())) - {column.name for column in feed.columns}
    native = [(FeedLayout(feed, _UNMAPPED, t.names), t) for t in tables if own.isdisjoint(t.names)]
    return mapped + native


def _tables(probe: Probe) -> list[Table]:
    if probe.head.startswith(parquet.MAGIC):
        return [parquet.ParquetTable(probe.file)]
    if workbook.is_workbook(probe):
        return list(workbook.sheet_tables(probe.file))
    if json_lines.is_json_lines(probe):
        return [json_lines.JsonLinesTable(probe)]
    return [DelimitedTable(probe, header) for header in probe.headers]


def _by_columns(fits: list[Match]) -> Match | None:
    """The one feed that a table fits, for a file whose name says nothing."""
    if named := [fit for fit in fits if column_key(_sheet(fit[1]) or "") == fit[0].feed.name]:
        return named[0]
    # Any table of series has a venue and a symbol, so only one with nothing else is taken for listings.
    fits = [
        (layout, table)
        for layout, table in fits
        if layout.feed is not LISTINGS or set(layout.sources) >= set(filter(None, table.names))
    ]
    best = [fit for fit in fits if not any(set(fit[0].sources) < set(other.sources) for other, _ in fits)]
    feeds = list(dict.fromkeys(layout.feed.name for layout, _ in best))
    if len(feeds) > 1:
        raise UnrecognisedError(
            f"its columns fit {' and '.join(feeds)} alike; start its name with the feed that it holds"
        )
    return best[0] if best else None


def _sheet(table: Table) -> str | None:
    return table.sheet if isinstance(table, workbook.SheetTable) else None


def _only_sheet(fits: list[Match], part: Part) -> Match:
    others = set(FEEDS) - {part.feed}
    fits = [fit for fit in fits if column_key(_sheet(fit[1]) or "") not in others] or fits
    sheets = list(dict.fromkeys(filter(None, (_sheet(table) for _, table in fits))))
    if len(sheets) > 1:
        raise InputError(
            f"{part.file.name} has {part.feed} on several sheets: {', '.join(sheets)}.",
            f"Save each as a file of its own, or set sheet under [feeds.{part.feed}] in firstprint.toml.",
        )
    return fits[0]


def _present(layout: FeedLayout) -> set[str]:
    return set(layout.sources).intersection(layout.names)


def _nearest(found: list[Match]) -> FeedLayout | None:
    return max((layout for layout, _ in found), key=lambda layout: len(_present(layout)), default=None)


def _suffix(file: SourceFile) -> str:
    return PurePosixPath(file.name).suffix.lower()


def _wrong_columns(file: SourceFile, feed: Feed, found: list[Match]) -> InputError:
    advice = f"name the file's columns under [feeds.{feed.name}] in firstprint.toml (see docs/inputs.md)."
    nearest = _nearest(found)
    if nearest is None or not (_present(nearest) or all(name[:1].isalpha() for name in nearest.names)):
        needed = ", ".join(column.name for column in feed.columns if not column.optional)
        return InputError(
            f"{file.name} has no header with the columns of {feed.name}: {needed}.",
            f"Deliver it as CSV with a header row, Parquet, JSON Lines or xlsx, or {advice}",
        )
    return InputError(
        f"{file.name} lacks the column{'s' * (len(nearest.missing) > 1)} {', '.join(nearest.missing)} of "
        f"{feed.name}. It has: {', '.join(nearest.names)[:300]!r}.",
        f"Correct the header, or {advice}",
    )
