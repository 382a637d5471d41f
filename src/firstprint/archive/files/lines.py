"""A text file as blocks of whole lines in UTF-8, whatever its encoding and line endings."""

import codecs
import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import polars as pl

from firstprint.archive.files.encodings import (
    as_utf8,
    is_utf8,
    refuse_foreign_code_page,
    transcoded,
    wide_encoding,
)
from firstprint.archive.files.streams import byte_blocks
from firstprint.archive.limits import MAX_EMPTY_LINES, MAX_LINE_BYTES
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

_BINARY_SNIFF_BYTES = 4096
_TYPICAL_LINE_BYTES = 64
_SHORTEST_ROW_BYTES = 12
_FILLED = re.compile(rb'[^\s,;|"\0]')
_BLOCK_BYTES = (4096, 16 * 1024 * 1024)


@dataclass(frozen=True)
class Block:
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    line_count: int
    unterminated: bool = False  # the file ends here, and its last line had no line ending

    def text(self) -> pl.Series:
        """The whole block, as one string."""
        return pl.Series("text", [self.data]).cast(pl.String)

    def lines(self) -> pl.DataFrame:
        """Columns `line` and `text`."""
        text = self.text().str.split("\n").explode().head(self.line_count)
        return pl.DataFrame([self.numbers(), text.str.strip_suffix("\r")])

    def numbers(self) -> pl.Series:
        return pl.int_range(self.first_line, self.first_line + self.line_count, eager=True).alias("line")

    def after(self, line: int) -> "Block":
        """The lines below `line`."""
        skipped = min(max(line + 1 - self.first_line, 0), self.line_count)
        rest = self.data.split(b"\n", skipped)[-1] if skipped else self.data
        return Block(rest, self.first_line + skipped, self.line_count - skipped, self.unterminated)


def line_chunks(file: SourceFile, batch_rows: int, encoding: str | None = None) -> Iterator[pl.DataFrame]:
    """Every line that is not blank, as columns `line` (from 1) and `text`, at most `batch_rows` at a time."""
    for block in text_blocks(file, batch_rows, encoding):
        yield from block.lines().filter(pl.col("text").str.contains(r"\S")).iter_slices(batch_rows)


def text_blocks(file: SourceFile, batch_rows: int, encoding: str | None) -> Iterator[Block]:
    """Blocks of about `batch_rows` lines. `encoding` applies to lines that are not Unicode."""
    size = min(max(batch_rows * _TYPICAL_LINE_BYTES, _BLOCK_BYTES[0]), _BLOCK_BYTES[1])
    line, rest, empty = 1, b"", 0
    for piece in _narrowed(file, byte_blocks(file, size)):
        end = piece.rfind(b"\n") + 1
        data, rest = (b"".join((rest, memoryview(piece)[:end])), piece[end:]) if end else (b"", rest + piece)
        count = count_byte(data, b"\n")
        if _holds_no_data(data, count):
            _check_empty_lines(file, empty := empty + count)
        _check_line_lengths(file, data, line)
        _check_line_lengths(file, rest, line + count)
        if count:
            yield Block(_decoded(file, data, line, encoding), line, count)
        line += count
    if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
        yield Block(
            _decoded(file, rest + b"\n", line, encoding), line, 1, unterminated=not rest.endswith(b"\r")
        )


def head_lines(head: bytes, encoding: str | None) -> list[str]:
    """The lines in a file's first bytes, of which the last may be partial."""
    if wide := wide_encoding(head):
        head = head.decode(wide, "replace").encode()
    head = head.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\0" in head[:_BINARY_SNIFF_BYTES]:  # not text, and not worth decoding
        head = head[:_BINARY_SNIFF_BYTES]
    text = as_utf8(head.replace(b"\r", b"\n") if _ends_lines_in_cr(head) else head, encoding).decode()
    return [line.rstrip("\r") for line in text.split("\n")]


def count_byte(data: bytes, byte: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == byte[0]))


def _ends_lines_in_cr(head: bytes) -> bool:
    return head.count(b"\r", 0, 4096) > 2 * head.count(b"\n", 0, 4096) + 1 or b"\n" not in head


def _narrowed(file: SourceFile, blocks: Generator[bytes, None, None]) -> Iterator[bytes]:
    """The bytes with no byte-order mark, in an encoding of which ASCII is part, lines ending in a feed."""
    first = next(blocks, b"")
    pieces: Iterator[bytes] = chain([first], blocks)
    if wide := wide_encoding(first):
        pieces = transcoded(file, pieces, wide)
    first = next(pieces, b"").removeprefix(codecs.BOM_UTF8)
    old_mac = b"\r" in first[:-1] and _ends_lines_in_cr(first)
    for piece in chain([first], pieces):
        yield piece.replace(b"\r", b"\n") if old_mac else piece


def _decoded(file: SourceFile, data: bytes, first_line: int, encoding: str | None) -> bytes:
    if is_utf8(data):
        return data
    if encoding is None:
        refuse_foreign_code_page(file, data, first_line)
    return as_utf8(data, encoding)


def _holds_no_data(data: bytes, count: int) -> bool:
    """Whether the lines are empty, too short to be rows, or one line over and over."""
    first = data[: data.find(b"\n") + 1]
    all_alike = count > 1 and len(first) * count == len(data) and data.count(first) == count
    return all_alike or count * _SHORTEST_ROW_BYTES > len(data) or not _FILLED.search(data)


def _check_empty_lines(file: SourceFile, count: int) -> None:
    if count > MAX_EMPTY_LINES:
        raise InputError(
            f"{file.name} has more than the limit of {MAX_EMPTY_LINES:,} lines that are empty, too short "
            "to be rows or all alike, which no market data has.",
            "Check what the file holds, and have it delivered again.",
        )


def _check_line_lengths(file: SourceFile, data: bytes, first_line: int) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            line = first_line + data.count(b"\n", 0, start)
            raise InputError(
                f"{file.name}, line {line}, is longer than the limit of {MAX_LINE_BYTES:,} bytes.",
                "Check that the file is text with one row to a line.",
            )
        start = end + 1
