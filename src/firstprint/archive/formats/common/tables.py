"""Reading a vendor's delimited file as one feed."""

from collections.abc import Callable, Iterator, Mapping

import polars as pl

from firstprint.archive.files.delimited import table_chunks
from firstprint.archive.files.probe import Header, Probe
from firstprint.archive.formats.native.mapping import FeedLayout
from firstprint.archive.raw import LINE, REJECT, RawBatch, Spelling
from firstprint.archive.typed.engine import by_distinct
from firstprint.market.feeds import LISTINGS
from firstprint.settings.inputs import SYMBOL_PARTS, FeedMapping

_SAMPLE_ROWS = 500


def table_batches(
    probe: Probe,
    header: Header,
    batch_rows: int,
    columns: Mapping[str, str],
    convert: Callable[[pl.DataFrame], pl.DataFrame],
    spelling: Spelling | None = None,
    *,
    ragged: bool = False,
) -> Iterator[RawBatch]:
    """`columns` gives the vendor's name for each of ours; one that is absent is null.

    The rows that `convert` leaves out are counted as filtered.
    """
    absent = pl.lit(None, pl.String)
    renamed = {ours: pl.col(theirs) if theirs in header.names else absent for ours, theirs in columns.items()}
    last = next((ours for ours, theirs in columns.items() if theirs == header.names[-1]), "")
    for chunk in table_chunks(probe, header, batch_rows, list(columns.values()), ragged=ragged):
        rows = convert(chunk.rows.select(LINE, REJECT, **renamed))
        open_end = (chunk.open_line, last) if chunk.open_line else None
        yield RawBatch(
            rows, spelling or Spelling(), chunk.rows.height - rows.height, chunk.original, open_end
        )


def first_rows(probe: Probe, header: Header) -> pl.DataFrame:
    """The first few rows as text, split without regard to quoting: enough to tell what kind a file is."""
    lines = (line.split(header.delimiter) for line in probe.lines[header.line :][:_SAMPLE_ROWS])
    rows = [[field.strip(' "') for field in fields] for fields in lines if len(fields) == len(header.names)]
    columns = {name: [row[index] for row in rows] for index, name in enumerate(header.names)}
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def with_osi_symbol(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `symbol` from the columns root, expiry, right and strike (in dollars)."""
    return FeedLayout(LISTINGS, FeedMapping(), SYMBOL_PARTS).with_symbol(rows, Spelling())


def each_distinct(values: pl.Series, expression: pl.Expr) -> pl.Series:
    """An expression over `pl.first()`, worked out once for each distinct text."""
    return by_distinct(values, lambda text: text.to_frame().select(expression).to_series()).alias(values.name)
