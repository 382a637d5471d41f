"""What passes between finding a file, reading it and loading it."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from firstprint.archive.unknown import UnknownCodes


@dataclass(frozen=True)
class SourceFile:
    """One delivered file, on local or shared disk."""

    name: str  # within the archive, such as 2016-08-15/orders.csv; parts apply in name order
    path: Path
    size: int
    sha256: str
    feed_hint: str | None = None  # the feed that its name, folder or path template points to
    # Of a Parquet file, the only row groups to read. Line numbers stay those of the whole file.
    row_groups: range | None = field(default=None, compare=False, kw_only=True)


@dataclass(frozen=True)
class Part:
    """One feed within one file."""

    file: SourceFile
    feed: str
    format: str
    sampled: bool = False  # quotes that are only samples of the NBBO
    partial_book: bool = False  # orders of some members only
    no_conditions: bool = False  # prints among which complex legs and cancels cannot be told apart


@dataclass(frozen=True)
class Batch:
    """A run of a part's rows, in file order. Rows read = rows + rejected + filtered."""

    rows: pl.DataFrame  # in the schema of `Feed.loaded`
    rejected: pl.DataFrame  # in the schema of `REJECTED_ROWS`
    filtered: int  # readable rows that are no concern of ours, such as other venues' prints
    unknown: UnknownCodes = field(default_factory=UnknownCodes)  # codes that the format has no meaning for
