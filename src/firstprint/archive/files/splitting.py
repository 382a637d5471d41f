"""Splits blocks of delimited text into fields."""

import re

import polars as pl

from firstprint.archive.files.lines import Block, count_byte
from firstprint.archive.files.probe import Header
from firstprint.archive.limits import MAX_LINES_IN_A_ROW
from firstprint.archive.raw import LINE, REJECT

_TEXT = pl.col("text")
_REMARK = (
    r'(?i)^[\s",;|*=(-]*(?:#|[0-9,]+ (?:rows?|records?)\b|(?:(?:grand |sub)?totals?|end|eof|trailer|trl|count'
    r"|(?:row|record)s?(?: ?count)?|generated|exported|printed|report|source|notes?|page)\b)"
)
_RULE = r'^[-=_+`$,;|"\s]+$'  # the dashes that a database client prints under a header
# A symbol, or three fields with words in them: END is a ticker too.
_LOOKS_LIKE_DATA = r"[0-9]{6}[CPcp][0-9]{8}|[A-Za-z][^,;|\t]*(?:[,;|\t]+[^,;|\t]*[A-Za-z][^,;|\t]*){2}"


def is_remark(text: pl.Expr) -> pl.Expr:
    """Whether a line that failed as a row is a comment, total or trailer. Any other text is a bad row."""
    worded = text.str.contains(_REMARK) & (text.str.starts_with("#") | ~text.str.contains(_LOOKS_LIKE_DATA))
    return worded | text.str.contains(_RULE)


class Splitter:
    """Rows that are proved regular go to Polars' parser, which would pad a short row without a word."""

    def __init__(self, header: Header, positions: dict[str, int], ragged: bool) -> None:
        self._header, self._positions, self._ragged = header, positions, ragged
        self._width, self._titles = len(header.names), header.titles or header.names
        # A header that ends in delimiters has no columns there.
        self._needed = max((index + 1 for index, name in enumerate(header.names) if name), default=0)
        mark = rf"\x{ord(header.delimiter):02x}"
        field = rf'(?: *"(?:[^"]|"")*" *| *(?:[^" {mark}][^{mark}]*)?)'
        plain_field = rf'(?:"(?:[^"\n]|"")*"|[^"\n{mark}]*)'
        self._regular_row = rf"(?:{plain_field}{mark}){{{self._width - 1}}}{plain_field}\r?"
        self._next_field = field + mark
        self._well_formed = rf"^(?:{field}{mark})*{field}$"
        self._unclosed = rf'^(?:{field}{mark})* *"(?:[^"]|"")*$'
        self._filled = rf'[^\s"{mark}]'

    def regular_rows(self, block: Block) -> pl.DataFrame | None:
        """The block's rows, if each of its lines is one with the header's number of fields."""
        if b'"' in block.data:
            if not block.text().str.contains(rf"^(?:{self._regular_row}\n)*$").item():
                return None
        # With the right number of delimiters in all, a short row means a long one, which the parser refuses.
        elif count_byte(block.data, self._header.delimiter.encode()) != (self._width - 1) * block.line_count:
            return None
        rows = self._parse(block.data, block.numbers())
        return None if rows is None else self._tidy(rows)

    def rows(self, records: pl.DataFrame) -> pl.DataFrame:
        """The rows of any `line` and `text`, with a reason beside each that does not fit the header."""
        regular = records["text"].str.contains(f"^{self._regular_row}$")
        data = records["text"].filter(regular).str.join("\n").item().encode() + b"\n"
        parsed = self._parse(data, records[LINE].filter(regular)) if regular.any() else None
        if parsed is None:
            return self._tidy(self._irregular(records))
        return self._tidy(pl.concat([parsed, self._irregular(records.filter(~regular))]).sort(LINE))

    def records(self, lines: pl.DataFrame, *, final: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Join the lines of rows with a break inside quotes. Also gives the lines of one not yet closed."""
        starts = lines["text"].str.contains(self._unclosed).arg_true()
        if starts.is_empty():
            return lines, lines.clear()
        text, used = lines["text"].to_list(), lines.height
        for start in starts:
            if text[start] is not None and not self._join(text, start) and not final:
                used = start
                break
        joined = lines.with_columns(text=pl.Series(text, dtype=pl.String))
        return joined.head(used).drop_nulls(), lines.slice(used)

    def stops_short(self, records: pl.DataFrame) -> bool:
        """Whether the last record lacks fields or a closing quote."""
        short = (
            (self._fields().list.len() < self._needed) & (not self._ragged) & _TEXT.str.contains(self._filled)
        )
        cut = (short | ~_TEXT.str.contains(self._well_formed)) & ~is_remark(_TEXT)
        return bool(records.tail(1).select(cut).item())

    def _join(self, text: list[str | None], start: int) -> bool:
        """Move the lines that continue a row up to its `start`. False if the lines ran out first."""
        row, delimiter = text[start] or "", self._header.delimiter
        for end in range(start + 1, start + MAX_LINES_IN_A_ROW):
            if end == len(text):
                return False
            more = text[end] or ""
            # A stray quote must not swallow the whole rows below it.
            if min(row.count(delimiter), more.count(delimiter)) >= self._width - 1:
                break
            row = f"{row}\n{more}"
            if re.fullmatch(self._well_formed, row):
                text[start : end + 1] = [row, *[None] * (end - start)]
            if not re.fullmatch(self._unclosed, row):
                break
        return True

    def _parse(self, data: bytes, lines: pl.Series) -> pl.DataFrame | None:
        quoted = b'"' in data
        try:
            rows = pl.read_csv(
                data,
                has_header=False,
                separator=self._header.delimiter,
                quote_char='"' if quoted else None,
                null_values=[""] if quoted else None,
                schema={f"column_{index}": pl.String for index in range(self._width)},
            )
        except pl.exceptions.PolarsError:
            return None
        if rows.height != len(lines):
            return None
        named = {name: rows.to_series(index) for name, index in self._positions.items()}
        return pl.DataFrame({**named, LINE: lines, REJECT: pl.Series(dtype=pl.String).clear(len(lines))})

    def _fields(self) -> pl.Expr:
        delimiter = self._header.delimiter
        quoted = _TEXT.str.contains('"', literal=True) & _TEXT.str.contains(self._well_formed)
        fields = (pl.when(quoted).then(_TEXT) + delimiter).str.extract_all(self._next_field)
        bare = pl.element().str.strip_suffix(delimiter)
        inner = bare.str.extract(r'(?s)^ *"(.*)" *$').str.replace_all('""', '"', literal=True)
        return pl.coalesce(fields.list.eval(pl.coalesce(inner, bare)), _TEXT.str.split(delimiter))

    def _irregular(self, records: pl.DataFrame) -> pl.DataFrame:
        fields, count = pl.col("fields"), pl.col("fields").list.len()
        surplus = fields.list.slice(self._width).list.join("").str.strip_chars() != ""
        counted = pl.when(count == 1).then(pl.lit("1 field")).otherwise(pl.format("{} fields", count))
        reject = (
            pl.when(~_TEXT.str.contains(self._well_formed))
            .then(pl.lit("a quotation mark is not closed where its field ends"))
            .when(pl.lit(False) if self._ragged else (count < self._needed) | surplus)
            .then(pl.format(f"the row has {{}} where the header has {self._width}", counted))
        )
        named = (
            fields.list.get(index, null_on_oob=True).replace("", None).alias(name)
            for name, index in self._positions.items()
        )
        filled = records.filter(_TEXT.str.contains(self._filled))
        return filled.with_columns(fields=self._fields()).select(*named, LINE, reject.alias(REJECT))

    def _tidy(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Drop rows of nothing but delimiters, and the headers of files that were joined end to end."""
        last = next(reversed(self._positions))
        if self._header.line and (rows[last] == self._titles[self._positions[last]]).any():
            repeats = (
                rows[name]
                .str.strip_chars_start(' \ufeff"')
                .str.strip_suffix('"')
                .eq_missing(self._titles[index])
                for name, index in self._positions.items()
            )
            rows = rows.filter(~pl.all_horizontal(repeats))
        if all(rows[name].has_nulls() for name in self._positions):
            given = (rows[name].str.strip_chars() != "" for name in (*self._positions, REJECT))
            rows = rows.filter(pl.any_horizontal(given))
        return rows
