"""Delimited text as chunks of string columns, each row with its true line number."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from firstprint.archive.files.lines import Block, text_blocks
from firstprint.archive.files.probe import Header, Probe
from firstprint.archive.files.splitting import Splitter
from firstprint.archive.files.streams import ends_mid_row
from firstprint.archive.limits import MAX_COLUMNS
from firstprint.archive.raw import LINE
from firstprint.errors import InputError


@dataclass(frozen=True)
class TextChunk:
    """Rows of a delimited file, without blank rows and repeats of the header."""

    # The columns asked for, as written (an empty field is null), then `line`, and `reject`: null, or why
    # the row's fields do not fit the header.
    rows: pl.DataFrame
    original: Callable[[pl.Series], pl.Series] | None = None  # the text of the rows on the given lines
    open_line: int | None = None  # the file's last line, if it is here and has no line ending


def table_chunks(
    probe: Probe,
    header: Header,
    batch_rows: int,
    columns: Sequence[str] | None = None,
    *,
    ragged: bool = False,
) -> Iterator[TextChunk]:
    """The rows below `header`, at most `batch_rows` at a time.

    Those of `columns` that the header lacks are left out. With `ragged`, a row may have fewer fields than the
    header, which are null, or more, which are ignored.
    """
    positions = column_positions(probe.file.name, header.names, columns or header.names)
    for chunk in _block_chunks(probe, header, batch_rows, Splitter(header, positions, ragged)):
        yield from (replace(chunk, rows=rows) for rows in chunk.rows.iter_slices(batch_rows))


def _block_chunks(probe: Probe, header: Header, batch_rows: int, splitter: Splitter) -> Iterator[TextChunk]:
    held = Block(b"", 1, 0).lines()  # lines inside a quotation that may close in the next block
    for whole in text_blocks(probe.file, batch_rows, probe.encoding):
        block = whole.after(header.line)
        if not block.line_count:
            continue
        open_line = block.first_line if block.unterminated else None
        if held.is_empty() and (rows := splitter.regular_rows(block)) is not None:
            yield TextChunk(rows, partial(_text_in, block), open_line)
            continue
        records, held = splitter.records(pl.concat([held, block.lines()]), final=block.unterminated)
        if open_line and splitter.stops_short(records):
            raise ends_mid_row(probe.file, open_line)
        yield TextChunk(splitter.rows(records), text_of(records), open_line)
    if not held.is_empty():
        records, _ = splitter.records(held, final=True)
        yield TextChunk(splitter.rows(records), text_of(records))


def _text_in(block: Block, lines: pl.Series) -> pl.Series:
    return text_of(block.lines())(lines)


def column_positions(file_name: str, names: Sequence[str], columns: Sequence[str]) -> dict[str, int]:
    """Where each of `columns` is among a table's `names`."""
    if len(names) > MAX_COLUMNS:
        raise InputError(
            f"{file_name} has {len(names):,} columns, over the limit of {MAX_COLUMNS:,}.",
            "Export only the feed's columns.",
        )
    wanted = set(columns) - {""}
    if twice := sorted(name for name in wanted if names.count(name) > 1):
        raise InputError(f"{file_name} has two columns named {twice[0]}.", "Remove or rename one of them.")
    return {name: index for index, name in enumerate(names) if name in wanted}


def text_of(records: pl.DataFrame) -> Callable[[pl.Series], pl.Series]:
    """Looks up rows' text by line, in a frame of `line` and `text`."""
    return lambda lines: records["text"].gather(records[LINE].search_sorted(lines))
