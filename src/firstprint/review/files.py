"""Writing rows as CSV, Parquet or xlsx: exact, and with text that a spreadsheet will not run."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import IO, Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

from firstprint.errors import UsageError
from firstprint.warehouse.safe_query import cell_text

# A spreadsheet skips leading white space before it decides that a cell is a formula.
_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001
_SHEET_ROWS = 1_048_575
CELL_LENGTH = 32_767
_EXACT_DIGITS = 15
NOTES_SHEET = "Limits"


def write_csv(batches: pa.RecordBatchReader, file: IO[bytes], notes: Sequence[str] = ()) -> None:
    """CSV has no place for `notes` that would not pass for a row."""
    for number, frame in enumerate(_flat_frames(batches)):
        defused = frame.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'${1}"))
        file.write(defused.write_csv(include_header=number == 0).encode())


def write_csv_rows(columns: Sequence[str], rows: Iterable[Sequence[object]], file: IO[bytes]) -> None:
    """For the result of a user's query, whose names and types can be anything."""

    def cell(value: object) -> str:
        return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else cell_text(value)

    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    csv.writer(text).writerows(map(cell, row) for part in ([columns], rows) for row in part)
    text.detach()


def write_parquet(batches: pa.RecordBatchReader, file: IO[bytes], notes: Sequence[str] = ()) -> None:
    with pq.ParquetWriter(file, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
        if notes:
            writer.add_key_value_metadata({"firstprint.limits": " ".join(notes)})


def write_xlsx(batches: pa.RecordBatchReader, file: IO[bytes], notes: Sequence[str] = ()) -> None:
    """The rows stay on the first sheet, under one header, for the programs that read them."""
    with workbook(file) as book:
        sheet = book.add_worksheet("firstprint")
        if notes:
            pointer = f"Read the sheet {NOTES_SHEET} before you rely on this export."
            sheet.set_header(f"&C{pointer}")
            # As a comment it would be hidden, and as a row it would pass for data.
            sheet.data_validation(0, 0, 0, 0, {"validate": "any", "input_message": pointer})
            write_sentences(book, NOTES_SHEET, notes).set_tab_color("red")
        _write_rows(book, sheet, batches)


def workbook(file: IO[bytes]) -> Any:
    return xlsxwriter.Workbook(file, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"})


def write_sentences(book: Any, name: str, sentences: Sequence[str]) -> Any:
    sheet = book.add_worksheet(name)
    sheet.set_column(0, 0, 120, book.add_format({"text_wrap": True, "valign": "top"}))
    for row, sentence in enumerate(sentences):
        sheet.write_string(row, 0, sentence)
    return sheet


def _write_rows(book: Any, sheet: Any, batches: pa.RecordBatchReader) -> None:
    names = batches.schema.names
    money = book.add_format({"num_format": "#,##0.00####"})
    sheet.write_row(0, 0, names, book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 0)
    written = 0
    for frame in _flat_frames(batches):
        if written + frame.height > _SHEET_ROWS:
            raise UsageError(
                f"A sheet holds only {_SHEET_ROWS:,} rows.", "Filter them, or use CSV or Parquet."
            )
        for row in frame.iter_rows():
            written += 1
            for column, value in enumerate(row):
                write_cell(sheet, written, column, value, money)
        if 0 < written == frame.height:
            for column, values in enumerate(frame.head(200).cast(pl.String).fill_null("")):
                sheet.set_column(column, column, min(60, 4 + max(map(len, [values.name, *values]))))
    sheet.autofilter(0, 0, written, len(names) - 1)


def write_cell(sheet: Any, row: int, column: int, value: object, money: object) -> None:
    match value:
        case str() if len(value) > CELL_LENGTH:
            raise UsageError(f"Row {row} has a value too long for a cell.", "Use CSV or Parquet.")
        case str():
            sheet.write_string(row, column, value)
        case Decimal() if len(value.normalize().as_tuple().digits) > _EXACT_DIGITS:
            sheet.write_string(row, column, f"{value:f}")
        case Decimal():
            sheet.write_number(row, column, value, money)
        case int() | float() | date():
            sheet.write(row, column, value)


def _flat_frames(batches: pa.RecordBatchReader) -> Iterator[pl.DataFrame]:
    """At least one frame. Times become text, because a spreadsheet keeps only milliseconds."""
    yield _flat(pl.DataFrame(batches.schema.empty_table()))
    for batch in batches:
        yield _flat(pl.DataFrame(batch))


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        pl.col(pl.Datetime("ns")).dt.to_string("%Y-%m-%d %H:%M:%S%.9f"),
        pl.col(pl.List(pl.String)).list.join("; "),
    )


WRITERS = {"csv": write_csv, "parquet": write_parquet, "xlsx": write_xlsx}
