"""Databento's CSV files, raw or pretty, and the JSON files that come with a batch download."""

from collections.abc import Iterator, Sequence

import polars as pl

from firstprint.archive.files.probe import Header, Probe
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.siblings import without_repeated_prints
from firstprint.archive.formats.common.tables import first_rows, table_batches
from firstprint.archive.formats.databento.instruments import (
    Instruments,
    is_symbology_json,
    map_header,
    utc_day,
)
from firstprint.archive.formats.databento.schemas import (
    MARKETS,
    NO_PRICE,
    NO_SIZE,
    OPRA_PUBLISHERS,
    PRICE_SCALE,
    SCHEMAS,
    Schema,
    as_feed,
)
from firstprint.archive.raw import RawBatch, Spelling
from firstprint.archive.source import Part

_IDENTITY = ("ts_event", "rtype", "publisher_id", "instrument_id")
_COMMON = {
    name: name for name in ("ts_recv", "ts_event", "publisher_id", "instrument_id", "action", "symbol")
}
_TRADE = {"price": "price", "size": "size"}
_QUOTE = {"bid": "bid_px_00", "ask": "ask_px_00", "bid_size": "bid_sz_00", "ask_size": "ask_sz_00"}
_NULLS = (str(NO_PRICE), str(NO_SIZE))
_BATCH_KEYS = (b'"job_id"', b'"last_modified_date"')


class DatabentoCsv:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if map_header(probe) or is_symbology_json(probe) or _describes_batch(probe):
            return ()
        if (header := probe.header(*_IDENTITY)) is None:
            return None
        sample = first_rows(probe, header)
        if (schema := _schema(header, sample)) is None:
            return ()
        publishers = sample["publisher_id"]
        if publishers.is_empty():
            return schema.parts(probe.file, options="underlying" not in (probe.file.feed_hint or ""))
        options = publishers.cast(pl.Int64, strict=False).is_in(OPRA_PUBLISHERS).any()
        if not options and not publishers.is_in(list(MARKETS.as_set(context.settings))).any():
            raise UnrecognisedError(
                f"it is from Databento's publisher {publishers[0]}, not OPRA or a US stock market"
            )
        return schema.parts(probe.file, options=options)

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        header = probe.header(*_IDENTITY)
        assert header
        instruments = Instruments(part, probe, context)
        values = _TRADE if part.feed.endswith("trades") else _QUOTE

        def convert(rows: pl.DataFrame) -> pl.DataFrame:
            records = rows.with_columns(
                *(pl.when(~pl.col(name).is_in(_NULLS)).then(name) for name in values),
                pl.col("publisher_id", "instrument_id").str.strip_chars().cast(pl.Int64, strict=False),
                is_trade=pl.col("action").str.strip_chars() == "T",
            )
            rows = as_feed(records, part, context.settings)
            if rows["symbol"].has_nulls():
                day = pl.coalesce(utc_day(pl.col("ts_recv")), utc_day(pl.col("ts_event")))
                rows = rows.with_columns(utc_day=day)
            return instruments.with_symbols(rows)

        spelling = Spelling(PRICE_SCALE if _has_raw_prices(first_rows(probe, header)) else 1, time_zone="UTC")
        for raw in table_batches(probe, header, batch_rows, _COMMON | values, convert, spelling):
            yield without_repeated_prints(raw, part, context)


def _schema(header: Header, sample: pl.DataFrame) -> Schema | None:
    names = set(header.names)
    if sample.is_empty():  # only the columns can tell
        quotes = "cmbp-1" if "bid_pb_00" in names else "mbp-1" if "bid_px_00" in names else "trades"
        return SCHEMAS[quotes] if {"action", "price"} <= names else None
    rtypes = set(sample["rtype"])
    schema = next((schema for schema in SCHEMAS.values() if str(schema.rtype) in rtypes), None)
    if schema and schema.quotes and "action" in names and (sample["action"] == "T").all():
        # tbbo shares its record type with mbp-1.
        return SCHEMAS["tcbbo" if schema.consolidated else "tbbo"]
    return schema


def _has_raw_prices(sample: pl.DataFrame) -> bool:
    """Billionths, or dollars? Raw prices are whole numbers, huge unless 0, and never empty."""
    prices = pl.concat(sample[name] for name in ("price", "bid_px_00", "ask_px_00") if name in sample.columns)
    raw = prices.str.contains("^-?[0-9]{6,}$").sum()
    return raw > prices.str.contains("^$|[.]").sum()


def _describes_batch(probe: Probe) -> bool:
    start = probe.head.lstrip()[:400]
    return start[:1] in (b"{", b"[") and any(key in start for key in _BATCH_KEYS)


FORMAT = DatabentoCsv()
