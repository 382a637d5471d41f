"""Takes from a stored order log the rows that give its books in chosen spans, holding a batch at a time.

A first look at a few columns gives the log's outline, from which the rules work out their spans, and shows
which parts can matter. Those are then read in time order and thinned as they come.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.auction.thinning import thin
from firstprint.market.clock import ALWAYS
from firstprint.market.feeds import ORDERS
from firstprint.market.numbering import Numbering
from firstprint.market.spans import SeriesSpans
from firstprint.market.venues import OPTION_VENUES
from firstprint.warehouse.time_order import Run, in_time_order

_SERIES = ["venue", "symbol"]
_PART = 2**32  # a row's position is its part's number times this, plus its place in the part
_event, _ts, _position = pl.col("event"), pl.col("ts"), pl.col("position")
IS_TRADE = (_event == "fill") | (_event == "auction_fill") | (_event == "bust")
_NO_ROWS = ORDERS.loaded.empty().with_columns(position=pl.lit(0, pl.Int64))


def sieve_orders(
    parts: Sequence[pl.LazyFrame], spans: pl.DataFrame, batch_rows: int, scratch: Path | None = None
) -> pl.DataFrame:
    """What `OrderLog.needed` gives, for spans that are known beforehand."""
    with TemporaryDirectory(dir=scratch) as folder:
        return OrderLog(parts, batch_rows, Path(folder)).needed(spans)


class OrderLog:
    """`parts` are scans of the loaded orders, within which and across which each series is in file order."""

    def __init__(self, parts: Sequence[pl.LazyFrame], batch_rows: int, scratch: Path) -> None:
        self._parts = [
            part.with_row_index("position").with_columns(_position.cast(pl.Int64) + number * _PART)
            for number, part in enumerate(parts)
        ]
        self._batch_rows, self._scratch = batch_rows, scratch
        self._pinned = self._look()

    @property
    def outline(self) -> pl.DataFrame:
        """Every fill and bust, and each series' first row, first row with a capacity and last cancel."""
        return self._pinned.drop("position")

    def needed(self, spans: pl.DataFrame) -> pl.DataFrame:
        """In file order: the outline, the events in `spans`, and what gives the book at each one's start."""
        demand = _Demand(self._pinned, spans)
        runs = []
        for number, part in enumerate(self._parts):
            index = pl.read_ipc(self._index_path(number).read_bytes())
            if demand.reaches(index):
                first = int(index["earliest"].to_numpy().min())
                runs.append(Run(first, number * _PART, partial(demand.marked, part)))
        kept = self._thinned(in_time_order(runs, self._batch_rows // 2, self._scratch))
        others = (frame.filter(~pl.col("pinned")).select(_NO_ROWS.columns) for frame in kept)
        return pl.concat([self._pinned, *others], rechunk=True).sort("position").drop("position")

    def _thinned(self, stream: Iterable[pl.DataFrame]) -> list[pl.DataFrame]:
        held: list[pl.DataFrame] = []
        enough = self._batch_rows // 2
        for rows in stream:
            held.append(rows)
            if sum(frame.height for frame in held) >= enough:
                held = [_thin(held)]
                # A deep book must not be gone through again for every batch.
                enough = held[0].height + max(self._batch_rows // 2, held[0].height)
        return [_thin(held)] if held else []

    def _look(self) -> pl.DataFrame:
        """Index each part's series, and give the outline with positions."""
        indexes: list[pl.DataFrame] = []
        traded = set()
        for number, part in enumerate(self._parts):
            index = _index(part)
            index.select(*_SERIES, "earliest", "enters").write_ipc(
                self._index_path(number), compression="lz4"
            )
            if index["trades"].any():
                traded.add(number)
            indexes.append(index.drop("earliest", "enters", "trades"))
            if sum(frame.height for frame in indexes[1:]) > self._batch_rows or len(indexes) > 64:
                indexes = [_merged(indexes)]
        if not indexes:
            return _NO_ROWS
        positions = pl.concat(_merged(indexes).select("first", "with_capacity", "cancel")).drop_nulls()
        by_part = positions.to_frame("position").group_by(part=_position // _PART).agg("position")
        chosen = dict(zip(by_part["part"], by_part["position"], strict=True))
        found = [
            self._parts[number]
            .filter(IS_TRADE | _position.is_in(chosen.get(number, positions.clear()).implode()))
            .select(_NO_ROWS.columns)
            .collect()
            for number in sorted(traded | chosen.keys())
        ]
        return pl.concat([_NO_ROWS, *found], rechunk=True)

    def _index_path(self, number: int) -> Path:
        return self._scratch / f"index-{number}.arrow"


def _index(part: pl.LazyFrame) -> pl.DataFrame:
    cancelled = pl.when(_event == "cancel").then(_ts.cast(pl.Int128) * 2**63 + _position)
    return (
        part.group_by(_SERIES)
        .agg(
            earliest=_ts.min(),
            enters=(_event == "new").any(),
            trades=IS_TRADE.any(),
            first=_position.min(),
            with_capacity=pl.when(pl.col("capacity").is_not_null()).then(_position).min(),
            cancelled=cancelled.max(),
        )
        .collect()
    )


def _merged(indexes: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(index.select(*_SERIES, "first", "with_capacity", "cancelled") for index in indexes)
    merged = rows.group_by(_SERIES).agg(pl.min("first", "with_capacity"), pl.max("cancelled"))
    return merged.with_columns(cancel=(pl.col("cancelled") % 2**63).cast(pl.Int64))


def _thin(frames: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(frames)
    kept = thin(rows if rows["position"].is_sorted() else rows.sort("position"))
    # The copy lets go of the batch, whose text a few kept rows would otherwise point into.
    return kept if kept.height * 2 > rows.height else pl.read_ipc(kept.write_ipc(None).getvalue())


class _Demand:
    """How far into the day each series' and each filled order's rows can matter."""

    def __init__(self, pinned: pl.DataFrame, spans: pl.DataFrame) -> None:
        self._numbering = Numbering(pinned["symbol"])
        size = self._numbering.unknown * len(OPTION_VENUES)
        spans = spans.filter(self._numbering.find(spans["symbol"]).is_not_null())
        self._spans = SeriesSpans(self._numbered(spans), size)
        pinned = self._numbered(pinned).with_columns(order=_ORDER, filled=pl.when(IS_TRADE).then(_ts))
        self._positions = pinned["position"].implode()
        self._orders = pinned.group_by("order").agg(last_fill=pl.max("filled").fill_null(ALWAYS))
        fills = pinned.drop_nulls("filled")
        self._last_fill = np.full(size, ALWAYS)
        np.maximum.at(self._last_fill, fills["series"].to_numpy(), fills["ts"].to_numpy())

    def reaches(self, index: pl.DataFrame) -> bool:
        """Whether a part with this index holds a row that `marked` may give."""
        return bool(self._in_reach(self._numbered(index)["series"], index["earliest"], index["enters"]).any())

    def _in_reach(self, series: pl.Series, ts: pl.Series, is_new: pl.Series) -> NDArray[np.bool_]:
        """A filled order's entry counts wherever it lies."""
        last_end, last_fill = (times[series.to_numpy()] for times in (self._spans.last_end, self._last_fill))
        early = ts.to_numpy() <= np.maximum(last_end, last_fill)
        return np.asarray(early | (is_new.to_numpy() & (last_fill > ALWAYS)))

    def marked(self, part: pl.LazyFrame) -> pl.DataFrame:
        """The part's rows that may matter, with the columns that `thin` reads."""
        rows = self._numbered(part.collect())
        rows = rows.filter(self._in_reach(rows["series"], rows["ts"], rows["event"] == "new"))
        series, ts = rows["series"].to_numpy(), rows["ts"].to_numpy()
        span = self._spans.next_span(series, ts)
        followed = rows.select(order=_ORDER).join(self._orders, "order", "left", maintain_order="left")
        start, last_fill = self._spans.start[span], pl.lit(followed["last_fill"])
        before_spans_end = pl.lit(pl.Series(ts <= self._spans.last_end[series]))
        return (
            rows.with_columns(span=span, in_span=ts >= start, followed=last_fill.is_not_null())
            .filter(before_spans_end | (_ts <= last_fill) | ((_event == "new") & (last_fill > ALWAYS)))
            .with_columns(pinned=_position.is_in(self._positions))
        )

    def _numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        symbols = self._numbering.guess(rows["symbol"])  # the outline has every series, so no guess is wrong
        series = symbols * len(OPTION_VENUES) + rows["venue"].to_physical().to_numpy()
        return rows.with_columns(series=series)


# Two orders with one hash would only keep more rows than they need.
_ORDER = pl.col("order_id").hash() ^ pl.col("series").hash(1)
