"""A look at the start of a file, by which formats recognise it."""

import csv
import re
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

from firstprint.archive.files.lines import head_lines
from firstprint.archive.files.streams import byte_blocks
from firstprint.archive.limits import MAX_LINE_BYTES, MAX_LINES_ABOVE_HEADER
from firstprint.archive.raw import LINE, REJECT
from firstprint.archive.source import SourceFile

DELIMITERS = (",", ";", "\t", "|")


def column_key(name: str) -> str:
    """A column's name without the differences that people ignore: `Order ID ` is order_id."""
    key = re.sub(r"[\s_-]+", "_", name.strip().strip("\ufeff\u200b\"'# \u00a0").lower())
    return f"{key}_" if key in (LINE, REJECT) else key  # those two are the reader's own


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]  # each as `column_key` gives it
    delimiter: str
    line: int  # rows start below it; 0 for a file that has no header
    titles: tuple[str, ...] = ()  # the names as written


@dataclass(frozen=True)
class Probe:
    file: SourceFile
    encoding: str | None = None  # of lines that are not Unicode

    @cached_property
    def head(self) -> bytes:
        """The first megabyte, decompressed."""
        with closing(byte_blocks(self.file, MAX_LINE_BYTES)) as blocks:
            return next(blocks, b"")

    @cached_property
    def lines(self) -> list[str]:
        """The first lines as text, blank ones included. The last may be partial."""
        return head_lines(self.head, self.encoding)[:1000]

    @cached_property
    def headers(self) -> list[Header]:
        """Every way to read one of the first lines as a header, since titles may stand above it."""
        return [
            Header(tuple(map(column_key, titles)), delimiter, line, titles)
            for line, text in enumerate(self.lines[: MAX_LINES_ABOVE_HEADER + 1], start=1)
            for delimiter in DELIMITERS
            if delimiter in text and (titles := tuple(_fields(text, delimiter)))
        ]

    def header(self, *names: str) -> Header | None:
        """The first header that has all of these columns, in any order, case or spacing."""
        wanted = set(map(column_key, names))
        return next((header for header in self.headers if wanted.issubset(header.names)), None)


def _fields(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
