"""What only the day's logs as a whole can show: which reports are repeats, and which orders changed id.

Each report leaves a few keys. Sorting them on disk puts each beside the last report that had the same one,
so neither the size of the logs nor the life of one order decides how much memory it takes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import polars as pl

from firstprint.archive.formats.fix.disk import DiskArray, DiskTexts
from firstprint.archive.formats.fix.fields import SOH, Offsets
from firstprint.archive.raw import REJECT
from firstprint.market.clock import NEVER

ROW = "row"  # a report's number among the day's
_ROWS_AT_ONCE = 500_000
_SORT_SHARE = 8  # of memory_limit
_SORT_BYTES_PER_THREAD = 128 * 1024 * 1024
_ROLES = 8  # a key's `mark` is its row times this, plus its role


class _Role(IntEnum):
    """What a key stands for."""

    CLIENT_ID = 0  # the ClOrdID by which an order is known from now on
    CONTINUES = 1  # the ClOrdID of the order that a report changes
    ORDER = 2  # its OrderID
    SUSPENDS = 3  # the same, on a report that takes the order off the book for a while
    RESUMES = 4  # the same, on the next report
    REPORT = 5  # all that makes it the report that it is


class History:
    """Give it every report with `add`, then `settle` it, then ask about reports with `of`."""

    def __init__(self, database: duckdb.DuckDBPyConnection) -> None:
        self._database = database
        database.execute("CREATE TABLE keys (high UBIGINT, low UBIGINT, instant BIGINT, mark BIGINT)")
        database.execute("CREATE TABLE links (mark BIGINT, earlier BIGINT)")
        # By row: an earlier report about the same order (in the end its first), or else the row itself.
        self._earlier = DiskArray(np.int64)
        self._notes = DiskArray(np.uint8)  # by row: RESUMES, REPORT for a repeat, or 0
        self._order_ids = DiskTexts()

    def add(self, reports: pl.DataFrame) -> pl.DataFrame:
        """Returns the reports with their `row`."""
        rows = np.arange(self._earlier.size, self._earlier.size + reports.height)
        reports = reports.with_columns(pl.Series(ROW, rows))
        self._earlier.append(rows)
        self._notes.append(np.zeros_like(rows))
        self._order_ids.append(reports.select(pl.when(pl.col(REJECT).is_null()).then("order_id")).to_series())
        self._insert("keys", _keys(reports))
        return reports

    def settle(self) -> None:
        last = pl.DataFrame()
        for keys in self._sorted("keys", "high, low, instant, mark"):
            self._insert("links", _links(pl.concat([last, keys]) if last.height else keys))
            last = keys.tail(1)
        self._database.execute("DROP TABLE keys")
        for links in self._sorted("links", "mark"):
            rows, roles = np.divmod(links["mark"].to_numpy(), _ROLES)
            # A known OrderID outranks a ClOrdID, which only ties a new OrderID to an old one.
            for role in _Role.CONTINUES, _Role.ORDER, _Role.SUSPENDS, _Role.RESUMES:
                self._earlier.put(rows[roles == role], links["earlier"].to_numpy()[roles == role])
            for role in _Role.RESUMES, _Role.REPORT:
                self._notes.put(rows[roles == role], roles[roles == role])
        while self._follow_chains():
            pass

    def of(self, reports: pl.Series) -> pl.DataFrame:
        """About each of these rows.

        `is_repeat`: it was seen before. `is_first`: it is the first word of its order. `resumes`: the order
        was suspended until now. `first_id`: the OrderID that the order began with, unless `is_first`.
        """
        rows = reports.to_numpy()
        firsts, notes = self._earlier.take(rows), self._notes.take(rows)
        later = np.flatnonzero(firsts != rows)
        first_ids = pl.Series(dtype=pl.String).clear(len(rows))
        return pl.DataFrame(
            {
                "is_repeat": notes == _Role.REPORT,
                "is_first": firsts == rows,
                "resumes": notes == _Role.RESUMES,
                "first_id": first_ids.scatter(later, self._order_ids.take(firsts[later])),
            }
        )

    def _insert(self, table: str, rows: pl.DataFrame) -> None:
        with self._database.cursor() as cursor:
            cursor.from_arrow(rows.to_arrow()).insert_into(table)

    def _sorted(self, table: str, order: str) -> Iterator[pl.DataFrame]:
        with self._database.cursor() as cursor:
            for batch in cursor.sql(f"FROM {table} ORDER BY {order}").to_arrow_reader(_ROWS_AT_ONCE):
                yield pl.DataFrame(batch)

    def _follow_chains(self) -> bool:
        """Point each report further back, and say whether any moved. Logs in time order need this once."""
        moved = False
        for start in range(0, self._earlier.size, _ROWS_AT_ONCE):
            before = self._earlier.run(start, _ROWS_AT_ONCE)
            after = self._earlier.take(_followed_within(before, start))
            changed = np.flatnonzero(after != before)
            self._earlier.put(start + changed, after[changed])
            moved |= len(changed) > 0
        return moved


@contextmanager
def sorting_room(memory_limit: int) -> Iterator[duckdb.DuckDBPyConnection]:
    """A database that moves to the temporary folder what does not fit in its share of memory."""
    memory = max(memory_limit // _SORT_SHARE, _SORT_BYTES_PER_THREAD)
    with TemporaryDirectory(prefix="firstprint-") as folder:
        config: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "memory_limit": f"{memory}B",
            "temp_directory": folder,
            "threads": min(memory // _SORT_BYTES_PER_THREAD, 4),
        }
        with duckdb.connect(config=config) as database:
            yield database


def _keys(reports: pl.DataFrame) -> pl.DataFrame:
    """Each key is 128 bits that stand for some values within a venue, series and side."""
    action, client_id, exec_type = pl.col("action"), pl.col("client_id"), pl.col("exec_type")
    # A ClOrdID is unique only for one firm on one connection. Pillar names the connection that entered
    # the order in tag 50, and the one that the copy came by in tag 56.
    via = pl.when(~pl.col("is_pillar") | pl.col("sender_sub").is_null()).then("target")
    connection = _joined("place", "participant", "sender", "sender_sub", via)
    named_by = pl.coalesce("previous_client_id", client_id)
    changes = ((action == "replace") | pl.col("replenishes")) & named_by.is_not_null()
    renames = (
        action.is_in(["new", "replace"]) & client_id.is_not_null() & ~(changes & (named_by == client_id))
    )
    is_deal = (action == "fill") & pl.col("deal_id").is_not_null()
    # Some engines give every acknowledgement the same ExecID, so the time and the state count too.
    name = pl.coalesce("exec_id", pl.concat_str("sender", "target", "sequence", separator=" "))
    words = _joined(exec_type, action, client_id, "time", "leaves", "limit", name)
    suspends = (exec_type == "9") | (pl.col("status") == "9")

    sound = (
        reports.lazy()
        .filter(pl.col(REJECT).is_null(), pl.col("order_id").is_not_null())
        .with_columns(pl.col("instant").fill_null(NEVER), place=_joined("venue", "symbol", "side"))
        .with_columns(order=_joined("place", "order_id"), connection=connection)
    )

    def keys(wanted: pl.Expr, text: pl.Expr, role: pl.Expr | _Role, *, timed: bool = True) -> pl.LazyFrame:
        instant = pl.col("instant") if timed else pl.lit(0, pl.Int64)
        marked = sound.filter(wanted).select(text=text, instant=instant, mark=pl.col(ROW) * _ROLES + role)
        return marked.select(pl.col("text").hash(1).alias("high"), pl.col("text").hash(2), "instant", "mark")

    order_role = pl.when(suspends).then(int(_Role.SUSPENDS)).otherwise(int(_Role.ORDER))
    report = _joined("order", pl.when(is_deal).then("deal_id").otherwise(words))
    return pl.concat(
        [
            keys(pl.lit(True), pl.col("order"), order_role),
            keys(renames, _joined("connection", client_id), _Role.CLIENT_ID),
            keys(changes, _joined("connection", named_by), _Role.CONTINUES),
            keys(is_deal | name.is_not_null(), report, _Role.REPORT, timed=False),
        ]
    ).collect()


def _joined(*columns: str | pl.Expr) -> pl.Expr:
    values = (pl.col(each) if isinstance(each, str) else each for each in columns)
    return pl.concat_str((value.fill_null("") for value in values), separator=SOH)


def _links(keys: pl.DataFrame) -> pl.DataFrame:
    """From sorted keys, the `mark` of each that an earlier report had too, and that report's row."""
    high, low, mark = pl.col("high"), pl.col("low"), pl.col("mark")
    role = mark % _ROLES
    resumes = (role == _Role.ORDER) & (role.shift() == _Role.SUSPENDS)
    return (
        keys.select(
            mark=pl.when(resumes).then(mark - role + _Role.RESUMES).otherwise(mark),
            earlier=mark.shift() // _ROLES,
            linked=(high == high.shift()) & (low == low.shift()) & (role != _Role.CLIENT_ID),
        )
        .filter("linked")
        .drop("linked")
    )


def _followed_within(earlier: Offsets, start: int) -> Offsets:
    """Follow the chains of a run of rows until they end or leave it. Each step doubles the distance."""
    earlier = earlier.copy()
    moving = np.arange(len(earlier))
    while len(moving):
        moving = moving[(earlier[moving] >= start) & (earlier[moving] < start + len(earlier))]
        further = earlier[earlier[moving] - start]
        has_moved = further != earlier[moving]
        earlier[moving] = further
        moving = moving[has_moved]
    return earlier
