"""Databento's binary files."""

from collections import deque
from collections.abc import Iterator, Sequence

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.siblings import without_repeated_prints
from firstprint.archive.formats.databento import dbn
from firstprint.archive.formats.databento.instruments import Instruments
from firstprint.archive.formats.databento.schemas import (
    MARKETS,
    NO_PRICE,
    NO_SIZE,
    PRICE_SCALE,
    SCHEMAS,
    Schema,
    as_feed,
    schema_of,
)
from firstprint.archive.raw import REJECT, RawBatch, Spelling
from firstprint.archive.source import Part
from firstprint.market.clock import DAY

# These fields are at the same offsets in every schema that has them, and in every version.
_COMMON = dbn.HEADER | {"ts_event": (8, "<i8"), "action": (28, "u1"), "ts_recv": (32, "<i8")}
_TRADE = _COMMON | {"price": (16, "<i8"), "size": (24, "<u4")}
_QUOTE = _COMMON | {"bid": (48, "<i8"), "ask": (56, "<i8"), "bid_size": (64, "<u4"), "ask_size": (68, "<u4")}
_NULLS = dict.fromkeys(("price", "bid", "ask"), NO_PRICE) | dict.fromkeys(
    ("size", "bid_size", "ask_size"), NO_SIZE
)
_RECORD_BYTES = 80
_BLOCK_BYTES = (4096, 2**25)


class DatabentoDbn:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if not dbn.is_dbn(probe):
            return None
        metadata = dbn.read_metadata(probe)
        if metadata.schema is None:
            held = {run.rtype for run in dbn.runs(probe)}
            schema = next((schema for schema in SCHEMAS.values() if schema.rtype in held), None)
        else:
            schema = SCHEMAS.get(str(metadata.schema))
        if schema is None:
            if str(metadata.schema) == "definition":  # no part will read it, and a cut must not go unseen
                deque(dbn.runs(probe), maxlen=0)
            return ()
        options = metadata.dataset.startswith("OPRA")
        if not options and not _is_of_stocks(probe, schema, context):
            raise UnrecognisedError(
                f"it is from Databento's {metadata.dataset}, not OPRA or a US stock market"
            )
        return schema.parts(probe.file, options=options)

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        instruments = Instruments(part, probe, context)
        spelling = Spelling(price_scale=PRICE_SCALE)
        for records, others in _records(part, probe, batch_rows):
            rows = instruments.with_symbols(as_feed(records, part, context.settings))
            raw = RawBatch(rows, spelling, filtered=others + records.height - rows.height)
            yield without_repeated_prints(raw, part, context)


def _is_of_stocks(probe: Probe, schema: Schema, context: Context) -> bool:
    first = next((run for run in dbn.runs(probe, _BLOCK_BYTES[0]) if run.rtype == schema.rtype), None)
    if first is None:
        return True
    publishers = first.frame(dbn.HEADER, probe.file)["publisher_id"].cast(pl.String)
    return publishers.is_in(list(MARKETS.as_set(context.settings))).any()


def _records(part: Part, probe: Probe, batch_rows: int) -> Iterator[tuple[pl.DataFrame, int]]:
    """Batches of the schema's records, each with the number of other records passed over."""
    fields = _TRADE if part.feed.endswith("trades") else _QUOTE
    rtype, others = schema_of(part).rtype, 0
    held = [dbn.Run(rtype, _RECORD_BYTES, 1, memoryview(b"")).frame(fields, probe.file)]
    count = 0
    block_bytes = min(max(batch_rows * _RECORD_BYTES, _BLOCK_BYTES[0]), _BLOCK_BYTES[1])
    for run in dbn.runs(probe, block_bytes):
        if run.rtype != rtype:
            others += len(run)
            continue
        held.append(run.frame(fields, probe.file))
        count += len(run)
        if count * _RECORD_BYTES * 2 >= block_bytes:
            for records in _tidy(held).iter_slices(batch_rows):
                yield records, others
                others = 0
            held, count = [held[0]], 0
    rest = _tidy(held)
    for records in list(rest.iter_slices(batch_rows)) or [rest]:
        yield records, others
        others = 0


def _tidy(frames: list[pl.DataFrame]) -> pl.DataFrame:
    records = pl.concat(frames, rechunk=len(frames) > 2)
    return records.with_columns(
        *(
            pl.when(pl.col(name) != null).then(name)
            for name, null in _NULLS.items()
            if name in records.columns
        ),
        pl.col("instrument_id").cast(pl.Int64),
        pl.lit(None, pl.String).alias(REJECT),
        is_trade=pl.col("action") == ord("T"),
        utc_day=pl.max_horizontal("ts_recv", pl.when(pl.col("ts_recv") < 0).then("ts_event")) // DAY,
    )


FORMAT = DatabentoDbn()
