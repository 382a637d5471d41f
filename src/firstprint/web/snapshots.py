"""The warehouse as pages read it. Cases are computed once per publish or review, not once per page."""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection
from fastapi import Depends, Request

from firstprint.errors import DamagedError
from firstprint.evidence.stored import StoredRun, open_run
from firstprint.review.cases import find_cases
from firstprint.review.rows import Row, fetch
from firstprint.warehouse.damage import Damage, noted
from firstprint.warehouse.review_log import REVIEW_LOG, log_path
from firstprint.warehouse.review_mirror import Entry, entries_after, mirror_path
from firstprint.warehouse.store import Warehouse

_FEW_ENTRIES = 2_000
_Value = TypeVar("_Value")


class Snapshot:
    """The runs of one moment. Tables named as views come first on its search path, and stand in for them."""

    def __init__(self, warehouse: Warehouse) -> None:
        cleanup = ExitStack()
        # A page that is being built may still hold a snapshot that has been replaced.
        weakref.finalize(self, cleanup.close)
        self._warehouse = warehouse
        self._connection = connection = cleanup.enter_context(warehouse.connect(around_damage=True))
        self._remembered: dict[Hashable, Any] = {}
        # A review takes this while it holds the log's lock, so whoever holds this must wait for nothing.
        self._reading_reviews = threading.Lock()
        self._mirror_version: object = "unread"
        self._newest_entry_hash: str | None = None
        self._views = fetch(connection, "SELECT current_database() AS name")[0]["name"]
        defined = "SELECT view_name, sql FROM duckdb_views() WHERE database_name = ?"
        self._query_of = {
            name: sql.partition(" AS ")[2].rstrip("; \n")
            for name, sql in connection.execute(defined, [self._views]).fetchall()
        }
        connection.execute("""
            ATTACH ':memory:' AS held;
            CREATE TABLE held.case_facts AS FROM case_facts;
            CREATE TABLE held.case_changes AS FROM case_changes""")

    @contextmanager
    def connect(self) -> Iterator[DuckDBPyConnection]:
        """One transaction, so that a review which lands while a page is built shows in all of it or none."""
        with self._connection.cursor() as cursor:
            cursor.execute(f"SET search_path = 'held.main,{self._views}.main,{self._views}.internal'; BEGIN")
            yield cursor

    def cases_now(self, case_ids: Iterable[str]) -> list[Row]:
        """With every review up to this instant, whoever recorded it."""
        self.read_reviews()
        with self.connect() as connection:
            return find_cases(connection, case_ids)

    def read_reviews(self) -> None:
        """Run the views' own SQL over the held facts and the log as it stands."""
        root = self._warehouse.path
        with self._reading_reviews:
            if (version := _file_version(mirror_path(root))) == self._mirror_version:
                return
            # A log that was replaced no longer holds this hash, and a copy that was repaired adds nothing.
            added = entries_after(root, self._newest_entry_hash, _FEW_ENTRIES)
            # An incident's entry can move any case.
            if not all((entry["case_id"] or "")[:1].isdigit() for entry in added or ()):
                added = None
            with self.connect() as cursor:
                newest = self._add_entries(cursor, added) if added else self._read_whole_log(cursor)
                cursor.execute("COMMIT")
            self._mirror_version, self._newest_entry_hash = version, newest

    def _read_whole_log(self, cursor: DuckDBPyConnection) -> str | None:
        cursor.execute(f"""
            CREATE OR REPLACE TABLE held.review_log AS FROM {self._views}.review_log;
            CREATE VIEW IF NOT EXISTS held.reviews AS {self._query_of["reviews"]};
            CREATE OR REPLACE TABLE held.cases AS {self._query_of["cases"]}""")
        cursor.execute(f"CREATE VIEW IF NOT EXISTS held.incidents AS {self._query_of['incidents']}")
        newest: str | None = fetch(cursor, "SELECT arg_max(entry_hash, entry) AS h FROM review_log")[0]["h"]
        return newest

    def _add_entries(self, cursor: DuckDBPyConnection, entries: list[Entry]) -> str:
        cursor.register("added", pl.DataFrame(entries, schema=REVIEW_LOG.schema))
        touched = "case_id IN (SELECT case_id FROM added)"
        cursor.execute(f"""
            INSERT INTO held.review_log
                SELECT * REPLACE (make_timestamp_ns(recorded_at) AS recorded_at) FROM added;
            DELETE FROM held.cases WHERE {touched};
            INSERT INTO held.cases
                WITH case_facts AS MATERIALIZED (FROM held.case_facts WHERE {touched}),
                    review_log AS (FROM held.review_log WHERE {touched} OR starts_with(case_id, 'INC-'))
                FROM ({self._query_of["cases"]})""")
        return str(entries[-1]["entry_hash"])

    def run(self, day: date, run_id: str | None = None) -> StoredRun:
        return self.remember(("run", day, run_id), lambda _: open_run(self._warehouse, day, run_id))

    def remember(self, key: Hashable, compute: Callable[[DuckDBPyConnection], _Value]) -> _Value:
        """For what only a publish can change."""
        if key not in self._remembered:
            with self.connect() as connection:
                self._remembered[key] = compute(connection)
        value: _Value = self._remembered[key]
        return value


class Snapshots:
    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        self._runs_version: object = None
        self._reviews_version: object = None
        self.damage: list[Damage] = []  # what the current snapshot was built around

    def versions(self) -> tuple[object, object]:
        """Of the runs and of the reviews. Each changes when they do."""
        root = self._warehouse.path
        reviews = (_file_version(log_path(root)), _file_version(mirror_path(root)))
        return (_file_version(self._warehouse.layout.catalog), noted(self._warehouse.layout)), reviews

    def _new_snapshot(self) -> Snapshot:
        try:
            return Snapshot(self._warehouse)
        except duckdb.Error as error:
            if not isinstance(self._warehouse.damage_behind(error), DamagedError):
                raise
        return Snapshot(self._warehouse)  # this time around the damage

    def current(self) -> Snapshot:
        with self._lock:
            # The versions are noted before the reading, so a change in between is caught next time.
            runs, reviews = self.versions()
            if self._snapshot is None or runs != self._runs_version:
                self._snapshot, self._runs_version = self._new_snapshot(), runs
                self.damage = self._warehouse.damage()
            if reviews != self._reviews_version:
                self._warehouse.catch_up_reviews()
                self._reviews_version = reviews
            snapshot = self._snapshot
        snapshot.read_reviews()
        return snapshot


def _file_version(path: Path) -> tuple[int, int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns


def _warehouse(request: Request) -> Warehouse:
    warehouse: Warehouse = request.app.state.warehouse
    return warehouse


def _snapshot(request: Request) -> Snapshot:
    snapshots: Snapshots = request.app.state.snapshots
    snapshot = snapshots.current()
    request.state.known_damage = snapshots.damage
    return snapshot


CurrentWarehouse = Annotated[Warehouse, Depends(_warehouse)]
CurrentSnapshot = Annotated[Snapshot, Depends(_snapshot)]


def _connection(snapshot: CurrentSnapshot) -> Iterator[DuckDBPyConnection]:
    with snapshot.connect() as connection:
        yield connection


Connection = Annotated[DuckDBPyConnection, Depends(_connection)]
