"""Turning instrument ids, which change from day to day, into symbols."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.files.streams import byte_blocks, damaged
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.siblings import once_per_day, spelled_as_in_classes
from firstprint.archive.formats.common.tables import Tables, as_integer, chunks_of
from firstprint.archive.formats.databento import dbn
from firstprint.archive.formats.databento.tables import record_table
from firstprint.archive.formats.native.tables import Table
from firstprint.archive.raw import LINE, REJECT
from firstprint.archive.source import Part
from firstprint.errors import InputError
from firstprint.market.clock import DAY

DEFINITION, SYMBOL_MAPPING = 19, 22
# Where a record's symbol is, by DBN version.
_SYMBOL_FIELD = {
    DEFINITION: {1: (200, "S22"), 2: (200, "S71"), 3: (238, "S71")},
    SYMBOL_MAPPING: {1: (38, "S22"), 2: (89, "S71"), 3: (89, "S71")},
}
_ID, _SYMBOL = pl.col("instrument_id"), pl.col("symbol")
# A symbol holds from `start` up to `end`, in UTC days from the epoch. A null publisher is any.
_MAP = pl.Schema(
    {
        "instrument_id": pl.Int64,
        "symbol": pl.String,
        "start": pl.Int64,
        "end": pl.Int64,
        "publisher": pl.Int64,
    }
)


class Instruments:
    """The symbols for one file: from its own metadata, else from the day's definitions and symbol maps."""

    def __init__(self, part: Part, probe: Probe, context: Context) -> None:
        self._part, self._context = part, context
        self._own = _joined(list(_from_dbn(probe)) if dbn.is_dbn(probe) else [])
        self._tables: dict[tuple[int, tuple[int, ...]], pl.DataFrame] = {}

    def with_symbols(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `symbol` to rows that lack it. They have `instrument_id`, `publisher_id` and `utc_day`."""
        options = self._part.feed.startswith("opra")
        if "symbol" not in rows.columns:
            rows = rows.with_columns(symbol=pl.lit(None, pl.String))
        if rows["symbol"].has_nulls():
            publishers = () if options else tuple(rows["publisher_id"].drop_nulls().unique().sort())
            days = rows["utc_day"].drop_nulls().unique().sort()
            for day in days:
                table = self._table(day, publishers)
                if table.height:
                    place = (
                        table["instrument_id"].search_sorted(rows["instrument_id"]).clip(0, table.height - 1)
                    )
                    hit = (table["instrument_id"].gather(place) == rows["instrument_id"]) & (
                        rows["utc_day"] == day
                    )
                    rows = rows.with_columns(
                        _SYMBOL.fill_null(pl.when(hit).then(table["symbol"].gather(place)))
                    )
            self._refuse_unnamed(rows)
        return rows if options else spelled_as_in_classes(rows, self._context)

    def _table(self, day: int, publishers: tuple[int, ...]) -> pl.DataFrame:
        if (day, publishers) not in self._tables:
            known = self._own if self._own.height else _day_maps(self._context)
            if not self._own.height:  # ids are unique only within a dataset
                is_option = _SYMBOL.str.contains("[0-9]{6}[CP][0-9]{8}$")
                publisher = pl.col("publisher").is_in(publishers).fill_null(True)
                known = known.filter(~is_option & publisher if publishers else is_option)
            self._tables[day, publishers] = (
                known.filter(pl.col("start") <= day, pl.col("end") > day)
                .unique(["instrument_id", "symbol"])
                .unique("instrument_id", keep="none")
                .sort("instrument_id")
            )
        return self._tables[day, publishers]

    def _refuse_unnamed(self, rows: pl.DataFrame) -> None:
        unnamed = rows.filter(_SYMBOL.is_null(), pl.col(REJECT).is_null(), pl.col("utc_day").is_not_null())
        if "venue" in rows.columns:
            unnamed = unnamed.filter(pl.col("venue") != "other")
        for line, instrument in unnamed.head(1).select(LINE, _ID).rows():
            raise InputError(
                f"{self._part.file.name}, record {line}: instrument_id {instrument} has no sure symbol.",
                "Put that day's definition file or symbology.json beside it, or download with map_symbols.",
            )


def utc_day(stamp: pl.Expr) -> pl.Expr:
    """Days from the epoch, for a count of nanoseconds or what starts with an ISO date."""
    stamp = stamp.cast(pl.String)
    dated = stamp.str.head(10).str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)
    return pl.coalesce(stamp.cast(pl.Int64, strict=False) // DAY, dated)


def is_symbology_json(probe: Probe) -> bool:
    start = probe.head.lstrip()[:4096]
    return start.startswith(b"{") and b'"result"' in start and (b'"d0"' in start or b'"stype_in"' in start)


@once_per_day
def _day_maps(context: Context) -> pl.DataFrame:
    maps: list[pl.DataFrame] = []
    for file in context.files:
        probe = context.probe(file)
        with suppress(InputError):  # reported when that file is read; its ids are refused meanwhile
            if dbn.is_dbn(probe):
                maps += _from_dbn(probe)
            elif is_symbology_json(probe):
                maps.append(_from_json(probe))
            elif table := record_table(probe) or Tables(probe).having("instrument_id", "raw_symbol", "date"):
                maps += _from_table(table)
    return _joined(maps)


def _joined(maps: list[pl.DataFrame]) -> pl.DataFrame:
    whole = pl.concat([_MAP.to_frame(), *maps], how="diagonal_relaxed").select(*_MAP).cast(_MAP)
    # Padding is taken out here, once for each series, and not once for each quote.
    unpadded = _SYMBOL.str.replace(" +([0-9]{6}[CP][0-9]{8})$", "${1}")
    return whole.drop_nulls(["instrument_id", "symbol"]).with_columns(unpadded)


def _from_dbn(probe: Probe) -> Iterator[pl.DataFrame]:
    metadata = dbn.read_metadata(probe)
    yield _from_intervals(metadata.mappings, "symbol", "start_date", "end_date")
    if metadata.schema is not None and str(metadata.schema) != "definition":
        return
    for run in dbn.runs(probe):
        if run.rtype in _SYMBOL_FIELD:
            defined = run.rtype == DEFINITION
            fields = dbn.HEADER | {"symbol": _SYMBOL_FIELD[run.rtype][metadata.version]}
            day = pl.col("ts_recv") // DAY
            yield dbn.frame([run], fields | {"ts_recv": (16, "<i8")}, probe.file).select(
                _ID,
                _SYMBOL,
                start=day if defined else pl.lit(0),
                end=day + 1 if defined else pl.lit(2**31),
                publisher=pl.col("publisher_id") if defined else pl.lit(None),
            )


def _from_json(probe: Probe) -> pl.DataFrame:
    try:
        return _from_intervals(json.loads(b"".join(byte_blocks(probe.file)))["result"], "s", "d0", "d1")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise damaged(probe.file, error) from None


def _from_intervals(mappings: Mapping[str, Sequence[Any]], other: str, start: str, end: str) -> pl.DataFrame:
    rows = [
        (key, str(at[other]), str(at[start]), str(at[end])) for key, ats in mappings.items() for at in ats
    ]
    pairs = pl.DataFrame(
        rows, schema=dict.fromkeys(("key", "other", "start", "end"), pl.String), orient="row"
    )
    # A request may map symbols to ids, or ids to symbols.
    to_id = pl.col("other").str.contains("^[0-9]+$")
    return pairs.filter(pl.col("other") != "").select(
        utc_day(pl.col("start")).alias("start"),
        utc_day(pl.col("end")).alias("end"),
        instrument_id=pl.when(to_id).then("other").otherwise("key").cast(pl.Int64, strict=False),
        symbol=pl.when(to_id).then("key").otherwise("other"),
    )


def _from_table(table: Table) -> Iterator[pl.DataFrame]:
    """From definitions, a symbology.csv, or a live session's mappings, which hold while it lasts."""
    if {"raw_symbol", "stype_out_symbol"}.isdisjoint(table.names):
        return
    stamp = next(name for name in ("ts_recv", "ts_event", "date") if name in table.names)
    columns = ["instrument_id", "raw_symbol", "stype_out_symbol", "publisher_id", stamp]
    day, is_live = utc_day(pl.col(stamp)), pl.col("stype_out_symbol").is_not_null()
    for chunk in chunks_of(table, columns, 500_000):
        rows = chunk.rows.filter(pl.col(REJECT).is_null())
        yield rows.select(
            as_integer(rows["instrument_id"]),
            symbol=pl.coalesce("stype_out_symbol", "raw_symbol"),
            start=pl.when(is_live).then(0).otherwise(day),
            end=pl.when(is_live).then(2**31).otherwise(day + 1),
            publisher=pl.when(~is_live).then(as_integer(rows["publisher_id"])),
        )
