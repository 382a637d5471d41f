"""ThetaData's quotes and trades, for options and for stocks, as CSV, JSON Lines or Parquet."""

from collections.abc import Sequence

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.codes import without
from firstprint.archive.formats.common.conversion import (
    ON_OUR_VENUES,
    Conversion,
    OnePass,
    PartBatches,
    table_batches,
)
from firstprint.archive.formats.common.naming import holds_samples
from firstprint.archive.formats.common.quotes import counted_sides
from firstprint.archive.formats.common.siblings import spelled_as_in_classes
from firstprint.archive.formats.common.tables import Tables, with_osi_symbol
from firstprint.archive.formats.thetadata.codes import CONDITIONS, MARKETS, QUOTE_CONDITIONS, VENUES
from firstprint.archive.formats.thetadata.layouts import Layout, layout_of
from firstprint.archive.formats.thetadata.sampling import looks_like_ticks
from firstprint.archive.formats.thetadata.strikes import strike_scale
from firstprint.archive.formats.thetadata.tickers import ticker_of
from firstprint.archive.source import Part

# Code lists, end-of-day reports and greeks.
_UNUSED = (
    ("code", "name", "symbol"),
    ("code", "name", "firm"),
    ("code", "name", "latereport"),
    ("created", "last_trade", "bid_condition"),
    ("expiration", "implied_vol", "iv_error", "underlying_timestamp"),
)
_NOT_A_NUMBER = ["NaN", "nan", "NAN"]


class ThetaData(OnePass):
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        tables = Tables(probe)
        if (layout := layout_of(tables)) is None:
            return () if any(tables.having(*names) for names in _UNUSED) else None
        _check_subject(layout, probe, context)
        sampled = layout.kind == "trade_quote" or (
            layout.kind == "quote"
            and holds_samples(
                probe.file,
                "quotes",
                context.settings,
                guess=not looks_like_ticks(layout, probe.file, context),
            )
        )
        if sampled and layout.kind == "quote" and not layout.of_options:
            raise UnrecognisedError(
                "it seems to hold only samples of a stock's quotes, too coarse to time a trigger; download "
                "them from ThetaData with interval=tick, or call the file ticks in the setting quote_files"
            )
        prefix = "opra" if layout.of_options else "underlying"
        greeks = " greeks" if layout.kind == "trade" and "implied_vol" in layout.table.names else ""
        name = f"thetadata {layout.kind}{greeks}"
        return [
            Part(probe.file, f"{prefix}_{held}s", name, sampled=sampled and held == "quote")
            for held in layout.clocks
        ]

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches:
        layout = layout_of(Tables(probe))
        assert layout
        return table_batches(layout.table, [_Rows(part, context, layout) for part in parts], batch_rows)


def _check_subject(layout: Layout, probe: Probe, context: Context) -> None:
    if layout.name_column:
        return
    if layout.is_flat or layout.of_options:
        raise UnrecognisedError(
            "it is a ThetaData file with no column for the root, as version 2 of the API gives for one "
            "contract or stock; download it with version 3, or as a flat file"
        )
    ticker_of(probe.file, context.settings)


class _Rows(Conversion):
    def __init__(self, part: Part, context: Context, layout: Layout) -> None:
        super().__init__(part, context, layout.columns("trade" if part.feed.endswith("trades") else "quote"))
        self._layout = layout
        self._ticker = None if layout.name_column else ticker_of(part.file, context.settings)
        self._strike_scale = None if layout.is_flat else 1

    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = self._layout.with_times(rows)
        self.settle_habits(rows)
        rows = self._quotes(rows) if self.part.feed.endswith("quotes") else self._trades(rows)
        if self._layout.of_options:
            self._strike_scale = self._strike_scale or strike_scale(rows, self.part, self.context)
            return with_osi_symbol(rows, self.spelling, self._strike_scale or 1)
        rows = rows.with_columns(symbol=pl.lit(self._ticker)) if self._ticker else rows
        return spelled_as_in_classes(rows, self.context)

    def _quotes(self, rows: pl.DataFrame) -> pl.DataFrame:
        numbers = (name for name in ("bid", "ask", "bid_size", "ask_size") if rows.schema[name] == pl.String)
        rows = rows.with_columns(
            pl.when(~pl.col(name).str.strip_chars().is_in(_NOT_A_NUMBER)).then(name) for name in numbers
        )
        for side in ("bid_condition", "ask_condition"):
            rows = self.decode(rows, side, QUOTE_CONDITIONS)
        return counted_sides(rows, self.part.feed, "bid_condition", "ask_condition")

    def _trades(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self._layout.of_options:
            rows = self.decode(self.decode(rows, "venue", VENUES), "condition", CONDITIONS, ON_OUR_VENUES)
            return without(rows, pl.col("condition") == "skip")
        rows = self.decode(self.decode(rows, "market", MARKETS), "condition", CONDITIONS)
        return without(rows, pl.col("condition").is_in(["cancel", "skip"]))


FORMAT = ThetaData()
