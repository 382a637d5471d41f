"""The one step from any format's raw rows to a typed batch, with every row accounted for."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from firstprint.archive.raw import LINE, REJECT, RawBatch, Spelling
from firstprint.archive.rejecting import Fault, rejected_rows
from firstprint.archive.source import Batch, Part
from firstprint.archive.typed.columns import read_column, requirement
from firstprint.archive.typed.words import is_blank, is_other_venue
from firstprint.errors import InputError
from firstprint.market.feeds import FEEDS, OPRA_TRADES, ORDERS, SYMBOL, VENUE, Feed
from firstprint.market.records import REJECTED_ROWS
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.market.tables import Column, Kind

_EVENT = pl.col("event")
_FILL = (_EVENT == "fill") | (_EVENT == "auction_fill")
_SIZED = (_EVENT == "new") | (_EVENT == "replace") | _FILL
# When an order event needs a column that other events may leave empty.
_ORDER_NEEDS = {
    "side": _SIZED,
    "type": _EVENT == "new",
    "price": _FILL | ((_EVENT == "new") & (pl.col("type") != "market")),
    "quantity": _SIZED,
}


def load_batch(raw: RawBatch, part: Part, day: date) -> Batch:
    """Raises InputError for a bad row that is reference data, or is about nothing that can be named."""
    feed = FEEDS[part.feed]
    source = _source_columns(raw.rows, feed, part)
    read = {each.name: read_column(source[each.name], each, raw.spelling, day) for each in feed.columns}
    typed = pl.DataFrame({**read, LINE: source[LINE]}).rechunk()
    filtered = raw.filtered
    if VENUE in feed.columns and typed["venue"].has_nulls():
        elsewhere = is_other_venue(source["venue"], any_name=feed is OPRA_TRADES)
        ours = typed["venue"].is_not_null() | ~elsewhere | source[REJECT].is_not_null()
        source, typed, filtered = source.filter(ours), typed.filter(ours), filtered + int((~ours).sum())
    rejected = REJECTED_ROWS.empty()
    if faults := [fault for fault in _faults(source, typed, feed, raw.spelling) if fault.rows.any()]:
        bad = pl.select(pl.any_horizontal(fault.rows for fault in faults)).to_series().fill_null(False)
        faults = [fault.among(bad) for fault in faults]
        rejected = rejected_rows(source.filter(bad), typed.filter(bad), faults, raw, part)
        typed = typed.filter(~bad)
    return Batch(_finish(typed, feed, part), rejected, filtered, raw.unknown)


def _source_columns(rows: pl.DataFrame, feed: Feed, part: Part) -> pl.DataFrame:
    def column(name: str) -> pl.Series:
        dtype = rows.schema.get(name, pl.Null())
        if dtype.is_nested() or dtype == pl.Duration:
            raise InputError(
                f"{part.file.name}: the column {name} holds {dtype}, which is not read.",
                "Export it as text or numbers.",
            )
        if dtype == pl.Null:
            return pl.Series(dtype=pl.String).clear(rows.height)
        return rows[name].cast(pl.String, strict=False) if dtype == pl.Binary else rows[name]

    names = (*(each.name for each in feed.columns), REJECT)
    return pl.DataFrame({**{name: column(name) for name in names}, LINE: rows[LINE].cast(pl.Int64)})


def _faults(source: pl.DataFrame, typed: pl.DataFrame, feed: Feed, spelling: Spelling) -> Iterator[Fault]:
    """What can be wrong with a row, most telling first. A column with no nulls costs nothing."""
    yield Fault(REJECT, source[REJECT].is_not_null(), "")
    for column in feed.columns:
        given, read = source[column.name], typed[column.name]
        if read.null_count() > given.null_count():
            unread = read.is_null() & ~is_blank(given)
            yield Fault(column.name, unread, f"is not {requirement(column, spelling)}", shows_value=True)
        if read.has_nulls() and not column.nullable:
            yield Fault(column.name, read.is_null(), "is empty")
    if feed is ORDERS:
        for name, needed in _ORDER_NEEDS.items():
            if typed[name].has_nulls():
                missing = typed.select(needed & pl.col(name).is_null()).to_series()
                yield Fault(name, missing, "is empty, and this event needs it")


def _finish(typed: pl.DataFrame, feed: Feed, part: Part) -> pl.DataFrame:
    def finished(column: Column) -> pl.Expr:
        value = pl.col(column.name)
        if column.default is not None:
            return value.fill_null(column.default == "true" if column.kind is Kind.FLAG else column.default)
        return pl.when(value != 0).then(value) if column.name in ("bid", "ask") else value

    root = [pl.col("symbol").str.head(-OSI_TAIL_LENGTH).alias("root")] if SYMBOL in feed.columns else []
    file = pl.repeat(part.file.name, typed.height, dtype=pl.String).alias("file")
    return typed.select(*map(finished, feed.columns), *root, file, LINE)
