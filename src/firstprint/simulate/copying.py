"""A large day is a small one, copied under new roots.

A copy moves all of a class's times by one shift and scales all of its sizes by one factor. Neither changes
a verdict, so the planted faults are copied too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import gcd

import numpy as np
import numpy.typing as npt
import polars as pl

from firstprint.market.clock import MICROSECOND, SECOND
from firstprint.market.feeds import OPRA_TRADES, ORDERS, TICKER
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.market.tables import Kind, Table
from firstprint.simulate.universe import root_name

# The index of the class that a row belongs to. Null for rows that are written once, as they are.
OWNER = "owner"

_CHUNK_ROWS = 1_000_000
# Less than the margin by which an early opening precedes the bell.
_LONGEST_SHIFT = 5 * SECOND

_SIZES = ((ORDERS, "quantity"), (ORDERS, "display_quantity"), (OPRA_TRADES, "size"))

_Indices = npt.NDArray[np.int64]
_Picks = Iterator[tuple[_Indices, _Indices]]  # rows of the original, and which copy each goes to


@dataclass(frozen=True)
class Copier:
    copies: int  # the original is copy 0
    classes: int  # copy k of class i takes the root of class k * classes + i
    seed: int
    scales_sizes: bool  # not where fills are shared pro rata, since their rounding would grow too

    def chunks(self, table: Table, original: pl.DataFrame, order: str) -> Iterator[pl.DataFrame]:
        """Every copy of every row, a chunk at a time, in time, symbol or shuffled order."""
        if original.is_empty():
            yield table.empty()
            return
        if order == "shuffled":
            original = original.sample(fraction=1, shuffle=True, seed=self.seed)
            picks = self._shuffled(original.height)
        elif order == "symbol":
            original = original.sort("symbol", "ts", maintain_order=True)
            picks = self._by_root(original)
        elif "ts" in original.columns:
            original = original.sort("ts", maintain_order=True)
            picks = self._by_time(original["ts"].to_numpy())
        else:
            picks = self._in_runs([(0, original.height, copy) for copy in range(self.copies)])
        for rows, copies in picks:
            chunk = original[rows].with_columns(copy=pl.Series(copies))
            wanted = pl.col(OWNER).is_not_null() | (pl.col("copy") == 0)
            chunk = table.conform(chunk.lazy().filter(wanted).with_columns(self._changes(table))).collect()
            yield (
                chunk.sort("ts", maintain_order=True) if order == "time" and "ts" in chunk.columns else chunk
            )

    @cached_property
    def _shifts(self) -> _Indices:
        shifts = np.random.default_rng(self.seed).integers(_LONGEST_SHIFT // MICROSECOND, size=self.copies)
        shifts[0] = 0
        return shifts * MICROSECOND

    @cached_property
    def _roots(self) -> list[str]:
        return [root_name(index) for index in range(self.copies * self.classes)]

    def _changes(self, table: Table) -> Iterator[pl.Expr]:
        copy, owner = pl.col("copy"), pl.col(OWNER)
        root = pl.lit(pl.Series(self._roots)).gather(copy * self.classes + owner)
        for column in table.columns:
            old = pl.col(column.name)
            if column.kind is Kind.TIME:
                # The nanoseconds depend on the stamp alone, so rows with one stamp still share it.
                nanos = (old // MICROSECOND + copy) % 999_983 * 7_919 % 997 if column.name == "ts" else 0
                new = old + pl.lit(pl.Series(self._shifts)).gather(copy) + nanos
            elif column == TICKER or column.name in ("root", "underlying"):
                new = root
            elif column.name == "symbol":
                new = root + old.str.tail(OSI_TAIL_LENGTH)
            elif column.name == "order_id" and self.copies > 1:
                new = old + pl.lit(pl.Series([f"{k:03d}" for k in range(self.copies)])).gather(copy)
            elif self.scales_sizes and (table, column.name) in _SIZES:
                new = old * (1 + copy * (owner + 1) % 3)
            elif column.name in ("bid_size", "ask_size"):
                new = pl.when(old > 0).then((old - 1) * (copy + 1) % 211 + 1).otherwise(old)
            else:
                continue
            yield pl.coalesce(pl.when(owner.is_not_null()).then(new), old).alias(column.name)

    def _by_time(self, stamps: _Indices) -> _Picks:
        sample = np.sort((stamps[:: 1 + len(stamps) // 2000, None] + self._shifts).ravel())
        chunks = 1 + len(stamps) * self.copies // _CHUNK_ROWS
        edges = sample[np.arange(1, chunks) * len(sample) // chunks]
        cuts = [[0, *np.searchsorted(stamps, edges - shift), len(stamps)] for shift in self._shifts]
        for chunk in range(chunks):
            yield _spread([(cut[chunk], cut[chunk + 1], copy) for copy, cut in enumerate(cuts)])

    def _by_root(self, original: pl.DataFrame) -> _Picks:
        spans = (
            original.with_row_index()
            .group_by(pl.col("symbol").str.head(-OSI_TAIL_LENGTH), OWNER)
            .agg(start=pl.col("index").min(), end=pl.col("index").max() + 1)
        )
        runs = {
            root if owner is None else self._roots[copy * self.classes + owner]: (start, end, copy)
            for root, owner, start, end in spans.iter_rows()
            for copy in range(1 if owner is None else self.copies)
        }
        return self._in_runs([runs[root] for root in sorted(runs)])

    def _shuffled(self, height: int) -> _Picks:
        # A stride with no factor in common with the total visits every row once, with no list of them all.
        total = height * self.copies
        stride = next(s for s in range(total * 618 // 1000, 2 * total + 1) if gcd(s, total) == 1)
        for start in range(0, total, _CHUNK_ROWS):
            places = (start * stride % total + np.arange(min(_CHUNK_ROWS, total - start)) * stride) % total
            yield places % height, places // height

    @staticmethod
    def _in_runs(runs: list[tuple[int, int, int]]) -> _Picks:
        per_chunk = max(1, _CHUNK_ROWS // max(end - start for start, end, _ in runs))
        for first in range(0, len(runs), per_chunk):
            yield _spread(runs[first : first + per_chunk])


def _spread(runs: list[tuple[int, int, int]]) -> tuple[_Indices, _Indices]:
    """The rows and copies in runs given as (first row, end row, copy)."""
    rows = np.concatenate([np.arange(start, end, dtype=np.int64) for start, end, _ in runs])
    return rows, np.repeat([copy for *_, copy in runs], [end - start for start, end, _ in runs])
