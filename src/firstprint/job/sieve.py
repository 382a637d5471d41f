"""Keeps the few OPRA quotes that the rules need, in one pass over a file in any order.

The sieve remembers only a few stamps for each series: for each span the latest seen before it, and for each
search the earliest that passes. A row goes through if it is the best so far. Passing the survivors through
once more, when the stamps are final, leaves exactly the needed ones. Several sieves can each take a stretch
of the files, and pool their stamps.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.checks.rule import QuoteSearch
from firstprint.market.clock import ALWAYS, NEVER
from firstprint.market.numbering import Numbering
from firstprint.market.spans import SeriesSpans

_Numbers = NDArray[np.int64]
_Mask = NDArray[np.bool_]

_NO_SPANS = pl.DataFrame(schema={"symbol": pl.String, "start": pl.Int64, "end": pl.Int64})


@dataclass(frozen=True)
class _Rows:
    """Some rows of a batch of quotes, in file order."""

    index: _Numbers
    series: _Numbers
    ts: _Numbers

    @classmethod
    def of_survivors(cls, rows: pl.DataFrame) -> "_Rows":
        return cls(np.arange(rows.height), rows["series"].to_numpy(), rows["ts"].to_numpy())

    def where(self, mask: _Mask) -> "_Rows":
        return self.at(np.flatnonzero(mask))

    def at(self, places: _Numbers) -> "_Rows":
        return _Rows(self.index.take(places), self.series.take(places), self.ts.take(places))

    def of(self, by_series: _Numbers) -> _Numbers:
        return by_series.take(self.series)


def _spread(layer: pl.DataFrame, column: str, absent: int, size: int) -> _Numbers:
    values = np.full(size, absent)
    values[layer["series"].to_numpy()] = layer[column].to_numpy()
    return values


class _Spans(SeriesSpans):
    def __init__(self, spans: pl.DataFrame, size: int) -> None:
        super().__init__(spans, size)
        self.standing = np.where(self.start == NEVER, NEVER, ALWAYS)  # the last stamp up to the start

    def learn(self, rows: _Rows) -> _Mask:
        """Take note of the rows, and say which are needed so far."""
        span = self.next_span(rows.series, rows.ts)
        np.maximum.at(self.standing, span, np.where(rows.ts <= self.start.take(span), rows.ts, ALWAYS))
        return rows.ts >= self.standing.take(span)


class _Search:
    """At most one start for each series."""

    def __init__(self, layer: pl.DataFrame, size: int, test: pl.Expr) -> None:
        self.after = _spread(layer, "after", NEVER, size)
        self.found = np.where(self.after == NEVER, ALWAYS, NEVER)  # the earliest passing stamp
        self._terms, self._test = layer.drop("series", "after"), test
        self._terms_row = _spread(layer.with_row_index("row"), "row", 0, size)

    def overwritten(self, prices: pl.DataFrame, rows: _Rows) -> _Numbers:
        """The series whose quote was never in force, because one that fails follows at the same stamp."""
        same = rows.where(rows.ts == rows.of(self.found))
        last = same.where(pl.Series(same.series).is_last_distinct().to_numpy())
        return last.series[~self._passes(prices, last)]

    def learn(self, prices: pl.DataFrame, rows: _Rows) -> None:
        rows = rows.where((rows.ts < rows.of(self.found)) & (rows.ts > rows.of(self.after)))
        passing = self._passes(prices, rows)
        while passing.any():
            known = rows.of(self.found)
            np.minimum.at(self.found, rows.series, np.where(passing, rows.ts, NEVER))
            # Try again without the stamps that turn out to be overwritten.
            again = np.isin(rows.series, self.overwritten(prices, rows))
            rows = rows.where(again)
            passing = passing[again] & (rows.ts != rows.of(self.found))
            self.found[rows.series] = known[again]

    def _passes(self, prices: pl.DataFrame, rows: _Rows) -> _Mask:
        quotes = prices[rows.index]
        if self._terms.width:
            quotes = quotes.hstack(self._terms[rows.of(self._terms_row)])
        return quotes.with_columns(passes=self._test.fill_null(False))["passes"].to_numpy()


@dataclass(frozen=True)
class Progress:
    """What a sieve has learnt from a stretch of the files. All but `standing` are by series."""

    standing: _Numbers  # by span
    found: _Numbers  # a row for each search
    earliest: _Numbers
    latest: _Numbers
    unsettled: _Mask

    def then(self, later: "Progress") -> "Progress":
        """With the next stretch, which a sieve of its own went through.

        A quote that was found here stands unless that stretch may hold a failing one with the same stamp.
        """
        in_doubt = (self.found < later.found) & (later.earliest <= self.found) & (self.found <= later.latest)
        # Where the stretches meet within one stamp, the later one has the whole answer.
        overwritten = in_doubt & (later.earliest == self.found) & (self.latest == self.found)
        return Progress(
            np.maximum(self.standing, later.standing),
            np.where(overwritten, later.found, np.minimum(self.found, later.found)),
            np.minimum(self.earliest, later.earliest),
            np.maximum(self.latest, later.latest),
            self.unsettled | later.unsettled | (in_doubt & ~overwritten).any(axis=0),
        )


class QuoteSieve:
    def __init__(self, spans: Sequence[pl.DataFrame], searches: Sequence[QuoteSearch]) -> None:
        requests = [_NO_SPANS, *spans, *(search.starts for search in searches)]
        self._numbering = Numbering(pl.concat(rows["symbol"] for rows in requests))
        size = self._numbering.unknown + 1
        self._spans = _Spans(self._numbered([_NO_SPANS, *spans]), size)
        self._searches = [
            _Search(layer, size, test)
            for name, test in {search.name: search.test for search in searches}.items()
            for layer in _layers(
                self._numbered([search.starts for search in searches if search.name == name])
            )
        ]
        self._latest = np.full(size, ALWAYS)
        self._earliest = np.full(size, NEVER)  # of the rows that could matter
        self._unsettled = np.zeros(size, np.bool_)

    @property
    def progress(self) -> Progress:
        found = np.array([search.found for search in self._searches], np.int64).reshape(-1, len(self._latest))
        return Progress(self._spans.standing, found, self._earliest, self._latest, self._unsettled)

    def resume(self, progress: Progress) -> None:
        """Stand where a sieve would that had been through those stretches."""
        self._spans.standing = progress.standing
        self._earliest, self._latest, self._unsettled = progress.earliest, progress.latest, progress.unsettled
        for search, found in zip(self._searches, progress.found, strict=True):
            search.found = found

    def skip_found(self, earlier: Progress) -> None:
        """Search no further than the quotes that were found, and then outlived, earlier in the files."""
        for search, found in zip(self._searches, earlier.found, strict=True):
            outlived = (found > ALWAYS) & (found < earlier.latest)
            search.found[outlived] = found[outlived]
            self._latest[outlived] = np.maximum(self._latest, found + 1)[outlived]

    def sift(self, quotes: pl.DataFrame) -> pl.DataFrame:
        """Take in the next quotes of the file, and give those that may be needed, with their `series`."""
        every = _Rows(
            np.arange(quotes.height), self._numbering.guess(quotes["symbol"]), quotes["ts"].to_numpy()
        )
        prices, early = quotes.select("bid", "ask"), self._early(every, quotes["symbol"])
        for search in self._searches:
            if len(lost := search.overwritten(prices, early)):
                self._unsettled[lost[self._latest[lost] > search.found[lost]]] = True
                search.found[lost] = NEVER
                early = self._early(every, quotes["symbol"])
        np.maximum.at(self._latest, every.series, every.ts)
        np.minimum.at(self._earliest, early.series, early.ts)
        for search in self._searches:
            search.learn(prices, early)
        kept = early.where(self._keeps(early))
        return quotes[kept.index].with_columns(series=kept.series)

    def settle(self, survivors: pl.DataFrame) -> pl.DataFrame:
        """Those of the rows that `sift` gave which are still needed, in file order."""
        return survivors.filter(self._keeps(_Rows.of_survivors(survivors)))

    def conclude(self, last_first: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """The needed rows of each frame of survivors, by series and then in file order.

        Of the rows at a stamp that a search found, only the last is kept, since only it is sure to be here.
        """
        taken = [np.zeros(len(self._latest), np.bool_) for _ in self._searches]
        for survivors in last_first:
            rows = _Rows.of_survivors(survivors)
            rows = rows.at(np.sort(rows.series << 32 | rows.index) & (2**32 - 1))
            kept = self._spans.learn(rows)
            for search, has_row in zip(self._searches, taken, strict=True):
                found = np.flatnonzero((rows.ts == rows.of(search.found)) & ~has_row.take(rows.series))
                series = rows.series.take(found)
                kept[found[np.diff(series, append=-1) != 0]] = True
                has_row[series] = True
            yield survivors[rows.index[kept]]

    def asks_about(self, symbols: pl.Series) -> pl.Series:
        return self._numbering.find(symbols).is_not_null()

    def unsettled(self) -> pl.Series:
        """The symbols whose search dropped later quotes, then lost its own. It takes a shuffled file."""
        return self._numbering.symbols.filter(self._unsettled[:-1])

    def _early(self, rows: _Rows, symbols: pl.Series) -> _Rows:
        """Most of a day's quotes come after everything that is asked of their series."""
        horizon = np.maximum.reduce([self._spans.last_end, *(search.found for search in self._searches)])
        early = rows.where(rows.ts <= rows.of(horizon))
        return early.where(self._numbering.confirms(symbols.gather(early.index), early.series))

    def _keeps(self, rows: _Rows) -> _Mask:
        kept = self._spans.learn(rows)
        for search in self._searches:
            kept |= rows.ts == rows.of(search.found)
        return kept

    def _numbered(self, requests: Sequence[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(requests)
        return rows.drop("symbol").with_columns(series=self._numbering.guess(rows["symbol"]))


def _layers(requests: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Split the requests so that no part has two for one series."""
    while requests.height:
        first = requests["series"].is_first_distinct()
        yield requests.filter(first)
        requests = requests.filter(~first).unique(maintain_order=True)
