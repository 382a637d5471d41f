"""Checking what a caller passes, and turning it into the core's exact values."""

from datetime import date, datetime
from typing import Any

import polars as pl

from firstprint.errors import UsageError
from firstprint.market.prices import DOLLAR, PRICE_DECIMALS

_DOLLARS = rf"^\d{{1,7}}(\.\d{{1,{PRICE_DECIMALS}}}0*)?$"
_WHOLE = r"^[1-9]\d{0,8}(\.0*)?$"


def as_day(day: date | str) -> date:
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(day)
    except ValueError:
        raise UsageError(f"{day!r} is not a date.", "Write it as YYYY-MM-DD.") from None


class GivenFrame:
    """A caller's frame, read a column at a time. A fault names the frame, the row and the value."""

    def __init__(self, name: str, rows: Any, required: tuple[str, ...]) -> None:
        self.name, self.rows = name, pl.DataFrame(rows)
        if absent := [column for column in required if column not in self.rows.columns]:
            raise UsageError(f"{name} has no column {absent[0]}.", f"It needs {', '.join(required)}.")

    def prices(self, column: str) -> pl.Series:
        # A float is taken at its shortest spelling, so 1.15 is exact and 0.1 + 0.2 is refused.
        text = self.text(column)
        self.refuse(column, ~text.str.contains(_DOLLARS), f"dollars with at most {PRICE_DECIMALS} decimals")
        return (text.cast(pl.Decimal(38, PRICE_DECIMALS)) * DOLLAR).cast(pl.Int64)

    def counts(self, column: str, default: int | None = None, *, least: int = 1) -> pl.Series:
        text = self.text(column)
        whole = text.str.contains(_WHOLE) | ((text == "0") & (least == 0))
        wanted = "a whole number above 0" if least else "a whole number"
        self.refuse(column, ~whole.fill_null(default is not None), wanted)
        counts = text.cast(pl.Decimal(38, 0)).cast(pl.Int64)
        return counts if default is None else counts.fill_null(default)

    def choices(
        self, column: str, allowed: tuple[str, ...], default: str | pl.Series | None = None
    ) -> pl.Series:
        text = self.text(column) if default is None else self.text(column).fill_null(default)
        self.refuse(column, ~text.is_in(allowed).fill_null(False), f"one of {', '.join(allowed)}")
        return text.cast(pl.Enum(allowed))

    def refuse(self, column: str, wrong: pl.Series, wanted: str) -> None:
        if wrong.any():
            row = wrong.arg_true()[0]
            value = self.text(column)[row]
            raise UsageError(f"Row {row} of {self.name} has {column} {value!r}.", f"It must be {wanted}.")

    def text(self, column: str) -> pl.Series:
        if column not in self.rows.columns:
            return pl.Series(column, dtype=pl.String).clear(self.rows.height)
        return self.rows[column].cast(pl.String)
