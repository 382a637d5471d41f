"""The warehouse: every run of every day, and the views over them."""

import logging
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

import duckdb
import polars as pl

from firstprint.checks.tables import EXCEPTIONS
from firstprint.errors import UsageError, WarehouseError
from firstprint.market.records import INPUT_FILES
from firstprint.market.tables import Table
from firstprint.warehouse import catalog, damage, ledger, publishing, recovery
from firstprint.warehouse.damage import Damage
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.layout import STARTED, Layout, refuse_newer, run_path, write_synced
from firstprint.warehouse.manifest import Provenance, RunRecord, Start
from firstprint.warehouse.publishing import StagedRun
from firstprint.warehouse.replacing import CASE_CHANGES
from firstprint.warehouse.review_log import ensure_mirror
from firstprint.warehouse.review_mirror import mirror_path
from firstprint.warehouse.views import RECORDS, SHOWN_TABLES

__all__ = ["Provenance", "RunRecord", "StagedRun", "Warehouse"]

_log = logging.getLogger(__name__)
_HISTORY_DAYS = 20
_HISTORY = pl.Schema({"trade_date": pl.Date(), "feed": pl.String(), "rows_read": pl.Int64()})


class Warehouse:
    """Only `stage` creates a warehouse. Where there is none, lists are empty and `connect` fails."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).expanduser().resolve()
        self.layout = Layout(self.path)

    def exists(self) -> bool:
        with self.explained("read"):
            return self.layout.exists()

    def require(self) -> None:
        """Fail unless there is a warehouse here that this release can read."""
        if not self.exists():
            raise WarehouseError(
                f"There is no warehouse at {self.path}.",
                "Name one with --warehouse, or make one with firstprint run or firstprint demo.",
            )
        with self.explained("read"):
            self.layout.check_format()

    @contextmanager
    def stage(self, day: date, provenance: Provenance) -> Iterator[StagedRun]:
        """A place to write a run. Whatever is not published or recorded by the end is removed."""
        started = datetime.now(UTC)
        run_id = f"{started:%Y%m%dT%H%M%S}-{secrets.token_hex(3)}"
        area = self.layout.staging / run_id
        with ExitStack() as cleanup:
            with self.explained("write to"):
                self.layout.check_format()
                self.layout.create()
                with publishing.publish_lock(self.layout):
                    self.layout.write_format()
                    killed = recovery.clear_up(self.layout)
                    area.mkdir()
                    cleanup.callback(shutil.rmtree, area, ignore_errors=True)
                    cleanup.enter_context(recovery.staging_lock(area))
                for start in killed:
                    publishing.commit_killed(self.layout, start, area / start.run_id)
                (area / "run").mkdir()
                (area / "scratch").mkdir()
            yield StagedRun(run_id, day, RunFolder(area / "run"), area / "scratch", provenance, started)

    def announce(self, staged: StagedRun) -> None:
        """From now on, if this process is killed, the next run lists this one as failed."""
        start = Start(
            run_id=staged.run_id, day=staged.day, at=staged.started_at, provenance=staged.provenance
        )
        with self.explained("write to"):
            write_synced(self.layout.staging / staged.run_id / STARTED, start.model_dump_json())

    def publish(self, staged: StagedRun) -> RunRecord:
        """Make this the day's run. Its files move: read them through `folder` from now on."""
        with self.explained("publish to"):
            return publishing.commit(self.layout, staged, "published").record()

    def record_failure(
        self, staged: StagedRun, error_text: str, status: Literal["failed", "missing"] = "failed"
    ) -> RunRecord:
        """List the run with its account of the input and nothing else. The day's results stay as they are."""
        kept = {table.name for table in RECORDS}
        with self.explained("record a failed run in"):
            shutil.rmtree(staged.scratch, ignore_errors=True)  # the disk may be full
            for table in staged.folder.path.iterdir():
                if table.is_dir() and table.name not in kept:
                    shutil.rmtree(table)
            readable = error_text.encode(errors="replace").decode()
            return publishing.commit(self.layout, staged, status, readable).record()

    def runs(self, day: date | None = None) -> list[RunRecord]:
        """Every run, or one day's, oldest first."""
        return self._records("true") if day is None else self._records("trade_date = ?", day)

    def run(self, run_id: str) -> RunRecord:
        self.require()
        if found := self._records("run_id = ?", run_id):
            return found[0]
        raise UsageError(f"There is no run {run_id}.", 'List them with: firstprint sql "FROM runs"')

    def latest(self, day: date) -> RunRecord | None:
        """The day's published run, which the views show."""
        return next(iter(self._records("trade_date = ? AND status = 'published'", day)), None)

    def published_days(self) -> list[date]:
        if not self.exists():
            return []
        with self.connect() as connection:
            days = connection.execute("SELECT trade_date FROM runs WHERE status = 'published' ORDER BY 1")
            return [day for (day,) in days.fetchall()]

    def is_retired(self, day: date) -> bool:
        """Whether a retirement covers the day. A run that was forced since may stand all the same."""
        return any(retirement.covers(day) for retirement in ledger.retirements(self.layout))

    def folder(self, run: RunRecord) -> RunFolder:
        return RunFolder(self.layout.runs / run_path(run.day, run.run_id))

    def recent_runs(self, day: date) -> list[RunRecord]:
        """The published runs of the last days before `day`, oldest day first."""
        recent = self._records("trade_date < ? AND status = 'published'", day, last=_HISTORY_DAYS)
        return sorted(recent, key=lambda run: run.day)

    def past_rows(self, run: RunRecord, table: Table) -> pl.DataFrame:
        """A small table of an earlier run. It is empty if damaged, which must not stop tonight's run."""
        folder = self.folder(run)
        return table.empty() if damage.check(folder.path, [table.name]) else folder.scan(table).collect()

    def feed_history(self, day: date) -> pl.DataFrame:
        """The rows read of each feed on the last published days before `day`."""
        days = [pl.DataFrame(schema=_HISTORY)]
        for run in self.recent_runs(day):
            files = self.past_rows(run, INPUT_FILES).drop_nulls("feed")
            totals = files.group_by("feed").agg(pl.col("rows_read").sum())
            days.append(totals.with_columns(trade_date=pl.lit(run.day)).select(_HISTORY.names()))
        return pl.concat(days).sort("trade_date", "feed")

    @contextmanager
    def connect(self, *, around_damage: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
        """A connection to the views as they stand now. It blocks nobody, and nobody blocks it.

        With `around_damage`, days whose results are damaged are left out. Whoever asks for that
        must show `damage`, or those days would look clean.
        """
        self.require()
        with self.explained("read"):
            self.catch_up_reviews()
            if around_damage and (without := {each.day for each in self._unshowable()}):
                connection = catalog.attach(self.layout, recovery.committed_runs(self.layout), without)
            else:
                connection = self._catalog()
        with connection:
            try:
                yield connection
            except (duckdb.Error, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
                if known := self.damage_behind(error):
                    raise known from error
                raise

    def damage(self) -> list[Damage]:
        """What has been found damaged, and is neither restored nor retired."""
        found = damage.noted(self.layout)
        with self.explained("read"):
            held = self._run_folders() if found else {}
        return [
            replace(each, current=held[each.folder] == "published") for each in found if each.folder in held
        ]

    def refuse_damage(self, first: date | None, last: date | None) -> None:
        """Fail if a day from `first` to `last` is one that `around_damage` leaves out."""
        self.require()
        with self.explained("read"):
            found = [
                each for each in self._unshowable() if (first or date.min) <= each.day <= (last or date.max)
            ]
        if found:
            raise damage.damaged_error(found)

    def damage_behind(self, error: BaseException) -> WarehouseError | None:
        """A failure to read, as the damage that explains it. None if no stored file is to blame."""
        with suppress(OSError, duckdb.Error):
            if found := damage.behind(error, list(self._run_folders())):
                damage.note(self.layout, found)
                return damage.damaged_error([each for each in self.damage() if each in found] or found)
        if not any(str(path) in str(error) for path in (self.layout.runs, mirror_path(self.path))):
            return None
        cause = f"A stored file cannot be read. {str(error).splitlines()[0]}"
        return WarehouseError(cause, "Run firstprint verify to name all the damage.")

    def _unshowable(self) -> list[Damage]:
        """Take a quick look at the files that most queries open, and give the damage that hides a day."""
        folders = self._run_folders()
        current = [folder for folder, status in folders.items() if status == "published"]
        found = damage.check(current[-1], SHOWN_TABLES, quick=True) if current else []
        for folder in folders:
            found += damage.check(folder, (EXCEPTIONS.name, CASE_CHANGES.name), quick=True)
        damage.note(self.layout, found)
        return [each for each in self.damage() if each.current and any(map(each.spoils, SHOWN_TABLES))]

    def _run_folders(self) -> dict[Path, str]:
        """The status of each run that should have files, oldest day first."""
        query = "SELECT trade_date, run_id, status FROM internal.runs WHERE status <> 'retired' ORDER BY 1"
        with self._catalog() as connection:
            rows = connection.execute(query).fetchall()
        return {self.layout.runs / run_path(day, run_id): status for day, run_id, status in rows}

    def catch_up_reviews(self) -> None:
        """Make the views show a review that a crash kept out of them."""
        try:
            ensure_mirror(self.path)
        except WarehouseError as error:  # read-only storage
            _log.warning("The latest reviews may not show. %s", error.cause)

    def _catalog(self) -> duckdb.DuckDBPyConnection:
        return self._sound_catalog() or self._repaired_catalog()

    def _sound_catalog(self) -> duckdb.DuckDBPyConnection | None:
        with suppress(duckdb.Error, FileNotFoundError), ExitStack() as cleanup:
            connection = cleanup.enter_context(catalog.attach(self.layout))
            for found, stamp in connection.execute("SELECT format, stamp FROM internal.about").fetchall():
                refuse_newer(found, self.path)
                if stamp == catalog.stamp(self.layout):
                    for table in ("runs", "verdicts"):  # DuckDB checks a block only when it reads it
                        connection.execute(f"SELECT max(hash(*COLUMNS(*))) FROM internal.{table}").fetchall()
                    cleanup.pop_all()
                    return connection
        return None

    def _repaired_catalog(self) -> duckdb.DuckDBPyConnection:
        with suppress(OSError, duckdb.IOException, WarehouseError):
            self.layout.create()
            with publishing.publish_lock(self.layout):
                publishing.rebuild(self.layout)
            return catalog.attach(self.layout)
        # The warehouse is read-only or its disk is full, so the repair serves this connection alone.
        return catalog.attach(self.layout, recovery.committed_runs(self.layout))

    def _records(self, condition: str, *values: object, last: int | None = None) -> list[RunRecord]:
        if not self.exists():
            return []
        newest = f"ORDER BY trade_date DESC LIMIT {last}" if last else ""
        query = f"SELECT number, status, manifest FROM internal.runs WHERE {condition} {newest}"
        with self.connect() as connection:
            rows = sorted(connection.execute(query, values).fetchall())
        return [catalog.unpack(text).record(status) for _, status, text in rows]

    @contextmanager
    def explained(self, action: str) -> Iterator[None]:
        """Turn a fault of the disk or the catalog into an error with a next step."""
        try:
            yield
        except (OSError, duckdb.Error) as error:
            raise WarehouseError(
                f"Cannot {action} the warehouse {self.path}: {str(error).splitlines()[0].rstrip('.')}.",
                "What was published before is unchanged. Check disk space and permissions, "
                "run firstprint verify, and try again.",
            ) from error
