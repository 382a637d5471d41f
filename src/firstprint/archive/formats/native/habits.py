"""What a file's values show about who saved it: its decimal mark, and its order of day and month."""

from dataclasses import replace
from datetime import date
from typing import Literal

import polars as pl

from firstprint.archive.raw import LINE, Spelling
from firstprint.archive.source import Part
from firstprint.errors import InputError
from firstprint.market.feeds import FEEDS
from firstprint.market.tables import Kind

_SAMPLE_ROWS = 2_000
_NUMBER_KINDS = (Kind.PRICE, Kind.COUNT, Kind.MILLIONTHS)
_DAY_AND_MONTH = r"^\s*([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})\b"


class Habits:
    """Settles, from the first rows that leave no doubt, what the settings leave open."""

    def __init__(
        self,
        part: Part,
        spelling: Spelling,
        day: date,
        *,
        marks_in_doubt: str,
        usual_mark: Literal[".", ","] | None = None,
    ) -> None:
        """`marks_in_doubt` are those that could be either a decimal mark or a thousands mark in 1,250.

        `usual_mark` is taken for the decimal mark where the file itself does not show which it is.
        """
        self._usual_mark = usual_mark
        self._part, self._spelling, self._day, self._marks_in_doubt = part, spelling, day, marks_in_doubt
        columns = FEEDS[part.feed].columns
        self._numbers = [*(column.name for column in columns if column.kind in _NUMBER_KINDS), "strike"]
        times = [column.name for column in columns if column.kind is Kind.TIME and not spelling.time_format]
        self._dates = [*times, "expiry", "day"]

    def observe(self, rows: pl.DataFrame) -> Spelling:
        """The spelling of these rows. Raises InputError if a value could be read in two ways."""
        if self._marks_in_doubt:
            self._settle_decimal_mark(rows)
        if self._spelling.date_order is None:
            self._settle_date_order(rows)
        return self._spelling

    def _settle_decimal_mark(self, rows: pl.DataFrame) -> None:
        for sample in (rows.head(_SAMPLE_ROWS), rows):
            values = _text_values(sample, self._numbers)
            if values.is_empty():
                continue
            points, commas = (values["value"].str.contains(_clear_decimal(mark)).sum() for mark in ".,")
            if points != commas:
                self._spelling = replace(self._spelling, decimal_mark="." if points > commas else ",")
                self._marks_in_doubt = ""
                return
        if values.is_empty():
            return
        doubtful = rf"^\s*[-+$]*[1-9][0-9]{{0,2}}[{self._marks_in_doubt}][0-9]{{3}}\s*$"
        for line, column, value in values.filter(pl.col("value").str.contains(doubtful)).head(1).rows():
            if self._usual_mark:
                self._spelling = replace(self._spelling, decimal_mark=self._usual_mark)
                return
            raise InputError(
                f"{self._part.file.name}, line {line}: {column} {value!r} could have a decimal mark or a "
                "thousands mark, and no other number in the file shows which.",
                'Set decimal_mark to "." or ",".',
            )

    def _settle_date_order(self, rows: pl.DataFrame) -> None:
        if not _text_values(rows.head(_SAMPLE_ROWS), self._dates)["value"].str.contains(_DAY_AND_MONTH).any():
            return
        parts = pl.col("value").str.extract_groups(_DAY_AND_MONTH)
        first, second = (parts.struct[index].cast(pl.Int32) for index in (0, 1))
        dates = (
            _text_values(rows, self._dates).with_columns(a=first, b=second).filter(pl.col("a") != pl.col("b"))
        )
        if dates.is_empty():
            return
        if order := self._date_order(dates["a"], dates["b"]):
            self._spelling = replace(self._spelling, date_order=order)
            return
        line, column, value, *_ = dates.row(0)
        raise InputError(
            f"{self._part.file.name}, line {line}: {column} {value!r} could have the month or the day first.",
            "Set date_order to mdy or dmy.",
        )

    def _date_order(self, first: pl.Series, second: pl.Series) -> Literal["mdy", "dmy"] | None:
        """The order in which more dates are possible, or else the only one that gives the day of the run."""
        month, day = self._day.month, self._day.day
        month_first = ((second > 12).sum(), ((first == month) & (second == day)).any())
        day_first = ((first > 12).sum(), ((first == day) & (second == month)).any())
        return None if month_first == day_first else "mdy" if month_first > day_first else "dmy"


def _clear_decimal(mark: str) -> str:
    """Numbers in which `mark` cannot be a thousands mark, or the other mark must be one."""
    other = "," if mark == "." else "."
    return (
        rf"[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})\s*\$?$|(?:^\W*0|[0-9]{{4}}|[{other}][0-9]{{3}})[{mark}][0-9]"
        rf"|[{other}][0-9]{{3}}[{other}][0-9]{{3}}"
    )


def _text_values(rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Columns line, column and value: the first of each distinct value in those of `names` that are text."""
    found = [
        rows.select(LINE, column=pl.lit(name), value=pl.col(name))
        .filter(pl.col("value").is_first_distinct())
        .cast({"value": pl.String})
        for name in names
        if rows.schema.get(name) in (pl.String, pl.Categorical, pl.Enum)
    ]
    empty = pl.DataFrame(schema={LINE: pl.Int64, "column": pl.String, "value": pl.String})
    return pl.concat([empty, *found]).drop_nulls()
