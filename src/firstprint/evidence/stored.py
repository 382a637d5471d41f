"""A run as it was stored: its own tables, settings and rulebook, never today's."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from firstprint.checks.rule import Context, Coverage
from firstprint.errors import FirstprintError, RulebookError, WarehouseError
from firstprint.market.records import INPUT_FILES
from firstprint.market.symbols import normalize_symbol, root_of
from firstprint.market.tables import Table
from firstprint.rulebook.book import Rulebook
from firstprint.rulebook.loader import rulebook_from_document
from firstprint.settings.judging import JudgingSettings
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.layout import CHECKSUMS
from firstprint.warehouse.store import RunRecord, Warehouse

Row = dict[str, Any]


class NotJudgedError(FirstprintError):
    """The warehouse holds no verdict on the day, series, cross or fill that was asked for."""


@dataclass(frozen=True, eq=False)
class StoredRun:
    record: RunRecord
    folder: RunFolder
    _scans: dict[str, pl.LazyFrame] = field(default_factory=dict)

    @cached_property
    def settings(self) -> JudgingSettings:
        stored = self.record.provenance.settings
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
    def files(self) -> pl.DataFrame:
        return self.folder.scan(INPUT_FILES).collect()

    @cached_property
    def context(self) -> Context:
        """For the core's functions. Gaps are stored, so of the coverage only the files' flags matter."""
        nothing: frozenset[str] = frozenset()
        coverage = Coverage(
            feeds=nothing,
            delivered=nothing,
            venues={},
            partial_books=nothing,
            sampled_files=frozenset(self.files.filter("sampled")["name"]),
            bare_tapes=frozenset(self.files.filter("no_conditions")["name"]),
        )
        return Context(self.record.day, self.settings, self.rulebook, coverage)

    @property
    def keeps_all_ticks(self) -> bool:
        return self.record.provenance.settings.get("keep_ticks") == "all"

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn a lost or damaged file into an error with a next step."""
        try:
            yield
        except (OSError, pl.exceptions.ComputeError) as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise WarehouseError(
                f"Run {self.record.run_id} cannot be read: {cause}.",
                "Run firstprint verify to name any damaged file.",
            ) from error

    def rows(self, table: Table, **values: object) -> pl.LazyFrame:
        """The stored rows that have these values. A value of None asks for nothing."""
        wanted = {name: value for name, value in values.items() if value is not None}
        if "symbol" in wanted and any(column.name == "root" for column in table.columns):
            # Parts are sorted by root, so this spares nearly all of the day.
            symbol = str(wanted["symbol"])
            wanted = {"root": root_of(symbol) if normalize_symbol(symbol) else symbol} | wanted
        if table.name not in self._scans:
            self._scans[table.name] = self.folder.scan(table)
        rows = self._scans[table.name].clone()
        for name, value in wanted.items():
            choices = table.column(name).choices
            rows = rows.clear() if choices and value not in choices else rows.filter(pl.col(name) == value)
        return rows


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
    run = StoredRun(record, warehouse.folder(record))
    with run.reading():
        # A lost part would otherwise read as a book with fewer orders.
        for line in (run.folder.path / CHECKSUMS).read_text(encoding="utf-8").splitlines():
            (run.folder.path / line.partition("  ")[2]).stat()
    return run


def _no_such_day(warehouse: Warehouse, day: date | None) -> NotJudgedError:
    warehouse.require()
    nearest = sorted(warehouse.published_days(), key=lambda other: abs(other - (day or date.max)))[:3]
    others = f"The nearest published: {', '.join(map(str, sorted(nearest)))}. " if nearest else ""
    return NotJudgedError(
        f"No run of {day} has been published.", f"{others}To judge it: firstprint run --date {day}"
    )
