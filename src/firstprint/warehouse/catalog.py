"""Building and opening firstprint.duckdb: views over the runs' files, and the list of runs."""

import hashlib
import json
import shutil
import tempfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from firstprint.market.clock import NEW_YORK
from firstprint.warehouse import damage, ledger, old_dollars, views
from firstprint.warehouse.diff import terms_changed
from firstprint.warehouse.layout import CATALOG, FORMAT, Layout
from firstprint.warehouse.manifest import Manifest, Status, current_run_ids
from firstprint.warehouse.review_log import REVIEW_LOG
from firstprint.warehouse.review_mirror import mirror_path

_TABLES = """
    CREATE SCHEMA internal;
    CREATE TABLE internal.about (format INTEGER, stamp VARCHAR);
    CREATE TABLE internal.runs (
        number BIGINT, run_id VARCHAR, trade_date DATE, status VARCHAR,
        started_at TIMESTAMP_NS, finished_at TIMESTAMP_NS, error VARCHAR,
        product_version VARCHAR, settings VARCHAR, rulebook_hash VARCHAR, fingerprint VARCHAR,
        archive VARCHAR, simulated BOOLEAN, manifest BLOB,
        run_by VARCHAR, reason VARCHAR, replaces VARCHAR, changes VARCHAR[], damaged VARCHAR[],
        retired_by VARCHAR, retired_at TIMESTAMP_NS, retired_reason VARCHAR
    );
    CREATE TABLE internal.verdicts (
        run_id VARCHAR, subject VARCHAR, venue VARCHAR, verdict VARCHAR, count BIGINT
    );
"""


def _new_connection() -> duckdb.DuckDBPyConnection:
    """An in-memory DuckDB that fetches no extension and spills nothing into the working folder."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": "",
        }
    )
    connection.execute("SET enable_progress_bar = false")
    return connection


def stamp(layout: Layout) -> str:
    """Changes when the views must: on a move, a retirement, damage, a repair or a new release."""
    retirements = [path.name for path in ledger.retirement_files(layout)]
    return repr(
        (_definitions(), mirror_path(layout.root).exists(), layout.root, retirements, damage.noted(layout))
    )


@cache
def _definitions() -> str:
    declared = repr((views.STORED_TABLES, REVIEW_LOG, views.derived_views(), _TABLES))
    code = b"".join(Path(str(module.__file__)).read_bytes() for module in (views, old_dollars))
    return hashlib.sha256(declared.encode() + code).hexdigest()


def build(layout: Layout, manifests: list[Manifest]) -> bytes:
    """The content of a new catalog of these runs."""
    with _private_file() as path:
        _fill(path, layout, manifests)
        return path.read_bytes()


def _fill(target: Path, layout: Layout, manifests: list[Manifest], without: Collection[date] = ()) -> None:
    target.write_bytes(_empty_catalog())
    # The stamp is taken first, so that damage which is noted meanwhile makes this catalog stale.
    stamped, retired, damaged = stamp(layout), ledger.retired_runs(layout), damage.noted(layout)
    shown = [run for run in manifests if run.run_id not in retired and run.trade_date not in without]
    verdicts = [(run.run_id, v.table, v.venue, v.verdict, v.count) for run in manifests for v in run.verdicts]
    with _writing(target) as connection:
        connection.execute("INSERT INTO internal.about VALUES (?, ?)", [FORMAT, stamped])
        _insert(connection, "runs", list(_run_rows(manifests, retired, damaged, without)))
        _insert(connection, "verdicts", verdicts)
        for script in views.sources(layout, shown, damaged):
            connection.execute(script)


@cache
def _empty_catalog() -> bytes:
    with _private_file() as path:
        with _writing(path) as connection:
            for script in (_TABLES, *views.declared_views(), *views.derived_views()):
                connection.execute(script)
        return path.read_bytes()


@contextmanager
def _writing(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    with _new_connection() as connection:
        # The oldest storage version, so that 1.x clients can open the file.
        connection.execute(f"ATTACH {views.literal(path)} AS firstprint (STORAGE_VERSION 'v1.0.0')")
        connection.execute("USE firstprint; BEGIN")
        yield connection
        connection.execute("COMMIT; CHECKPOINT firstprint")


def attach(
    layout: Layout, manifests: list[Manifest] | None = None, without: Collection[date] = ()
) -> duckdb.DuckDBPyConnection:
    """Open a private catalog: a new one of `manifests`, or else a copy of the warehouse's.

    Never the warehouse's own, because an analyst's client may hold its lock.
    A new one shows no row of the days in `without`, and lists their runs as damaged.
    """
    with _private_file() as path, ExitStack() as on_failure:
        if manifests is None:
            shutil.copyfile(layout.catalog, path)
        else:
            _fill(path, layout, manifests, without)
        connection = on_failure.enter_context(_new_connection())
        connection.execute(f"ATTACH {views.literal(path)} AS firstprint (READ_ONLY); USE firstprint")
        on_failure.pop_all()
        return connection


@contextmanager
def _private_file() -> Iterator[Path]:
    """It loses its name at once, and lasts for as long as it is open."""
    with tempfile.TemporaryDirectory(prefix="firstprint-") as folder:
        yield Path(folder) / CATALOG


def listed_runs(connection: duckdb.DuckDBPyConnection) -> list[Manifest]:
    rows = connection.execute("SELECT manifest FROM internal.runs ORDER BY number").fetchall()
    return [unpack(manifest) for (manifest,) in rows]


def unpack(manifest: bytes) -> Manifest:
    """The catalog's own copy of a run's manifest."""
    return Manifest.model_validate_json(zlib.decompress(manifest))


def _run_rows(
    manifests: list[Manifest],
    retired: dict[str, ledger.Retirement],
    damaged: Sequence[damage.Damage],
    without: Collection[date],
) -> Iterator[tuple[object, ...]]:
    current = current_run_ids(manifests)
    standing: dict[date, Manifest] = {}
    for run in manifests:
        source, retirement = run.provenance, retired.get(run.run_id)
        status: Status = run.outcome
        replaces, changes = run.replaces, run.changes
        if run.outcome == "published":
            if run.run_id not in current:
                status = "superseded"
            elif run.trade_date in without:
                status = "damaged"
            # Release 1.0.0 recorded neither who made a run nor what it replaced.
            if source.run_by is None and not replaces and (before := standing.get(run.trade_date)):
                replaces, changes = before.run_id, terms_changed(before.provenance, source)
            standing[run.trade_date] = run
        yield (
            run.number,
            run.run_id,
            run.trade_date,
            "retired" if retirement else status,
            _wall_clock(run.started_at),
            _wall_clock(run.finished_at),
            run.error,
            source.product_version,
            json.dumps(source.settings, default=str),
            source.rulebook_hash,
            source.fingerprint,
            source.archive,
            source.simulated,
            zlib.compress(run.model_dump_json().encode(), 1),
            source.run_by,
            source.reason,
            replaces,
            changes,
            [each.file or "." for each in damaged if each.run_id == run.run_id and not retirement],
            retirement and retirement.by,
            retirement and _wall_clock(retirement.at),
            retirement and retirement.reason,
        )


def _wall_clock(instant: datetime) -> datetime:
    return instant.astimezone(NEW_YORK).replace(tzinfo=None)


def _insert(connection: duckdb.DuckDBPyConnection, table: str, rows: Sequence[tuple[object, ...]]) -> None:
    if rows:
        connection.register("new_rows", pl.DataFrame(rows, orient="row", infer_schema_length=None))
        connection.execute(f"INSERT INTO internal.{table} FROM new_rows")
        connection.unregister("new_rows")
