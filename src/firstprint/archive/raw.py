"""What a format hands to the loader."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from firstprint.archive.unknown import UnknownCodes

LINE = "line"
REJECT = "reject"


@dataclass(frozen=True)
class Spelling:
    """How a source writes its prices and times."""

    price_scale: int = 1  # units to the dollar, a power of ten: 100 for cents, 10**9 for billionths
    time_zone: str = "America/New_York"  # of text and Datetime values that state none
    time_format: str | None = None  # as in a feed mapping; None reads ISO 8601 and epoch nanoseconds
    date_order: Literal["mdy", "dmy"] | None = None
    decimal_mark: Literal[".", ","] = "."


@dataclass(frozen=True)
class RawBatch:
    """Rows in a feed's column names, not yet checked.

    A column may be text in any spelling that the native format takes (padded symbols, MICs, ISO times), or
    already typed: integers, Decimal, Float64, Datetime with or without a zone, Boolean, Enum. Give times that
    are already on the New York clock as Datetime("ns"). Optional and nullable columns may be left out, and
    other columns are ignored. Rows of other venues are filtered by the loader.

    `line` (an integer, from 1) is required. `reject` may hold the reason why the format cannot read a row.
    """

    rows: pl.DataFrame
    spelling: Spelling = Spelling()
    filtered: int = 0  # rows that the format read and left out of `rows`
    # The text of the rows at the given lines. Without it, a rejected row shows the values in `rows`.
    original: Callable[[pl.Series], pl.Series] | None = None
    open_end: tuple[int, str] | None = None  # the line and column that a file ends in, with no line ending
    unknown: UnknownCodes = field(default_factory=UnknownCodes)  # codes that the format has no meaning for
