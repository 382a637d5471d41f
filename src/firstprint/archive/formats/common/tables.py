"""A vendor's file as a table, whether it was saved as delimited text, JSON Lines or Parquet."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import polars as pl

from firstprint.archive.files.delimited import TextChunk
from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.native import json_lines, parquet
from firstprint.archive.formats.native.mapping import FeedLayout
from firstprint.archive.formats.native.tables import DelimitedTable, Table
from firstprint.archive.raw import LINE, REJECT, Spelling
from firstprint.archive.typed.engine import by_distinct, fall_back
from firstprint.archive.typed.numbers import read_numbers
from firstprint.market.feeds import LISTINGS
from firstprint.settings.inputs import SYMBOL_PARTS, FeedMapping


class Tables:
    """The ways to read a file as a table."""

    def __init__(self, probe: Probe) -> None:
        self._probe = probe

    @cached_property
    def _candidates(self) -> list[Table]:
        probe = self._probe
        if probe.head.startswith(parquet.MAGIC):
            return [parquet.ParquetTable(probe.file)]
        if json_lines.is_json_lines(probe):
            return [json_lines.JsonLinesTable(probe)]
        return [DelimitedTable(probe, header) for header in probe.headers]

    def having(self, *names: str) -> Table | None:
        """The first that has all of these columns."""
        return next((table for table in self._candidates if set(names).issubset(table.names)), None)


def chunks_of(table: Table, columns: Iterable[str], batch_rows: int) -> Iterable[TextChunk]:
    """Every one of `columns`, null if the table lacks it, and `reject`. Each is text, a number or a time."""
    wanted = list(dict.fromkeys(columns))
    held = [name for name in wanted if name in table.names or table.kind == "jsonl"]
    for chunk in table.chunks(held, batch_rows):
        absent = [name for name in (*wanted, REJECT) if name not in chunk.rows.columns]
        plain = [_as_text(chunk.rows[name]) for name in held if not _is_plain(chunk.rows.schema[name])]
        rows = chunk.rows.with_columns(*plain, *(pl.lit(None, pl.String).alias(name) for name in absent))
        yield TextChunk(rows, chunk.original, chunk.open_line)


def first_rows(table: Table, columns: Sequence[str], count: int = 500) -> pl.DataFrame:
    """Some of the first rows that can be read: enough to tell what kind a file is."""
    for chunk in chunks_of(table, columns, count):
        if (rows := chunk.rows.filter(pl.col(REJECT).is_null())).height:
            return rows
    return pl.DataFrame(schema=dict.fromkeys((*columns, REJECT), pl.String) | {LINE: pl.Int64})


def with_osi_symbol(
    rows: pl.DataFrame, spelling: Spelling | None = None, strike_scale: int = 1
) -> pl.DataFrame:
    """Add `symbol` from the columns root, expiry, right and strike."""
    layout = FeedLayout(LISTINGS, FeedMapping(strike_scale=strike_scale), SYMBOL_PARTS)
    return layout.with_symbol(rows, spelling or Spelling())


def as_integer(values: pl.Series) -> pl.Series:
    """Null where a value is no whole number. A data frame may have written one as 29.0."""
    whole = values.cast(pl.Int64, strict=False)
    return fall_back(whole, values, lambda rest: read_numbers(rest, 0, 2**63 - 1)).alias(values.name)


def each_distinct(values: pl.Series, expression: pl.Expr) -> pl.Series:
    """An expression over `pl.first()`, worked out once for each distinct text."""
    return by_distinct(values, lambda text: text.to_frame().select(expression).to_series()).alias(values.name)


def _is_plain(dtype: pl.DataType) -> bool:
    return dtype == pl.String or dtype.is_numeric() or isinstance(dtype, pl.Datetime | pl.Date)


def _as_text(values: pl.Series) -> pl.Series:
    """What has no text is given its type's name, for which its row is rejected."""
    try:
        if isinstance(values.dtype, pl.List):
            return values.cast(pl.List(pl.String)).list.join(",")
        return values.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.repeat(str(values.dtype), len(values), dtype=pl.String, eager=True).alias(values.name)
