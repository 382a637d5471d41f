"""Refuses times and ids that a spreadsheet has rounded, because verdicts turn on milliseconds."""

import polars as pl

from firstprint.archive.raw import LINE
from firstprint.archive.source import Part
from firstprint.errors import InputError
from firstprint.market.clock import MICROSECOND

_SAMPLE_ROWS = 2_000
# Fewer distinct times than this could be round by design, as in a day written by hand.
_MANY_TIMES = 10
_MANY_ROWS = 100

_EXPONENT = r"^\s*[0-9][.,][0-9]+[eE]\+[0-9]{2}\s*$"
_DAMAGED_TIMES = {
    rf"{_EXPONENT}|^\s*[0-9]{{18,19}}[.,][0-9]+\s*$": "has been turned into a floating-point number",
    r"^\s*[0-9]{5}(?:[.,][0-9]+)?\s*$": "has been turned into a spreadsheet's floating-point count of days",
    r"^\s*[0-9]{2}:[0-9]{2}[.,][0-9]\s*$": "has been cut to minutes, seconds and tenths",
    r"^\s*\d\d?[/.]\d\d?[/.]\d{2,4} \d\d?:\d\d(?: [AP]M)?\s*$": "has been cut to whole minutes",
}
_WHOLE_SECOND = r":[0-9]{2}:[0-9]{2}(?:$|[^.,0-9])"


def spreadsheet_damage(name: str, line: int, column: str, value: object, problem: str) -> InputError:
    return InputError(
        f"{name}, line {line}: {column} '{value}' {problem}, as a spreadsheet does on saving. "
        "What was lost is gone, so the day is not judged.",
        "Export the file again from its source. In a spreadsheet, import the column as text.",
    )


class DamageWatch:
    """Watches one part's rows go by."""

    def __init__(self, part: Part, *, declared_format: bool, typed_source: bool) -> None:
        self._name = part.file.name
        self._sampled = False
        self._is_parquet = "parquet" in part.format.lower()  # which no spreadsheet writes
        # A later stretch of a Parquet file may have round times by chance.
        self._from_the_start = not (part.file.row_groups and part.file.row_groups.start)
        self._reads_times = not declared_format
        self._all_whole = not declared_format and not typed_source
        self._seconds: set[str] = set()
        self._first: tuple[int, str] = (0, "")
        self._rows = 0

    def observe(self, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        if not self._sampled:
            self._sampled = True
            self._check_sample(rows.head(_SAMPLE_ROWS))
        if self._all_whole and "ts" in rows.columns:
            self._count_whole_seconds(rows)

    def conclude(self) -> None:
        """Cutting bunches many rows onto each of many seconds, which a round feed does not do."""
        seconds = len(self._seconds)
        if self._all_whole and seconds >= _MANY_TIMES and self._rows >= max(_MANY_ROWS, 2 * seconds):
            problem = f"has been cut to whole seconds, like all {self._rows:,} times in the file"
            error = spreadsheet_damage(self._name, self._first[0], "ts", self._first[1], problem)
            declare = "If the source really stamps whole seconds, state its time_format (see docs/inputs.md)."
            raise InputError(error.cause, f"{error.next_step} {declare}")

    def _check_sample(self, rows: pl.DataFrame) -> None:
        if rows.schema.get("order_id") == pl.String:
            self._refuse(
                rows, "order_id", rows["order_id"].str.contains(_EXPONENT), "has been rounded", share=0
            )
        if not self._reads_times or "ts" not in rows.columns or rows["ts"].dtype.is_nested():
            return
        if rows["ts"].dtype.is_float():
            self._refuse(rows, "ts", rows["ts"].is_not_null(), next(iter(_DAMAGED_TIMES.values())))
        text = rows["ts"].cast(pl.String, strict=False)
        for pattern, problem in _DAMAGED_TIMES.items():
            self._refuse(rows, "ts", text.str.contains(pattern), problem)
        counts = text.cast(pl.Int64, strict=False)
        if self._from_the_start and counts.n_unique() >= _MANY_TIMES and not counts.has_nulls():
            # A double holds such a count only in steps of 256, and a spreadsheet keeps 15 digits of it.
            if (counts % 256 == 0).all():
                self._refuse(
                    rows, "ts", counts % MICROSECOND != 0, "has passed through a floating-point number"
                )
            if (counts % 10_000 == 0).all() and not self._is_parquet:
                self._refuse(rows, "ts", counts % 100_000 != 0, "has been cut to 15 digits")

    def _refuse(
        self, rows: pl.DataFrame, column: str, found: pl.Series, problem: str, share: float = 0.5
    ) -> None:
        """A stray value is one bad row. Damage is to the whole column."""
        if found.sum() > share * len(found):
            line, value = rows.filter(found).select(LINE, column).row(0)
            raise spreadsheet_damage(self._name, line, column, value, problem)

    def _count_whole_seconds(self, rows: pl.DataFrame) -> None:
        times = rows["ts"].cast(pl.String)
        for sample in (times.head(_SAMPLE_ROWS), times):
            if sample.str.contains(r":[0-9]{2}[.,][0-9]|^\s*[0-9]{18}").any():
                self._all_whole = False
                return
        whole = rows.filter(times.str.contains(_WHOLE_SECOND))
        if not self._rows and whole.height:
            self._first = whole.select(LINE, "ts").row(0)
        self._rows += whole.height
        self._seconds.update(whole["ts"].unique())
