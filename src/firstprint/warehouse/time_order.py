"""More rows than memory holds, in order of `ts` and then `position`, whatever order they were stored in."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl

_FAN = 16
_ts = pl.col("ts")


@dataclass(frozen=True, order=True)
class Run:
    """Some rows, not yet read. None has a `ts` and `position` below these."""

    ts: int
    position: int
    load: Callable[[], pl.DataFrame] = field(compare=False)


def in_time_order(runs: Iterable[Run], most_rows: int, scratch: Path) -> Iterator[pl.DataFrame]:
    """Frames that follow one another in that order. Within a frame the rows are in any order.

    Runs that hardly overlap are read once. Rows that must wait are cut into narrower runs in `scratch`.
    """
    queue, names = sorted(runs), itertools.count()
    waiting: list[pl.DataFrame] = []
    while queue:
        while queue and sum(map(len, waiting)) <= most_rows:
            waiting.append(heapq.heappop(queue).load())
        rows = pl.concat(waiting)
        if not queue:
            yield rows
            return
        is_due = (_ts < queue[0].ts) | ((_ts == queue[0].ts) & (pl.col("position") < queue[0].position))
        due = rows.select(is_due).to_series()
        yield rows.filter(due)
        rows = rows.filter(~due)
        waiting = [rows]
        if rows.height > most_rows // 2:
            for piece in rows.sort("ts", "position").iter_slices(-(-rows.height // _FAN)):
                path = scratch / f"run-{next(names)}.arrow"
                piece.write_ipc(path, compression="lz4")
                heapq.heappush(queue, Run(piece["ts"][0], piece["position"][0], partial(_take, path)))
            waiting = []


def _take(path: Path) -> pl.DataFrame:
    rows = pl.read_ipc(path.read_bytes())
    path.unlink()
    return rows
