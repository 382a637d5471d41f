"""The kinds of file that hold a table with named columns: delimited text, JSON Lines, Parquet and xlsx."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from firstprint.archive.files.delimited import TextChunk, table_chunks
from firstprint.archive.files.probe import Header, Probe


class Table(Protocol):
    """One way to read a file as a table."""

    @property
    def kind(self) -> str: ...

    @property
    def names(self) -> tuple[str, ...]:
        """Its columns, as `column_key` gives them."""

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]: ...


@dataclass(frozen=True)
class DelimitedTable:
    probe: Probe
    header: Header
    kind: str = "csv"
    ragged: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.header.names

    def chunks(self, columns: Sequence[str], batch_rows: int) -> Iterator[TextChunk]:
        return table_chunks(self.probe, self.header, batch_rows, columns, ragged=self.ragged)
