"""One run's tables, as Parquet parts in a folder."""

import re
import secrets
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from firstprint.errors import WarehouseError
from firstprint.market.tables import Column, Kind, Table

# Frames arrive sorted by class or symbol, so a filter on either reads one or two groups of this size.
_ROW_GROUP = 65_536
_SMALL_TABLE_BYTES = 8 * 2**20
_SMALL_TABLE_ROWS = 200_000  # millions that repeat themselves also take few bytes
_PART_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")


@dataclass(frozen=True)
class RunFolder:
    """Holds only a path, so that workers on shared storage can each write their own parts."""

    path: Path

    def write(self, table: Table, part: str, frame: pl.DataFrame) -> None:
        """Store `frame` as one part of `table`, whole or not at all, replacing a part of that name."""
        if not _PART_NAME.fullmatch(part):
            raise ValueError(f"{part!r} is not a part name: use letters, digits, '_', '.' and '-'")
        self._write(table.name, part, table.conform(frame))

    def merge_small_parts(self, table_name: str) -> None:
        """Every file adds to the time of every later query, and a small table is quick to rewrite."""
        parts = self.parts(table_name)
        size = sum(path.stat().st_size for path in parts)
        if len(parts) > 1 and size < _SMALL_TABLE_BYTES and _height(parts) < _SMALL_TABLE_ROWS:
            rows = scan_parts(parts).collect()
            self._write(table_name, "all", rows)
            for path in parts:
                if path.stem != "all":
                    path.unlink()

    def _write(self, table_name: str, part: str, rows: pl.DataFrame) -> None:
        target = self.path / table_name / f"{part}.parquet"
        aside = target.with_name(f".{part}.{secrets.token_hex(4)}.tmp")
        try:
            if rows.is_empty():
                target.unlink(missing_ok=True)
                return
            target.parent.mkdir(parents=True, exist_ok=True)
            rows.write_parquet(aside, compression="snappy", row_group_size=_ROW_GROUP)
            aside.replace(target)
        except (OSError, pl.exceptions.ComputeError) as error:
            aside.unlink(missing_ok=True)
            raise WarehouseError(
                f"Cannot write {target}: {error}.", "Free disk space or correct permissions, and run again."
            ) from error

    def parts(self, table_name: str) -> list[Path]:
        """A table's files, in the order of their part names."""
        return sorted((self.path / table_name).glob("*.parquet"), key=lambda path: path.stem)

    def scan(self, table: Table) -> pl.LazyFrame:
        """The table's rows in stored order. Columns added since the run was written are null."""
        parts = self.parts(table.name)
        return _scan(table, parts) if parts else table.empty().lazy()

    def scan_each(self, table: Table) -> list[pl.LazyFrame]:
        """The same, part by part. One Polars query cannot count or number more than 2**32 rows."""
        return [_scan(table, [part]) for part in self.parts(table.name)]

    def height(self, table: Table) -> int:
        return _height(self.parts(table.name))


def _height(parts: list[Path]) -> int:
    return sum(scan_parts([part]).select(pl.len()).collect().item() for part in parts)


def _scan(table: Table, parts: list[Path]) -> pl.LazyFrame:
    rows = scan_parts(parts)
    stored = rows.collect_schema()
    if stored == table.schema:
        return rows
    return rows.with_columns(_as_declared(column, stored) for column in table.columns).select(
        table.schema.names()
    )


def scan_parts(files: list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(files, glob=False, hive_partitioning=False)


def _as_declared(column: Column, stored: pl.Schema) -> pl.Expr:
    if column.name not in stored:
        return pl.lit(None, column.dtype).alias(column.name)
    values = pl.col(column.name)
    return values.cast(pl.String).cast(column.dtype) if column.kind is Kind.CHOICE else values
