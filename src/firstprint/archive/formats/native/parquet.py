"""Parquet, a few row groups at a time, or page by page where a row group is too large to hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from firstprint.archive.files.delimited import TextChunk, column_positions
from firstprint.archive.files.probe import column_key
from firstprint.archive.files.streams import compression_of, damaged
from firstprint.archive.raw import LINE
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

MAGIC = b"PAR1"
_BUFFER_BYTES = 1024 * 1024
_REPETITIVE_BYTES_A_ROW = 3
_WHOLE_GROUP_ROWS = 1024 * 1024  # the largest row group that common writers make by default
_DAMAGE = (pa.ArrowException, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException)


@lru_cache(maxsize=2)
def _footer(path: Path, _version: tuple[object, ...]) -> pq.FileMetaData:
    """A large file is read in hundreds of stretches, and its footer takes tens of megabytes each time."""
    with pa.OSFile(str(path)) as source:
        return pq.read_metadata(source)


@dataclass(frozen=True)
class ParquetTable:
    file: SourceFile
    kind: str = "parquet"

    @cached_property
    def _metadata(self) -> pq.FileMetaData:
        if packed := compression_of(self.file):
            raise InputError(
                f"{self.file.name} is Parquet inside {packed}, which cannot be streamed.", "Unpack it first."
            )
        try:
            state = self.file.path.stat()
            return _footer(self.file.path, (self.file.sha256, state.st_size, state.st_mtime_ns))
        except (pa.ArrowException, OSError):
            raise damaged(self.file, "it starts as Parquet and has no readable footer") from None

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(column_key, self._metadata.schema.to_arrow_schema().names))

    @cached_property
    def group_rows(self) -> list[int]:
        return [self._metadata.row_group(index).num_rows for index in range(self._metadata.num_row_groups)]

    def stretches(self, rows: int) -> list[range]:
        """The row groups, in runs of up to about this many rows."""
        return [groups for groups, _, _ in _runs(self.group_rows, range(len(self.group_rows)), rows)]

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]:
        titles = self._metadata.schema.to_arrow_schema().names
        wanted = {
            name: titles[at] for name, at in column_positions(self.file.name, self.names, columns).items()
        }
        chosen = self.file.row_groups or range(len(self.group_rows))
        line = 1 + sum(self.group_rows[: chosen.start])
        try:
            for frame in self._frames(list(wanted.values()), chosen, batch_rows):
                lines = pl.int_range(line, line + frame.height, eager=True)
                rows = pl.DataFrame({**dict(zip(wanted, frame, strict=True)), LINE: lines})
                yield from map(TextChunk, rows.iter_slices(batch_rows))
                line += rows.height
        except _DAMAGE as error:
            raise damaged(self.file, error) from None

    def _frames(self, titles: list[str], chosen: range, batch_rows: int) -> Iterator[pl.DataFrame]:
        if max(self.group_rows, default=0) > max(batch_rows, _WHOLE_GROUP_ROWS):
            return self._paged(titles, chosen, batch_rows)
        return self._grouped(titles, _runs(self.group_rows, chosen, batch_rows))

    def _grouped(self, titles: list[str], runs: Iterator[tuple[range, int, int]]) -> Iterator[pl.DataFrame]:
        """Polars decodes fastest, but only Arrow hands over a dictionary, whose few values are typed once."""
        coded = sorted(self._repetitive_text().intersection(titles))
        scan = pl.scan_parquet(self.file.path.absolute(), glob=False, hive_partitioning=False)
        plain = scan.select(pl.selectors.by_name(set(titles).difference(coded)))
        with pa.OSFile(str(self.file.path)) as source:
            reader = pq.ParquetFile(source, metadata=self._metadata, read_dictionary=coded)
            for groups, start, length in runs:
                columns = plain.slice(start, length).collect().to_dict()
                table = reader.read_row_groups(groups, columns=coded, use_threads=False)
                columns |= {title: _as_enum(table[title]) for title in coded}
                yield pl.DataFrame({title: columns[title] for title in titles})

    def _repetitive_text(self) -> set[str]:
        if not self._metadata.num_row_groups:
            return set()
        group, schema = self._metadata.row_group(0), self._metadata.schema
        return {
            schema.column(index).path
            for index in range(group.num_columns)
            if schema.column(index).logical_type.type == "STRING"
            and group.column(index).total_uncompressed_size < _REPETITIVE_BYTES_A_ROW * group.num_rows
        }

    def _paged(self, titles: list[str], chosen: range, batch_rows: int) -> Iterator[pl.DataFrame]:
        with pa.OSFile(str(self.file.path)) as source:
            reader = pq.ParquetFile(source, buffer_size=_BUFFER_BYTES, pre_buffer=False)
            for batch in reader.iter_batches(batch_rows, list(chosen), columns=titles):
                yield pl.DataFrame(batch.select(titles))


def _runs(groups: list[int], chosen: range, batch_rows: int) -> Iterator[tuple[range, int, int]]:
    """Each run of whole row groups, with its first row and its length."""
    first, start, length = chosen.start, sum(groups[: chosen.start]), 0
    for index in chosen:
        if length and length + groups[index] > batch_rows:
            yield range(first, index), start, length
            first, start, length = index, start + length, 0
        length += groups[index]
    if length:
        yield range(first, chosen.stop), start, length


def _as_enum(column: pa.ChunkedArray) -> pl.Series:
    chunks = column.unify_dictionaries().chunks
    words = pl.Series(chunks[0].dictionary, dtype=pl.String)
    codes = pl.Series(pa.concat_arrays([chunk.indices for chunk in chunks]))
    return words.cast(pl.Enum(words.unique(maintain_order=True))).gather(codes)
