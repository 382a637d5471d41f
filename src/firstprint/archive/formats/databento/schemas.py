"""Databento's publishers and schemas, and the feeds that each schema holds."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import polars as pl

from firstprint.archive.formats.base import UnrecognisedError
from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, meaning
from firstprint.archive.formats.common.naming import holds_samples
from firstprint.archive.source import Part, SourceFile
from firstprint.settings import Settings

Holdings = dict[str, set[int]]  # the instruments that a file has in each schema

PRICE_SCALE = 10**9
NO_PRICE = 2**63 - 1
NO_SIZE = 2**32 - 1

OPRA_CONSOLIDATED = 30
VENUES = CodeTable(
    "databento_venues", meaning("other", range(20, 38), 61, 108, 109) | {"29": "ARCO", "20": "AMXO"}, "other"
)
_STOCK_PUBLISHERS = {
    "ARCX": (43, 79, 123),
    "BATS": (5, 71, 129),
    "BATY": (6, 72, 128),
    "EDGA": (7, 73, 118),
    "EDGX": (8, 74, 119),
    "EPRL": (16, 42, 51, 65, 116),
    "FINC": (18, 56, 70, 83, 132),
    "FINN": (17, 54, 68, 82, 130),
    "FINY": (19, 55, 69, 131),
    "IEXG": (38, 41, 50, 64, 126),
    "LTSE": (80, 120),
    "MEMX": (15, 77, 125),
    "OCEA": (107,),
    "XASE": (11, 78, 111),
    "XBOS": (3, 75, 86, 88, 112),
    "XCHI": (12, 39, 48, 62, 121),
    "XCIS": (10, 13, 14, 40, 49, 63, 91, 113),
    "XNAS": (2, 46, 47, 52, 66, 81, 124),
    "XNYS": (9, 44, 45, 53, 67, 92, 122),
    "XPSX": (4, 76, 87, 89, 127),
    "consolidated": (59, 60, 90, 93, 94, 95, 96, 134),
}
MARKETS = CodeTable(
    "databento_markets", {str(n): mic for mic, ids in _STOCK_PUBLISHERS.items() for n in ids}, NO_MARKET
)


@dataclass(frozen=True)
class Schema:
    name: str
    rtype: int
    trades: bool = True
    quotes: bool = True
    consolidated: bool = True  # else each row is its publisher's own quote
    at_trades: bool = False

    @property
    def at_intervals(self) -> bool:
        return not self.trades

    @property
    def is_sampled(self) -> bool:
        return self.at_trades or self.at_intervals

    def feeds(self, *, options: bool) -> list[str]:
        feeds = ["opra_trades" if options else "underlying_trades"] if self.trades else []
        if self.quotes and options:
            feeds.append("opra_quotes")
        elif self.quotes and not self.at_intervals:  # a trigger timed to the second would accuse wrongly
            feeds.append("underlying_quotes")
            feeds += [] if self.is_sampled or self.consolidated else ["equity_quotes"]
        return feeds


# In the order of preference, for a live capture that has an instrument's quotes in several.
SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema("cmbp-1", 177),
        Schema("mbp-1", 1, consolidated=False),
        Schema("tcbbo", 194, at_trades=True),
        Schema("tbbo", 1, consolidated=False, at_trades=True),
        Schema("trades", 0, quotes=False),
        Schema("cbbo-1s", 192, trades=False),
        Schema("cbbo-1m", 193, trades=False),
        Schema("bbo-1s", 195, trades=False, consolidated=False),
        Schema("bbo-1m", 196, trades=False, consolidated=False),
    )
}


RTYPES = sorted({schema.rtype for schema in SCHEMAS.values()})


def parts_of(file: SourceFile, names: Collection[str], settings: Settings, *, options: bool) -> list[Part]:
    """One part for each feed in those schemas. Where there is every quote, samples are passed over."""
    sources: dict[str, list[Schema]] = defaultdict(list)
    for schema in (SCHEMAS[name] for name in SCHEMAS if name in names):
        for feed in schema.feeds(options=options):
            sources[feed].append(schema)
    parts = []
    for feed, held in sources.items():
        if feed.endswith("trades"):
            schemas = sorted(held, key=lambda schema: (schema.quotes, not schema.at_trades))
        else:
            schemas = [schema for schema in held if not schema.is_sampled] or held
        sampled = feed.endswith("quotes") and (schemas[0].is_sampled or holds_samples(file, feed, settings))
        name = "databento " + "+".join(schema.name for schema in schemas)
        parts.append(Part(file, feed, name, sampled=sampled, no_conditions=feed == "opra_trades"))
    return parts


def schemas_of(part: Part) -> list[Schema]:
    return [SCHEMAS[name] for name in part.format.removeprefix("databento ").split("+")]


def holdings_of(batches: Iterable[pl.DataFrame]) -> Holdings:
    """Of records with `rtype`, `instrument_id` and `is_trade`."""
    instruments: dict[int, set[int]] = defaultdict(set)
    quoting: set[int] = set()
    for records in batches:
        kinds = records.group_by("rtype").agg(
            pl.col("instrument_id").drop_nulls().unique(), pl.col("is_trade").all()
        )
        for rtype, ids, only_trades in kinds.rows():
            instruments[rtype].update(ids)
            quoting.update(() if only_trades else [rtype])
    holdings = {}
    for rtype in instruments.keys() & RTYPES:
        schema = next(schema for schema in SCHEMAS.values() if schema.rtype == rtype)
        if schema.name == "mbp-1" and rtype not in quoting:  # tbbo has the same record type
            schema = SCHEMAS["tbbo"]
        holdings[schema.name] = instruments[rtype]
    return holdings


def check_stock_publishers(publishers: pl.Series, source: str, settings: Settings) -> None:
    if not publishers.is_in(list(MARKETS.as_set(settings))).any():
        raise UnrecognisedError(
            f"it is from Databento's {source}, not OPRA or a US stock market; if its publisher_id "
            f"{publishers[0]} is one of those, add it to vendor_codes.{VENUES.name} or {MARKETS.name}"
        )
