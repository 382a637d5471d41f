"""How a table is declared. Frames, stored files, views and their docs all follow one declaration."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import TypeVar

import polars as pl

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)


class Kind(Enum):
    """What a column holds. The comment gives its form in frames and stored files, then in views."""

    TEXT = auto()  # String; VARCHAR
    CHOICE = auto()  # Enum of the column's choices; VARCHAR
    TEXT_LIST = auto()  # List(String); VARCHAR[]
    FLAG = auto()  # Boolean; BOOLEAN
    COUNT = auto()  # Int64; BIGINT
    TIME = auto()  # Int64, see market.clock; TIMESTAMP_NS
    PRICE = auto()  # Int64 millionths of a dollar; DECIMAL(18, 6)
    MILLIONTHS = auto()  # Int64 millionths of a share or of one; DECIMAL(18, 6)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    doc: str
    choices: tuple[str, ...] = ()
    optional: bool = False  # an input file may lack the column
    nullable: bool = False  # an input row may leave it empty
    default: str | None = None  # what an absent or empty input value means

    @property
    def dtype(self) -> pl.DataType:
        match self.kind:
            case Kind.TEXT:
                return pl.String()
            case Kind.CHOICE:
                return pl.Enum(self.choices)
            case Kind.TEXT_LIST:
                return pl.List(pl.String)
            case Kind.FLAG:
                return pl.Boolean()
            case _:
                return pl.Int64()


@dataclass(frozen=True)
class Table:
    name: str
    doc: str
    columns: tuple[Column, ...]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: Frame) -> Frame:
        """Exactly this table's columns, in its order and types."""
        return frame.select(pl.col(name).cast(dtype) for name, dtype in self.schema.items())
