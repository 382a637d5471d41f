"""What reading one file needs to know of the day's others."""

import weakref
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import polars as pl

from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.codes import without
from firstprint.archive.formats.common.tables import each_distinct
from firstprint.archive.raw import RawBatch
from firstprint.archive.reading import DayArchive, recognise
from firstprint.archive.source import Part
from firstprint.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Formats whose prints ride along with quotes. A user who also has a file of trades holds each print twice.
_PRINTS_BESIDE_QUOTES = {
    "thetadata trade_quote": 1,
    "thetadata trade greeks": 2,
    "databento tcbbo": 1,
    "databento tbbo": 2,
    "databento cmbp-1": 3,
    "databento mbp-1": 4,
}
_TICKER_KEY = pl.first().str.strip_chars().str.replace_all("[ ./-]", ".")


def once_per_day(function: _Function) -> _Function:
    """Remember a function of a context, and of further hashable arguments, while that context lives."""
    known: dict[int, dict[Hashable, Any]] = {}

    @wraps(function)
    def remembering(context: Context, *arguments: Hashable) -> Any:
        if id(context) not in known:
            known[id(context)] = {}
            weakref.finalize(context, known.pop, id(context), None)
        results = known[id(context)]
        if arguments not in results:
            results[arguments] = function(context, *arguments)
        return results[arguments]

    return cast(_Function, remembering)


@once_per_day
def day_parts(context: Context) -> dict[Part, str]:
    """Every part of the day, and the module that reads it. A bad file is reported when it is read."""
    readers: dict[Part, str] = {}
    for file in context.files:
        with suppress(UnrecognisedError, InputError):
            reader, parts = recognise(file, context)
            readers.update(dict.fromkeys(parts, reader))
    return readers


@once_per_day
def values_in(context: Context, parts: tuple[Part, ...], column: str) -> pl.Series:
    """The distinct values of a column in other parts."""
    archive = DayArchive(context, day_parts(context), (), ())
    values = [pl.Series(column, [], pl.String)]
    for part in parts:
        with suppress(InputError):
            values += [batch.rows[column].unique() for batch in archive.batches(part)]
    return pl.concat(values).unique().sort()


def in_classes(context: Context, column: str) -> pl.Series:
    return values_in(context, tuple(part for part in day_parts(context) if part.feed == "classes"), column)


def without_repeated_prints(raw: RawBatch, part: Part, context: Context) -> RawBatch:
    """Leave the prints of a series to a file that is meant for trades, if one has that series."""
    rank = _rank(part)
    if part.feed != "opra_trades" or not rank:
        return raw
    better = (p for p in day_parts(context) if _rank(p) < rank)
    covered = values_in(context, tuple(p for p in better if p.feed == part.feed), "symbol")
    bare = covered.str.replace_all(".", "", literal=True)
    rows = without(
        raw.rows, pl.col("symbol").cast(pl.String).str.replace_all("[ .]", "").is_in(bare.implode())
    )
    return replace(raw, rows=rows, filtered=raw.filtered + raw.rows.height - rows.height)


def _rank(part: Part) -> int:
    """A live capture is named for its schemas, with the least fit last: databento trades+cmbp-1."""
    vendor, _, kinds = part.format.partition(" ")
    return _PRINTS_BESIDE_QUOTES.get(f"{vendor} {kinds.rpartition('+')[2]}", 0)


def spelled_as_in_classes(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """One vendor's BRK B is another's BRK.B: use the spelling by which the classes name their underlying."""
    underlyings = in_classes(context, "underlying").to_frame()
    spellings = dict(underlyings.select(_TICKER_KEY, spelled=pl.first()).rows())
    respelled = _TICKER_KEY.replace_strict(spellings, default=pl.first(), return_dtype=pl.String)
    return rows.with_columns(each_distinct(rows["symbol"], respelled))
