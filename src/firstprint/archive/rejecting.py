"""What becomes of a row that cannot be read: it is tied to its subject, or it fails the day."""

from dataclasses import dataclass, replace

import polars as pl

from firstprint.archive.files.splitting import is_remark
from firstprint.archive.files.streams import ends_mid_row
from firstprint.archive.limits import MAX_TEXT_LENGTH
from firstprint.archive.raw import LINE, REJECT, RawBatch
from firstprint.archive.source import Part
from firstprint.archive.typed.symbols import IN_TEXT, read_symbols
from firstprint.errors import InputError
from firstprint.market.feeds import CROSSES, FEEDS, Feed, Subject
from firstprint.market.records import REJECTED_ROWS

_SHOWN_LENGTH = 60
_TIE_COLUMNS = ("symbol", "cross_id")
_ABOUT = {Subject.SERIES: "series", Subject.STOCK: "stock", Subject.CROSS: "cross"}


@dataclass(frozen=True)
class Fault:
    column: str
    rows: pl.Series  # whether each row has it
    problem: str
    shows_value: bool = False

    def among(self, kept: pl.Series) -> "Fault":
        return replace(self, rows=self.rows.filter(kept))

    def reason(self) -> pl.Expr:
        if self.column == REJECT:
            return pl.col(REJECT)
        value = pl.col(self.column).cast(pl.String).str.slice(0, _SHOWN_LENGTH)
        shown = [pl.lit("'"), value, pl.lit("' ")] if self.shows_value else []
        return pl.when(self.rows).then(pl.concat_str(pl.lit(f"{self.column} "), *shown, pl.lit(self.problem)))


def rejected_rows(
    source: pl.DataFrame, typed: pl.DataFrame, faults: list[Fault], raw: RawBatch, part: Part
) -> pl.DataFrame:
    """The bad rows as REJECTED_ROWS, less comments and trailers, which are not rows."""
    feed = FEEDS[part.feed]
    # A row that fails the day for want of a subject should name that column.
    faults = sorted(faults, key=lambda fault: (fault.column != REJECT, fault.column not in _TIE_COLUMNS))
    values = pl.concat_str(pl.exclude(LINE, REJECT).cast(pl.String).fill_null(""), separator=",")
    rows = source.select(
        LINE,
        text=raw.original(source[LINE]) if raw.original else values,
        reason=pl.coalesce(fault.reason() for fault in faults),
        column=pl.coalesce(pl.when(fault.rows).then(pl.lit(fault.column)) for fault in faults),
    )
    rows = rows.hstack(_subjects(typed, rows["text"], source[REJECT].is_not_null(), feed))
    rows = rows.filter(~is_remark(pl.col("text")))
    if raw.open_end and raw.open_end in rows.tail(1).select(LINE, "column").rows():
        raise ends_mid_row(part.file, raw.open_end[0])
    for line, text, reason in rows.filter(~pl.col("tied")).head(1).select(LINE, "text", "reason").rows():
        raise _day_fails(part, line, text, reason)
    return REJECTED_ROWS.conform(
        rows.with_columns(
            pl.col("text").str.slice(0, MAX_TEXT_LENGTH), feed=pl.lit(feed.name), file=pl.lit(part.file.name)
        )
    )


def _subjects(typed: pl.DataFrame, text: pl.Series, misshapen: pl.Series, feed: Feed) -> pl.DataFrame:
    """Columns venue, symbol, subject_id and tied. A misshapen row's fields may be in the wrong columns."""

    def known(*names: str) -> pl.Expr:
        found = next((name for name in names if name in typed.columns), None)
        return pl.col(found).cast(pl.String) if found else pl.lit(None, pl.String)

    venue, symbol, subject_id = known("venue"), known("symbol"), known("fill_id", "cross_id")
    sound = ~pl.lit(misshapen)
    match feed.subject:
        case Subject.SERIES:
            # Two rows that ran together hold two symbols, and perhaps two venues.
            found = text.str.extract_all(IN_TEXT)
            several = pl.lit(found.list.n_unique() > 1)
            first = pl.lit(read_symbols(found.list.first()))
            venue = pl.when(sound | pl.lit(found.list.len() <= 1)).then(venue)
            in_place = sound | symbol.is_not_null()
            subject_id = pl.when(in_place).then(subject_id)
            symbol = pl.when(sound).then(symbol).when(~several).then(pl.coalesce(symbol, first))
            tied = symbol.is_not_null() | (subject_id.is_not_null() & sound & (feed is CROSSES))
        case Subject.STOCK:
            tied = symbol.is_not_null() & (
                sound | (pl.col("ts").is_not_null() & symbol.str.contains("^[A-Z]"))
            )
            tied = tied | (sound & subject_id.is_not_null())
        case Subject.CROSS:
            tied = subject_id.is_not_null() & (sound | pl.col("side").is_not_null())
        case Subject.REFERENCE:
            tied = pl.lit(False)
    subjects = {"venue": venue, "symbol": symbol, "subject_id": subject_id, "tied": tied.fill_null(False)}
    return typed.with_columns(**subjects).select(*subjects)


def _day_fails(part: Part, line: int, text: str, reason: str) -> InputError:
    about = _ABOUT.get(FEEDS[part.feed].subject)
    why = f"The row cannot be tied to a {about}" if about else "Reference data must be read in full"
    return InputError(
        f"{part.file.name}, line {line}: {reason}. {why}, so the day is not judged. The row: {text[:200]!r}.",
        "Correct the row, or have the file delivered again, then repeat the run.",
    )
