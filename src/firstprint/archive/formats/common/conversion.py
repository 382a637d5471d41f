"""Turning a vendor's rows into a feed's. A file that holds several feeds is read once for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import CodeTable
from firstprint.archive.formats.common.siblings import without_repeated_prints
from firstprint.archive.formats.common.tables import chunks_of
from firstprint.archive.formats.native.habits import Habits
from firstprint.archive.formats.native.tables import Table
from firstprint.archive.raw import LINE, REJECT, RawBatch, Spelling
from firstprint.archive.source import Part
from firstprint.archive.unknown import UnknownCodes

PartBatches = Iterator[tuple[Part, RawBatch]]
ON_OUR_VENUES = pl.col("venue") != "other"


class OnePass(ABC):
    """A format that reads any of a file's parts together."""

    @abstractmethod
    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches: ...

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        return (raw for _, raw in self.read_together([part], probe, context, batch_rows))


class Conversion(ABC):
    """The reading of one part. `columns` gives the vendor's name for each of ours."""

    def __init__(self, part: Part, context: Context, columns: Mapping[str, str]) -> None:
        self.part, self.context, self.columns = part, context, columns
        self.spelling, self._habits = Spelling(), habits_of(part, context)
        self._unknown = UnknownCodes()

    @abstractmethod
    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows as the feed has them. Those left out are counted as filtered."""

    def batch(self, rows: pl.DataFrame) -> RawBatch:
        converted = self.convert(rows)
        unknown, self._unknown = self._unknown, UnknownCodes()
        raw = RawBatch(converted, self.spelling, rows.height - converted.height, unknown=unknown)
        return without_repeated_prints(raw, self.part, self.context)

    def decode(
        self, rows: pl.DataFrame, column: str, table: CodeTable, among: pl.Expr | None = None
    ) -> pl.DataFrame:
        """Put meanings in place of codes. Bad ones are counted or rejected only `among` these rows."""
        settings = self.context.settings
        field = f"{self.part.feed} from {self.part.format}: column {self.columns.get(column, column)}"
        if table.unknown(rows[column].unique(), settings, field):
            counted = rows.filter(pl.col(REJECT).is_null(), pl.lit(True) if among is None else among)
            self._unknown += table.unknown(counted[column], settings, field)
        decoded = table.decode(rows, column, settings)
        if among is None:
            return decoded
        return decoded.with_columns(pl.when(among.fill_null(True)).then(REJECT).otherwise(rows[REJECT]))

    def settle_habits(self, rows: pl.DataFrame) -> None:
        """For a file that a spreadsheet may have saved again. Raises InputError if a value is in doubt."""
        self.spelling = self._habits.observe(rows)


def habits_of(part: Part, context: Context) -> Habits:
    """A vendor writes a decimal point, whatever decimal_mark says of the user's own files."""
    settings = context.settings
    spelling = Spelling(date_order=settings.date_order)
    return Habits(part, spelling, context.day, marks_in_doubt=",", usual_mark=settings.decimal_mark)


def table_batches(table: Table, conversions: Sequence[Conversion], batch_rows: int) -> PartBatches:
    titles = (title for conversion in conversions for title in conversion.columns.values())
    for chunk in chunks_of(table, titles, batch_rows):
        for conversion in conversions:
            columns = conversion.columns
            raw = conversion.batch(chunk.rows.select(LINE, REJECT, **columns))
            last = next((ours for ours, theirs in columns.items() if theirs == table.names[-1]), "")
            open_end = (chunk.open_line, last) if chunk.open_line else None
            yield conversion.part, replace(raw, original=chunk.original, open_end=open_end)
