"""Daily TAQ's two layouts as one kind of table: bar-separated, and fixed-width before October 2016."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import polars as pl

from firstprint.archive.files.delimited import TextChunk, text_of
from firstprint.archive.files.lines import text_blocks
from firstprint.archive.files.probe import Probe
from firstprint.archive.files.streams import damaged, ends_mid_row
from firstprint.archive.formats.base import UnrecognisedError
from firstprint.archive.formats.native.tables import Table
from firstprint.archive.raw import LINE, REJECT
from firstprint.errors import InputError

_TEXT = pl.col("text")
_TIME_DIGITS = 15
# MMDDYYYY and, in later years, the count: " N02062014 Record Count :    9994".
_HEADER = re.compile(r"[ A-Z]{0,2}([01][0-9][0-3][0-9]20[0-9]{2})(?: +Record Count *: *([0-9]+))? *")
_SYMBOL = {"exchange": 1, "root": 6, "suffix": 10}
# The widths of the fields that follow the time, as far as the last one read, and a pattern for their start.
_QUOTE = _SYMBOL | {"bid_price": 11, "bid_size": 7, "offer_price": 11, "offer_size": 7, "quote_condition": 1}
_QUOTE |= {"others": 25, "source_of_quote": 1}
_TRADE = _SYMBOL | {"sale_condition": 4, "trade_volume": 9, "trade_price": 11, "stop": 1}
_TRADE |= {"trade_correction_indicator": 2}
_SHAPES = ((_QUOTE, "[A-Z][^|]{16}[0-9]{36}.{27}"), (_TRADE, "[A-Z][^|]{20}[0-9]{20}.[0-9]{2}"))
_SHORTEST_NBBO_ROW = 130  # after the time; the longest quote has 119


@dataclass(frozen=True)
class TrailedTable:
    """A bar-separated file, less each END trailer once it is checked. Joined files have several."""

    probe: Probe
    table: Table
    day: date | None = None
    kind: str = "csv"

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.names

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]:
        # END|20161024|27052068, in the first three columns whatever they are named.
        word, day, count = self.names[:3]
        seen = checked = 0
        for chunk in self.table.chunks(list(dict.fromkeys([*columns, word, day, count])), batch_rows):
            is_end = (chunk.rows[word] == "END") & chunk.rows[day].str.contains("^[0-9]{8}$")
            for earlier, index in enumerate(is_end.arg_true()):
                above = seen + index - earlier
                line, stated_day, stated_count = chunk.rows.select(LINE, day, count).row(index)
                self._check(line, stated_day, stated_count, above - checked)
                checked = above
            rows = chunk.rows.filter(~is_end.fill_null(False))
            seen += rows.height
            yield replace(chunk, rows=rows)

    def _check(self, line: int, day: str, count: str | None, rows_above: int) -> None:
        file = self.probe.file
        if (count or "").strip().lstrip("0") != str(rows_above).lstrip("0"):
            raise damaged(file, f"its END row on line {line} counts {count} rows, and there are {rows_above}")
        if self.day and day != f"{self.day:%Y%m%d}":
            raise InputError(
                f"{file.name} is dated {day} in its END row, and is being read as {self.day}.",
                "Its rows hold no date: put the right one in its name, and the file in that day's folder.",
            )


@dataclass(frozen=True)
class FixedTable:
    probe: Probe
    widths: dict[str, int]
    pattern: str  # of a sound row
    is_nbbo: bool
    day: date | None  # as the first line has it
    count: int | None
    kind: str = "fixed-width"

    @property
    def names(self) -> tuple[str, ...]:
        return ("symbol", *self.widths, *["best_bid_price"] * self.is_nbbo)

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]:
        fields, seen = self._fields(), 0
        misfit = pl.when(~_TEXT.str.contains(self.pattern)).then(
            pl.lit("it does not fit the fixed-width layout")
        )
        for block in text_blocks(self.probe.file, batch_rows, self.probe.encoding):
            lines = block.after(1 if self.day else 0).lines().filter(_TEXT.str.contains(r"\S"))
            rows = lines.select(LINE, misfit.alias(REJECT), **{name: fields[name] for name in columns})
            if block.unterminated and rows[REJECT].is_not_null().any():
                raise ends_mid_row(self.probe.file, block.first_line)
            seen += rows.height
            yield from (TextChunk(piece, text_of(lines)) for piece in rows.iter_slices(batch_rows))
        if self.count not in (None, seen):
            raise damaged(self.probe.file, f"its first line counts {self.count} rows, and there are {seen}")

    def _fields(self) -> dict[str, pl.Expr]:
        fields, start = {}, 0
        for name, width in self.widths.items():
            fields[name] = _TEXT.str.slice(start, width)
            if name.endswith("price"):  # seven digits of dollars, and four decimals
                fields[name] = _TEXT.str.slice(start, width - 4) + "." + _TEXT.str.slice(start + width - 4, 4)
            start += width
        symbol = fields["root"].str.strip_chars() + " " + fields["suffix"].str.strip_chars()
        return fields | {
            "time": fields["time"].str.pad_end(_TIME_DIGITS, "0"),
            "symbol": symbol.str.strip_chars(),
        }


def fixed_table(probe: Probe) -> FixedTable | None:
    """Times are in milliseconds until July 2015, and then microseconds. New fields were only appended."""
    header = _HEADER.fullmatch(probe.lines[0])
    day = _as_date(header[1]) if header else None
    count = int(header[2]) if header and header[2] else None
    for row in probe.lines[1 if day else 0 :][: 20 if day else 1]:
        for digits in (9, 12):
            for widths, shape in _SHAPES:
                if re.match(pattern := f"^[0-9]{{{digits}}}{shape}", row):
                    is_nbbo = widths is _QUOTE and len(row) - digits >= _SHORTEST_NBBO_ROW
                    return FixedTable(probe, {"time": digits} | widths, pattern, is_nbbo, day, count)
    if count is not None or (day and "taq" in probe.file.name.lower()):
        raise UnrecognisedError(
            "it is a fixed-width Daily TAQ file with no trades or quotes in a known layout; "
            "the master file of those years is not read, so give primary markets in classes"
        )
    return None


def _as_date(text: str) -> date | None:
    try:
        return datetime.strptime(text, "%m%d%Y").date()
    except ValueError:
        return None
