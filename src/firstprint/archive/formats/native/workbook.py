"""Excel workbooks. A sheet holds a million rows at most, so it is read whole."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import fastexcel
import polars as pl

from firstprint.archive.files.delimited import TextChunk, column_positions, text_of
from firstprint.archive.files.probe import Probe, column_key
from firstprint.archive.files.streams import check_expansion, damaged, zip_members
from firstprint.archive.formats.native.damage import spreadsheet_damage
from firstprint.archive.limits import MAX_LINES_ABOVE_HEADER, MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from firstprint.archive.raw import LINE
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>(?:<v>(?:\d{5}|0)(\.\d{7,})<)?')
_MILLISECONDS_A_DAY = 86_400_000
# A date cell is a count of days written with 15 to 17 digits, which is this close to the time entered.
_DATE_CELL_ERROR_MS = 0.005


def is_workbook(probe: Probe) -> bool:
    return probe.head.startswith(b"PK\x03\x04") and any(
        member.filename == "xl/workbook.xml" for member in zip_members(probe.file)
    )


@dataclass(frozen=True)
class SheetTable:
    file: SourceFile
    sheet: str
    names: tuple[str, ...]
    header_line: int
    fine_times: dict[int, int]  # for a column with a date cell finer than milliseconds, the last such line
    kind: str = "xlsx"

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]:
        positions = column_positions(self.file.name, self.names, columns)
        cells = _cells(self.file, self.sheet)
        for name, index in positions.items():
            line = self.fine_times.get(index, 0)
            value = cells.item(line - 1, index) if self.header_line < line <= cells.height else None
            if re.match(r"\d{4}-\d\d-\d\d \d", value or ""):
                problem = "is a date cell, a floating-point number that has lost the time's last digits"
                raise spreadsheet_damage(self.file.name, line, name, value, problem)
        rows = (
            cells.with_columns(
                pl.int_range(1, pl.len() + 1).alias(LINE),
                text=pl.concat_str(pl.all().fill_null(""), separator=","),
            )
            .slice(self.header_line)
            .filter(pl.col("text").str.contains(r"[^,\s]"))
        )
        named = rows.select(*(pl.nth(index).alias(name) for name, index in positions.items()), LINE)
        return (TextChunk(piece, text_of(rows)) for piece in named.iter_slices(batch_rows))


def sheet_tables(file: SourceFile) -> Iterator[SheetTable]:
    """Each way to read a sheet as a table: titles may stand above its header."""
    fine_times = _survey(file)
    for sheet in _open(file).sheet_names:
        top = _cells(file, sheet, MAX_LINES_ABOVE_HEADER + 1)
        for line, titles in enumerate(top.rows(), start=1):
            yield SheetTable(
                file, sheet, tuple(column_key(title or "") for title in titles), line, fine_times
            )


def _open(file: SourceFile) -> fastexcel.ExcelReader:
    try:
        return fastexcel.read_excel(file.path.read_bytes())
    except fastexcel.FastExcelError as error:
        raise damaged(file, error) from None


def _cells(file: SourceFile, sheet: str, rows: int | None = None) -> pl.DataFrame:
    """The sheet as text, from cell A1, so that a row's line is the number that Excel shows."""
    try:
        loaded = _open(file).load_sheet(sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes="string")
        batch, failures = loaded.to_arrow_with_errors()
    except fastexcel.FastExcelError as error:
        raise damaged(file, error) from None
    columns = pl.DataFrame(batch).get_columns()
    # A cell such as #N/A comes back empty, and must not pass for no value.
    failed = [failure.offset_position for failure in failures.errors] if failures else []
    for index in {column for _, column in failed}:
        columns[index] = columns[index].scatter([row for row, column in failed if column == index], "#ERROR")
    margin = loaded.selected_columns[0].absolute_index if columns else 0
    return pl.DataFrame([*(columns[0].clear(batch.num_rows).alias(str(n)) for n in range(margin)), *columns])


def _survey(file: SourceFile) -> dict[int, int]:
    """Check the workbook's size, and find the date cells that the reader would round to milliseconds."""
    members = zip_members(file)
    expanded = sum(member.file_size for member in members)
    check_expansion(file, expanded)
    if expanded > MAX_WORKBOOK_BYTES:
        raise _too_large(file, f"unpacks to over {MAX_WORKBOOK_BYTES:,} bytes")
    fine_times = {}
    for member in members:
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
            continue
        letters, line = set(), b"0"
        for cell in _CELL.finditer(_unpack(file, member)):
            column, line, fraction = cell.groups()
            letters.add(column)
            if (
                fraction
                and abs((float(fraction) * _MILLISECONDS_A_DAY + 0.5) % 1 - 0.5) > _DATE_CELL_ERROR_MS
            ):
                fine_times[_column_number(column) - 1] = int(line)
        # The reader makes room for every cell up to the furthest one in use.
        if max(map(_column_number, letters), default=0) * int(line) > MAX_SHEET_CELLS:
            raise _too_large(file, f"has a sheet that spans over {MAX_SHEET_CELLS:,} cells")
    return fine_times


def _unpack(file: SourceFile, member: zipfile.ZipInfo) -> bytes:
    try:
        with zipfile.ZipFile(file.path) as bundle:
            return bundle.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise damaged(file, error) from None


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _too_large(file: SourceFile, how: str) -> InputError:
    return InputError(f"{file.name} {how}, the limit for a workbook.", "Deliver it as CSV or Parquet.")
