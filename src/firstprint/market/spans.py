"""Finding, for many rows at once, the span of its series that each lies in or before."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from firstprint.market.clock import ALWAYS, NEVER

_Numbers = NDArray[np.int64]
_STEPS = 3  # most series have no more spans than this, and stepping past them is the quickest way


class SeriesSpans:
    """Every series' spans in order of their ends, each series closed by one that no row reaches."""

    def __init__(self, spans: pl.DataFrame, size: int) -> None:
        """`spans` has `series`, which is below `size`, `start` and `end`."""
        series, start, end = (spans[name].cast(pl.Int64).to_numpy() for name in ("series", "start", "end"))
        end = np.minimum(end, NEVER)
        self.last_end = np.full(size, ALWAYS)
        np.maximum.at(self.last_end, series, end)
        ordered = pl.DataFrame(
            {
                "series": np.append(series, np.arange(size)),
                "end": np.append(end, np.full(size, NEVER + 1)),
                "start": np.append(start, np.full(size, NEVER)),
            }
        ).sort("series", "end", "start")
        series, self._end, self.start = (column.to_numpy(writable=True) for column in ordered)
        self._closing = np.flatnonzero(self._end > NEVER)
        self._first = np.append(0, self._closing[:-1] + 1)
        # A row is tested against one span only, so each reaches back as far as any that ends later.
        behind = np.flatnonzero((series[:-1] == series[1:]) & (self.start[:-1] > self.start[1:]))
        while len(behind):
            self.start[behind] = self.start[behind + 1]
            behind = behind[behind > 0] - 1
            behind = behind[
                (series[behind] == series[behind + 1]) & (self.start[behind] > self.start[behind + 1])
            ]

    def next_span(self, series: _Numbers, ts: _Numbers) -> _Numbers:
        """For each row, the first span of its series that ends at or after it."""
        span: _Numbers = self._first.take(series)
        past = np.flatnonzero(ts > self._end.take(span))
        for _ in range(_STEPS):
            span[past] += 1
            past = past[ts[past] > self._end.take(span[past])]
        # The rest by bisection: the answer is after `span`, and no later than `last`.
        low, last, stamps = span[past], self._closing.take(series[past]), ts[past]
        while (last - low > 1).any():
            middle = (low + last) // 2
            ended = stamps > self._end.take(middle)
            low, last = np.where(ended, middle, low), np.where(ended, last, middle)
        span[past] = last
        return span
