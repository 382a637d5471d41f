"""Writes a file and reads it back through the whole reader."""

from dataclasses import dataclass
from datetime import date, time

import polars as pl

from firstprint.archive.reading import open_archive
from firstprint.archive.source import SourceFile
from firstprint.market.clock import at
from firstprint.market.feeds import FEEDS
from firstprint.market.records import REJECTED_ROWS
from firstprint.settings import Settings

DAY = date(2016, 8, 15)
OPEN = at(DAY, time(9, 30))
CALL = "SPY160916C00220000"
PUT = "BRKB160916P00142500"

ORDER_HEADER = "ts,venue,symbol,order_id,event,side,type,price,quantity,tif,contingency,participant"
ORDER_LINES = [
    f"2016-08-15 09:30:00.000000001,ARCO,{CALL},007,new,buy,limit,1.25,1500,gtc,,Société",
    f"2016-08-15 09:30:00.5,AMXO,{PUT},008,new,sell,market,,3,,aon,P2",
    f"2016-08-15 13:30:01,ARCO,{CALL},007,cancel,,,,,,,P3",
]
ORDERS_CSV = "\n".join([ORDER_HEADER, *ORDER_LINES, ""])
ORDER_ROWS = [
    (OPEN + 1, "ARCO", CALL, "007", "new", "buy", "limit", 1_250_000, 1500, "gtc", None, "Société"),
    (OPEN + 500_000_000, "AMXO", PUT, "008", "new", "sell", "market", None, 3, None, "aon", "P2"),
    (at(DAY, time(13, 30, 1)), "ARCO", CALL, "007", "cancel", None, None, None, None, None, None, "P3"),
]


@dataclass
class Loaded:
    rows: pl.DataFrame
    rejected: pl.DataFrame
    filtered: int
    batch_sizes: list[int]

    @property
    def orders(self):
        assert self.rejected.is_empty(), self.rejected["reason"].to_list()
        return self.rows.select(ORDER_HEADER.split(",")).rows()


def deliver(folder, name, content=None):
    path = folder / name
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    hint = next((feed for feed in FEEDS if name.startswith(feed)), None)
    return SourceFile(name, path, path.stat().st_size, "", hint)


def archive_of(*files, day=DAY, **settings):
    return open_archive(files, day, Settings.model_validate(settings))


def read(folder, name, content=None, batch_rows=1_000_000, **settings):
    archive = archive_of(deliver(folder, name, content), **settings)
    (part,) = archive.parts
    batches = list(archive.batches(part, batch_rows))
    return Loaded(
        pl.concat([FEEDS[part.feed].loaded.empty(), *(batch.rows for batch in batches)]),
        pl.concat([REJECTED_ROWS.empty(), *(batch.rejected for batch in batches)]),
        sum(batch.filtered for batch in batches),
        [batch.rows.height for batch in batches],
    )


def quotes_csv(count, ts=lambda n: f"2016-08-15 09:30:00.{n + 1:09d}"):
    return "ts,symbol,bid,ask\n" + "".join(f"{ts(n)},{CALL},1.{n % 100:02d},2.05\n" for n in range(count))


def order_frame():
    return pl.read_csv(ORDERS_CSV.encode(), infer_schema=False)
