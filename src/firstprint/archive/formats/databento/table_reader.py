"""Databento's CSV, JSON and Parquet files, raw or pretty, and the files that come with a batch download."""

from collections.abc import Iterator, Sequence

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.conversion import OnePass, PartBatches, table_batches
from firstprint.archive.formats.common.tables import Tables, as_integer, chunks_of
from firstprint.archive.formats.databento.conversion import Records
from firstprint.archive.formats.databento.instruments import Instruments, is_symbology_json, utc_day
from firstprint.archive.formats.databento.schemas import (
    NO_PRICE,
    NO_SIZE,
    PRICE_SCALE,
    RTYPES,
    VENUES,
    Holdings,
    check_stock_publishers,
    holdings_of,
    parts_of,
    schemas_of,
)
from firstprint.archive.formats.databento.tables import IDENTITY, record_table
from firstprint.archive.formats.native.tables import Table
from firstprint.archive.raw import REJECT, Spelling
from firstprint.archive.source import Part

_COMMON = {name: name for name in (*IDENTITY, "ts_recv", "action", "symbol")}
_TRADE = {"price": "price", "size": "size"}
_QUOTE = {"bid": "bid_px_00", "ask": "ask_px_00", "bid_size": "bid_sz_00", "ask_size": "ask_sz_00"}
_PRICES = ("price", "bid_px_00", "ask_px_00")
_BATCH_KEYS = (b'"job_id"', b'"last_modified_date"')
_SAMPLE_ROWS, _SURVEY_ROWS = 2_000, 200_000


class DatabentoTable(OnePass):
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if (table := record_table(probe)) is None:
            is_map = Tables(probe).having("instrument_id", "raw_symbol", "date") or is_symbology_json(probe)
            return () if is_map or _describes_batch(probe) else None
        if (first := next(_records(table, _SAMPLE_ROWS), None)) is None:
            options = "underlying" not in (probe.file.feed_hint or "")
            return parts_of(probe.file, _by_columns(table), context.settings, options=options)
        if first["rtype"].is_null().all():
            raise UnrecognisedError("it has Databento's columns, but rtype is not a number")
        if (sample := _market_sample(table)) is None:
            return ()
        publishers = sample["publisher_id"].cast(pl.String)
        options = publishers.is_in(list(VENUES.as_set(context.settings))).any()
        if not options:
            check_stock_publishers(publishers, f"publisher {publishers[0]}", context.settings)
        return parts_of(probe.file, _holdings(table), context.settings, options=options)

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches:
        table, instruments = record_table(probe), Instruments(parts[0], probe, context)
        assert table
        holdings = _holdings(table) if any(len(schemas_of(part)) > 1 for part in parts) else {}
        spelling = Spelling(PRICE_SCALE if _has_raw_prices(_market_sample(table)) else 1, time_zone="UTC")
        conversions = [
            _Rows(part, context, instruments, holdings, spelling, _COMMON | _values(part)) for part in parts
        ]
        return table_batches(table, conversions, batch_rows)


class _Rows(Records):
    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = _typed(rows).with_columns(_without_nulls(rows[name]) for name in _values(self.part))
        if rows["symbol"].has_nulls():
            rows = rows.with_columns(
                utc_day=pl.coalesce(utc_day(pl.col("ts_recv")), utc_day(pl.col("ts_event")))
            )
        return super().convert(rows)


def _values(part: Part) -> dict[str, str]:
    return _TRADE if part.feed.endswith("trades") else _QUOTE


def _typed(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        *(as_integer(rows[name]) for name in ("rtype", "publisher_id", "instrument_id")),
        is_trade=pl.col("action").cast(pl.String).str.strip_chars() == "T",
    )


def _without_nulls(values: pl.Series) -> pl.Expr:
    null = NO_SIZE if values.name.endswith("size") else NO_PRICE
    value = pl.col(values.name)
    if values.dtype.is_integer():
        return pl.when(value.cast(pl.Int64, strict=False).ne_missing(null)).then(value)
    return pl.when(value != str(null)).then(value) if values.dtype == pl.String else value


def _records(table: Table, batch_rows: int) -> Iterator[pl.DataFrame]:
    for chunk in chunks_of(table, [*IDENTITY, "action", *_PRICES], batch_rows):
        if (rows := chunk.rows.filter(pl.col(REJECT).is_null())).height:
            yield _typed(rows)


def _market_sample(table: Table) -> pl.DataFrame | None:
    """The first quotes and trades. Only JSON can mix them with a live session's other records."""
    for records in _records(table, _SAMPLE_ROWS):
        if (sample := records.filter(pl.col("rtype").is_in(RTYPES))).height:
            return sample
        if table.kind != "jsonl":
            break
    return None


def _holdings(table: Table) -> Holdings:
    first = next(_records(table, _SAMPLE_ROWS))
    is_mixed = first["rtype"].n_unique() > 1 or not first["rtype"].is_in(RTYPES).all()
    return holdings_of(_records(table, _SURVEY_ROWS) if is_mixed else [first])


def _by_columns(table: Table) -> list[str]:
    """The schema of a file with no records."""
    names = set(table.names)
    quotes = "cmbp-1" if "bid_pb_00" in names else "mbp-1" if "bid_px_00" in names else "trades"
    return [quotes] if {"action", "price"} <= names else []


def _has_raw_prices(sample: pl.DataFrame | None) -> bool:
    """Billionths, or dollars? Raw prices are whole numbers, huge unless 0."""
    if sample is None:
        return False
    prices = pl.concat(sample[name].cast(pl.String) for name in _PRICES)
    return prices.str.contains("^-?[0-9]{6,}$").sum() > prices.str.contains("[.]").sum()


def _describes_batch(probe: Probe) -> bool:
    start = probe.head.lstrip()[:400]
    return start[:1] in (b"{", b"[") and any(key in start for key in _BATCH_KEYS)


FORMAT = DatabentoTable()
