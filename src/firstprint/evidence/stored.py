"""A run as it was stored: its own tables, settings and rulebook, never today's."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import polars as pl

from firstprint.checks.registry import DAY_TABLES
from firstprint.checks.rule import Context, Coverage
from firstprint.errors import FirstprintError, RulebookError, WarehouseError
from firstprint.evidence.document import Row
from firstprint.market.records import INPUT_FILES
from firstprint.market.symbols import normalize_symbol, root_of
from firstprint.market.tables import Table
from firstprint.rulebook.book import Rulebook
from firstprint.rulebook.loader import rulebook_from_document
from firstprint.settings.judging import JudgingSettings
from firstprint.warehouse import damage
from firstprint.warehouse.folder import RunFolder, scan_parts
from firstprint.warehouse.store import RunRecord, Warehouse

_MOST_HELD = 500_000
# Release 1.0.0 had no such settings, and judged as these do.
_BEFORE_THE_CLOCKS = {"clock_offset": "0", "nbbo_lead": "0", "book_lag": "0"}


class NotJudgedError(FirstprintError):
    """The warehouse holds no verdict on the day, series, cross or fill that was asked for."""


@dataclass(frozen=True, eq=False)
class StoredRun:
    record: RunRecord
    folder: RunFolder
    _scans: dict[str, pl.LazyFrame] = field(default_factory=dict)
    _tables: dict[str, Table] = field(default_factory=dict)
    _held_symbols: frozenset[str] = frozenset()
    _held: dict[str, pl.LazyFrame] = field(default_factory=dict)

    @cached_property
    def settings(self) -> JudgingSettings:
        stored = _BEFORE_THE_CLOCKS | self.record.provenance.settings
        return JudgingSettings.model_validate(
            {name: stored[name] for name in JudgingSettings.model_fields if name in stored}
        )

    @cached_property
    def rulebook(self) -> Rulebook:
        try:
            return rulebook_from_document(self.record.provenance.rulebook)
        except (ValueError, KeyError) as error:
            raise RulebookError(
                f"The rulebook that run {self.record.run_id} stored cannot be read: {error}.",
                f"Use firstprint {self.record.provenance.product_version} to read it, or run the day again.",
            ) from None

    @cached_property
    def files(self) -> list[Row]:
        return self.folder.scan(INPUT_FILES).collect().to_dicts()

    @cached_property
    def context(self) -> Context:
        """For the core's functions. Gaps are stored, so of the coverage only the files' flags matter."""
        nothing: frozenset[str] = frozenset()
        coverage = Coverage(
            feeds=nothing,
            delivered=nothing,
            venues={},
            partial_books=nothing,
            sampled_files=frozenset(file["name"] for file in self.files if file["sampled"]),
            bare_tapes=frozenset(file["name"] for file in self.files if file["no_conditions"]),
        )
        measured = {name: self.folder.scan(table).collect() for name, table in DAY_TABLES.items()}
        return Context(self.record.day, self.settings, self.rulebook, coverage, measured)

    @property
    def keeps_all_ticks(self) -> bool:
        return self.record.provenance.settings.get("keep_ticks") == "all"

    @property
    def keeps_all_orders(self) -> bool:
        return self.record.provenance.settings.get("keep_orders") != "needed"

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn a lost or damaged file into an error that names it, and says how to repair it."""
        try:
            yield
        except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            damage.refuse_damaged(self.folder.path)
            if not isinstance(error, OSError):
                raise
            cause = str(error).partition("\n")[0].rstrip(".")
            raise WarehouseError(
                f"Run {self.record.run_id} cannot be read: {cause}.",
                "Run firstprint verify to name any damaged file.",
            ) from error

    def rows(self, table: Table, **values: object) -> pl.LazyFrame:
        """The stored rows that have these values. A value of None asks for nothing."""
        wanted = {name: value for name, value in values.items() if value is not None}
        if (symbol := wanted.pop("symbol", None)) is None:
            rows = self._scan(table)
        elif symbol in self._held_symbols:
            rows = self._hold(table).filter(pl.col("symbol") == symbol)
        else:
            rows = self.rows_of(table, [str(symbol)])
        for name, value in wanted.items():
            choices = table.column(name).choices
            rows = rows.clear() if choices and value not in choices else rows.filter(pl.col(name) == value)
        return rows

    def rows_of(self, table: Table, symbols: Collection[str]) -> pl.LazyFrame:
        """The stored rows of these series or stocks."""
        return _of_symbols(self._scan(table), table, set(symbols))

    def parts_of(self, table: Table, symbol: str) -> list[pl.LazyFrame]:
        """One series' rows in each stored file."""
        declared = table.empty().lazy()
        parts = (_of_symbols(scan_parts([part]), table, {symbol}) for part in self.folder.parts(table.name))
        # An older run lacks some columns.
        return [table.conform(pl.concat([part, declared], how="diagonal_relaxed")) for part in parts]

    def holding(self, symbols: Collection[str]) -> "StoredRun":
        """The same run, which reads each table once for all these symbols."""
        return replace(self, _held_symbols=frozenset(symbols), _held={})

    def as_stored(self, table: Table) -> Table:
        """Without the columns that later releases added, so that a row's hash stays what it was."""
        if table.name not in self._tables:
            parts = self.folder.parts(table.name)[:1]
            stored = scan_parts(parts).collect_schema() if parts else table.schema
            columns = tuple(column for column in table.columns if column.name in stored)
            self._tables[table.name] = Table(table.name, table.doc, columns)
        return self._tables[table.name]

    def _scan(self, table: Table) -> pl.LazyFrame:
        if table.name not in self._scans:
            self._scans[table.name] = self.folder.scan(table)
        return self._scans[table.name].clone()

    def _hold(self, table: Table) -> pl.LazyFrame:
        if table.name not in self._held:
            rows = self.rows_of(table, self._held_symbols)
            first = rows.head(_MOST_HELD + 1).collect(engine="streaming")
            self._held[table.name] = rows if first.height > _MOST_HELD else first.lazy()
        return self._held[table.name]


def _of_symbols(rows: pl.LazyFrame, table: Table, symbols: set[str]) -> pl.LazyFrame:
    if any(column.name == "root" for column in table.columns):
        # Parts are sorted by root, so this spares nearly all of the day.
        rows = _among(rows, "root", {root_of(s) if normalize_symbol(s) else s for s in symbols})
    return _among(rows, "symbol", symbols)


def _among(rows: pl.LazyFrame, name: str, values: set[str]) -> pl.LazyFrame:
    column = pl.col(name)
    if len(values) <= 1:
        return rows.filter(column == min(values)) if values else rows.clear()
    return rows.filter(column >= min(values), column <= max(values), column.is_in(sorted(values)))


def open_run(warehouse: Warehouse, day: date | None, run_id: str | None = None) -> StoredRun:
    """The named run, or else the day's published one."""
    record = warehouse.run(run_id) if run_id else day and warehouse.latest(day)
    if not record:
        raise _no_such_day(warehouse, day)
    if day and record.day != day:
        raise NotJudgedError(f"Run {run_id} is of {record.day}, not {day}.", "Name a run of that day.")
    if record.status not in ("published", "superseded"):
        raise NotJudgedError(
            f"Run {run_id} has no results: its status is {record.status}.", "Name a run that was published."
        )
    folder = warehouse.folder(record)
    if damage.check(folder.path, quick=True):  # a lost part would otherwise read as a book with fewer orders
        damage.refuse_damaged(folder.path)
    return StoredRun(record, folder)


def _no_such_day(warehouse: Warehouse, day: date | None) -> NotJudgedError:
    warehouse.require()
    if day and warehouse.is_retired(day):
        return NotJudgedError(
            f"{day} was retired, so its results are gone.", "The view runs says by whom and why."
        )
    nearest = sorted(warehouse.published_days(), key=lambda other: abs(other - (day or date.max)))[:3]
    others = f"The nearest published: {', '.join(map(str, sorted(nearest)))}. " if nearest else ""
    return NotJudgedError(
        f"No run of {day} has been published.", f"{others}To judge it: firstprint run --date {day}"
    )
