"""Databento's binary files: one schema from the historical service, or several in a live capture."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.conversion import OnePass, PartBatches
from firstprint.archive.formats.common.siblings import once_per_day
from firstprint.archive.formats.databento import dbn
from firstprint.archive.formats.databento.conversion import Records
from firstprint.archive.formats.databento.instruments import Instruments
from firstprint.archive.formats.databento.schemas import (
    NO_PRICE,
    NO_SIZE,
    PRICE_SCALE,
    RTYPES,
    SCHEMAS,
    Holdings,
    check_stock_publishers,
    holdings_of,
    parts_of,
    schemas_of,
)
from firstprint.archive.raw import LINE, REJECT, Spelling
from firstprint.archive.source import Part, SourceFile
from firstprint.market.clock import DAY

# These fields are at the same offsets in every schema that has them, and in every version.
_COMMON = dbn.HEADER | {
    "rtype": (1, "u1"),
    "ts_event": (8, "<i8"),
    "action": (28, "u1"),
    "ts_recv": (32, "<i8"),
}
_TRADE = {"price": (16, "<i8"), "size": (24, "<u4")}
_QUOTE = {"bid": (48, "<i8"), "ask": (56, "<i8"), "bid_size": (64, "<u4"), "ask_size": (68, "<u4")}
_NULLS = {name: NO_SIZE if name.endswith("size") else NO_PRICE for name in _TRADE | _QUOTE}
_RECORD_BYTES = 80
_BLOCK_BYTES = (4096, 2**25)
_SURVEY_ROWS = 200_000

_FieldsByType = dict[int, dbn.Fields]


class DatabentoDbn(OnePass):
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if not dbn.is_dbn(probe):
            return None
        metadata = dbn.read_metadata(probe)
        named = SCHEMAS.keys() & {str(metadata.schema)}
        held: Collection[str] = _holdings(context, probe.file) if metadata.schema is None else named
        if str(metadata.schema) == "definition":  # no part will read it, and a cut must not go unseen
            deque(dbn.runs(probe), maxlen=0)
        options = metadata.dataset.startswith("OPRA")
        if held and not options:
            _check_stocks(probe, metadata.dataset, context)
        return parts_of(probe.file, held, context.settings, options=options)

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches:
        instruments, spelling = Instruments(parts[0], probe, context), Spelling(price_scale=PRICE_SCALE)
        holdings = _holdings(context, probe.file) if any(len(schemas_of(part)) > 1 for part in parts) else {}
        conversions = [Records(part, context, instruments, holdings, spelling) for part in parts]
        fields: _FieldsByType = defaultdict(lambda: dict(_COMMON))
        for part in parts:
            for schema in schemas_of(part):
                fields[schema.rtype] |= _TRADE if part.feed.endswith("trades") else _QUOTE
        for records, others in _records(probe, dict(fields), batch_rows):
            for conversion in conversions:
                raw = conversion.batch(records)
                yield conversion.part, replace(raw, filtered=raw.filtered + others)


@once_per_day
def _holdings(context: Context, file: SourceFile) -> Holdings:
    batches = _records(context.probe(file), dict.fromkeys(RTYPES, _COMMON), _SURVEY_ROWS)
    return holdings_of(records for records, _ in batches)


def _check_stocks(probe: Probe, dataset: str, context: Context) -> None:
    if first := next((run for run in dbn.runs(probe, _BLOCK_BYTES[0]) if run.rtype in RTYPES), None):
        publishers = dbn.frame([first], dbn.HEADER, probe.file)["publisher_id"].cast(pl.String)
        check_stock_publishers(publishers, dataset, context.settings)


def _records(probe: Probe, fields: _FieldsByType, batch_rows: int) -> Iterator[tuple[pl.DataFrame, int]]:
    """Batches of the records of those types, each with the number of other records passed over."""
    block_bytes = min(max(batch_rows * _RECORD_BYTES, _BLOCK_BYTES[0]), _BLOCK_BYTES[1])
    held: list[dbn.Run] = []
    count = others = 0
    for run in dbn.runs(probe, block_bytes):
        if run.rtype not in fields:
            others += len(run)
            continue
        held.append(run)
        count += len(run)
        if count * _RECORD_BYTES * 2 >= block_bytes:
            for records in _tidy(held, fields, probe.file).iter_slices(batch_rows):
                yield records, others
                others = 0
            held, count = [], 0
    rest = _tidy(held, fields, probe.file)
    for records in list(rest.iter_slices(batch_rows)) or [rest]:
        yield records, others
        others = 0


def _tidy(runs: list[dbn.Run], fields: _FieldsByType, file: SourceFile) -> pl.DataFrame:
    alike: dict[tuple[int, int], list[dbn.Run]] = defaultdict(list)
    for run in runs:
        alike[run.rtype, run.length].append(run)
    every_field = {name: place for each in fields.values() for name, place in each.items()}
    frames = [dbn.frame(each, fields[rtype], file) for (rtype, _), each in alike.items()]
    none = dbn.frame([dbn.Run(0, _RECORD_BYTES, 1, memoryview(b""))], every_field, file)
    records = pl.concat([none, *frames], how="diagonal", rechunk=len(frames) > 1)
    return (records.sort(LINE) if len(frames) > 1 else records).with_columns(
        *(pl.when(pl.col(name) != null).then(name) for name, null in _NULLS.items() if name in every_field),
        pl.col("instrument_id").cast(pl.Int64),
        pl.lit(None, pl.String).alias(REJECT),
        is_trade=pl.col("action") == ord("T"),
        utc_day=pl.max_horizontal("ts_recv", pl.when(pl.col("ts_recv") < 0).then("ts_event")) // DAY,
    )


FORMAT = DatabentoDbn()
