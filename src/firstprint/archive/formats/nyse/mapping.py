"""NYSE's daily options symbol mapping file: one venue's underlyings and series, as classes and listings."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from firstprint.archive.files.delimited import text_of
from firstprint.archive.files.lines import line_chunks
from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, rejecting, without
from firstprint.archive.formats.common.siblings import day_parts, values_in
from firstprint.archive.formats.common.tables import with_osi_symbol
from firstprint.archive.formats.nyse.daily_taq import listing_markets
from firstprint.archive.formats.nyse.stock_tapes import TAPE_MARKETS
from firstprint.archive.raw import LINE, REJECT, RawBatch
from firstprint.archive.source import Part
from firstprint.archive.unknown import UnknownCodes
from firstprint.errors import InputError
from firstprint.market.feeds import INDEX
from firstprint.market.venues import AMERICAN_OPTIONS, ARCA_OPTIONS
from firstprint.settings import Settings

_FORMAT = "nyse symbol mapping"
_VENUES = {"4": ARCA_OPTIONS, "8": AMERICAN_OPTIONS}
_INCREMENTS = CodeTable("nyse_increments", {"0": "penny_all", "1": "penny", "5": "standard"}, "unknown")
_UNDERLYING, _SERIES, _COMPLEX = "3", "50", "60"
_INDEX_TYPE = "X"
# FLEX series have no opening auction.
_SERIES_TYPES = CodeTable(
    "nyse_series_types", {"0": "keep", "1": "skip", "2": "skip"}, "keep", may_be_empty=True
)
_TEXT = pl.col("text")
_MISFIT = pl.lit("its fields are not in an order that firstprint knows")


@dataclass(frozen=True)
class _Layout:
    """Where fields are, counting the message type as 0."""

    series_row: str  # a pattern that tells this layout from the other
    underlying: dict[str, int]
    series: dict[str, int]


_LAYOUTS = (
    # The order in section 10.1 of the Pillar Options Common Client Specification.
    _Layout(
        r"50\|\d+\|[48]\|\d+\|\d+\|\d+\|\d{6}\|[PC01]\|[\d.]+\|",
        {"index": 1, "listed": 5, "type": 7, "increments": 8},
        {
            "venue": 2,
            "index": 4,
            "expiry": 6,
            "right": 7,
            "strike": 8,
            "underlying": 10,
            "root": 11,
            "kind": 13,
        },
    ),
    # The order of the feed's messages 3 and 50, less reserved fields.
    _Layout(
        r"50\|\d+\|\d\|[48]\|\d+\|[^|]+\|[^|]+\|\d+\|\d+\|\d+\|\d{6}\|[PC01]\|",
        {"index": 1, "listed": 5, "type": 7, "increments": 11},
        {
            "kind": 2,
            "venue": 3,
            "root": 5,
            "underlying": 6,
            "index": 7,
            "expiry": 10,
            "right": 11,
            "strike": 12,
        },
    ),
)
_UNDERLYING_ROW = re.compile(r"3\|\d+\|[^|]+\|[48]\|\d+\|")


class NyseMapping:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        first = next((line for line in probe.lines if line.strip()), "")
        if not (_UNDERLYING_ROW.match(first) or any(re.match(each.series_row, first) for each in _LAYOUTS)):
            return None
        return [Part(probe.file, feed, _FORMAT) for feed in ("classes", "listings")]

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        layout = _layout(probe)
        if part.feed == "classes":
            yield _classes(part, probe, context, layout)
            return
        for lines in line_chunks(probe.file, batch_rows, probe.encoding):
            rows = _series(lines, layout, context.settings).with_columns(
                pl.col("venue").replace(_VENUES), pl.col("right").replace({"0": "P", "1": "C"})
            )
            unknown = _SERIES_TYPES.unknown(
                rows["kind"], context.settings, f"{_FORMAT}: field SeriesType", "read as standard"
            )
            yield _batch(with_osi_symbol(rows), lines.height, unknown)


def _layout(probe: Probe) -> _Layout:
    for lines in line_chunks(probe.file, 10_000, probe.encoding):
        for row in lines["text"].filter(lines["text"].str.starts_with(f"{_SERIES}|")).head(1):
            return next((each for each in _LAYOUTS if re.match(each.series_row, row)), _LAYOUTS[0])
    return _LAYOUTS[0]


def _messages(lines: pl.DataFrame, message: str, fields: dict[str, int]) -> pl.DataFrame:
    """The lines of one message type, and those of no known type, to be rejected."""
    split = _TEXT.str.split("|")
    rows = lines.with_columns(message=split.list.first(), reject=pl.lit(None, pl.String))
    known = pl.col("message").is_in([_UNDERLYING, _SERIES, _COMPLEX])
    rows = rejecting(rows, ~known, pl.lit("it is not a mapping of type 3, 50 or 60"))
    rows = without(rows, pl.col("message") != message)
    return rows.with_columns(
        split.list.get(index, null_on_oob=True).str.strip_chars().alias(name)
        for name, index in fields.items()
    )


def _series(lines: pl.DataFrame, layout: _Layout, settings: Settings) -> pl.DataFrame:
    rows = _messages(lines, _SERIES, layout.series)
    rows = rejecting(rows, ~_TEXT.str.contains(f"^{layout.series_row}") | pl.col("root").is_null(), _MISFIT)
    is_flex = _SERIES_TYPES.meaning(pl.col("kind"), settings) == "skip"
    return without(rows, is_flex | pl.col("root").str.contains("^[0-9]"))


def _classes(part: Part, probe: Probe, context: Context, layout: _Layout) -> RawBatch:
    """One row for each root: its first series, with the facts of that series' underlying."""
    count, roots, underlyings = 0, [], []
    for lines in line_chunks(probe.file, 200_000, probe.encoding):
        count += lines.height
        roots.append(
            _series(lines, layout, context.settings).unique(
                ["root", REJECT], keep="first", maintain_order=True
            )
        )
        underlyings.append(_messages(lines, _UNDERLYING, layout.underlying).select(*layout.underlying))
    rows = (
        pl.concat(roots)
        .unique(["root", REJECT], keep="first", maintain_order=True)
        .join(
            pl.concat(underlyings).unique("index", keep="last"), on="index", how="left", maintain_order="left"
        )
    )
    # The user's own classes win, and both venues' files list most roots.
    others = [other for other in day_parts(context) if other.feed == "classes" and other != part]
    earlier = tuple(p for p in others if p.format != _FORMAT or p.file.name < part.file.name)
    rows = without(rows, pl.col("root").is_in(values_in(context, earlier, "root").implode()))
    rows = rejecting(rows, pl.col("listed").is_null(), pl.lit("its underlying has no mapping of type 3"))
    market = TAPE_MARKETS.meaning(pl.col("listed"), context.settings).replace(NO_MARKET, None)
    in_master = pl.col("underlying").replace_strict(_master(context), default=None, return_dtype=pl.String)
    is_index = (pl.col("type") == _INDEX_TYPE) & (pl.col("listed") == "")
    primary_market = pl.coalesce(market, pl.when(is_index).then(pl.lit(INDEX)), in_master)
    field = f"{_FORMAT}: field ExchangeCode"
    unknown = TAPE_MARKETS.unknown(
        rows["listed"], context.settings, field, "read as an unknown primary market"
    )
    why = pl.format(
        f"PriceResolution '{{}}' is not in the table vendor_codes.{_INCREMENTS.name}", "increments"
    )
    rows = rejecting(
        rows, _INCREMENTS.meaning(pl.col("increments"), context.settings) == _INCREMENTS.otherwise, why
    )
    rows = _INCREMENTS.decode(rows, "increments", context.settings)
    return _batch(rows.with_columns(primary_market=primary_market), count, unknown)


def _master(context: Context) -> dict[str, str]:
    """Primary markets from the day's Daily TAQ master, which spells tickers as this file does."""
    markets: dict[str, str] = {}
    for file in context.files:
        with suppress(InputError):  # reported when that file is read
            if (master := listing_markets(context.probe(file), context)) is not None:
                markets.update(master.rows())
    return markets


def _batch(rows: pl.DataFrame, lines_read: int, unknown: UnknownCodes) -> RawBatch:
    original = text_of(rows.select(LINE, "text"))
    return RawBatch(rows, filtered=lines_read - rows.height, original=original, unknown=unknown)


FORMAT = NyseMapping()
