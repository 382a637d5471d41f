"""The SQL of the views, generated from the table declarations and the runs' manifests."""

import glob
from collections.abc import Iterator, Sequence
from importlib import resources

from firstprint.checks.opening.tables import ALLOCATIONS, READINGS
from firstprint.checks.registry import DAY_TABLES, RESULT_TABLES
from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.feeds import FEEDS
from firstprint.market.records import FINDINGS, INPUT_FILES, ORDER_SPANS, REJECTED_ROWS
from firstprint.market.tables import Column, Kind, Table
from firstprint.warehouse import old_dollars
from firstprint.warehouse.damage import Damage
from firstprint.warehouse.layout import Layout, run_path
from firstprint.warehouse.manifest import Manifest, current_run_ids
from firstprint.warehouse.replacing import CASE_CHANGES
from firstprint.warehouse.review_log import REVIEW_LOG
from firstprint.warehouse.review_mirror import mirror_path

RECORDS = (INPUT_FILES, REJECTED_ROWS, FINDINGS)
STORED_TABLES = (
    *RESULT_TABLES.values(),
    *DAY_TABLES.values(),
    *(feed.loaded for feed in FEEDS.values()),
    *RECORDS,
    CASE_CHANGES,
    ORDER_SPANS,
)
# Without one of these a day cannot be shown at all. The feeds serve only its evidence.
SHOWN_TABLES = (*RESULT_TABLES, *DAY_TABLES, *(table.name for table in (*RECORDS, CASE_CHANGES)))

_SOURCES = {t.name: t for t in STORED_TABLES} | {f"all_{t.name}": t for t in (EXCEPTIONS, *RECORDS)}
_FoldersByParts = dict[tuple[str, ...], list[str]]
_RUN_DOCS = {"trade_date": "The trading day.", "run_id": "The run that stored the row, as listed in runs."}
_CURRENT_DOC = {"is_current": "Whether the run is its day's latest published one."}
_SQL_TYPES = {Kind.TEXT: "VARCHAR", Kind.CHOICE: "VARCHAR", Kind.TEXT_LIST: "VARCHAR[]", Kind.FLAG: "BOOLEAN"}


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def derived_views() -> list[str]:
    """The scripts in sql/views, in name order."""
    files = sorted((resources.files("firstprint.sql") / "views").iterdir(), key=lambda file: file.name)
    return [file.read_text(encoding="utf-8") for file in files if file.name.endswith(".sql")]


def declared_views() -> Iterator[str]:
    """A view of each table, and for some an all_ view, each over a macro that `sources` later redefines.

    A macro whose paths depend on a parameter is defined without opening a file. So publishing stays
    quick with years of files, and damage to an old one cannot stop it.
    """
    for name, table in _SOURCES.items():
        yield f"CREATE MACRO internal.{name}(slash) AS TABLE {_no_rows(table)}"
        rows = f"FROM internal.{name}('/')"
        if name == table.name:
            doc = table.doc + f" For a failed or superseded run, see all_{name}." * (table in RECORDS)
            yield _view(name, doc, _summed(table, rows) if table is READINGS else rows, _docs(table))
        else:
            current = "run_id IN (SELECT run_id FROM internal.runs WHERE status = 'published') AS is_current"
            doc = f"The rows of {table.name} from every run that stored any, not only each day's latest."
            yield _view(name, doc, f"SELECT *, {current} {rows}", _docs(table) | _CURRENT_DOC)
    yield f"CREATE MACRO internal.review_log() AS TABLE SELECT {_columns(REVIEW_LOG, ())} WHERE false"
    docs = {column.name: column.doc for column in REVIEW_LOG.columns}
    yield _view(REVIEW_LOG.name, REVIEW_LOG.doc, "FROM internal.review_log()", docs)


def sources(layout: Layout, manifests: list[Manifest], damage: Sequence[Damage]) -> Iterator[str]:
    """Point each view that has rows at its files."""
    current_ids = current_run_ids(manifests)
    # DuckDB opens the first file for any query, so unnoticed damage to an old day spoils only that day.
    newest_first = sorted(manifests, key=lambda run: (run.trade_date, run.number), reverse=True)
    for name, table in _SOURCES.items():
        every_run = name != table.name or table is CASE_CHANGES
        runs = [run for run in newest_first if every_run or run.run_id in current_ids]
        spoilt = {run.run_id: each for run in runs for each in damage if _spoils(each, run, table)}
        # Damage to a run that was replaced is left out, or judging the day again would repair nothing.
        refusals = (_refusal(table, each) for run_id, each in spoilt.items() if run_id in current_ids)
        sound = _rows(layout, table, [run for run in runs if run.run_id not in spoilt])
        if rows := " UNION ALL ".join(filter(None, (sound, *refusals))):
            yield f"CREATE OR REPLACE MACRO internal.{name}(slash) AS TABLE {rows}"
    if (mirror := mirror_path(layout.root)).exists():
        # With the columns given, DuckDB opens the file once, so a review that replaces it disturbs no query.
        types = ", ".join(
            f"{literal(c.name)}: '{_SQL_TYPES.get(c.kind, 'BIGINT')}'" for c in REVIEW_LOG.columns
        )
        yield (
            "CREATE OR REPLACE MACRO internal.review_log() AS TABLE"
            f" SELECT {_columns(REVIEW_LOG, REVIEW_LOG.schema.names())}"
            f" FROM read_json({literal(glob.escape(str(mirror)))}, format = 'newline_delimited',"
            f" columns = {{{types}}}, hive_partitioning = false)"
        )


def _spoils(damage: Damage, run: Manifest, table: Table) -> bool:
    read = (EXCEPTIONS, ALLOCATIONS) if old_dollars.is_worked_out(table, run) else (table,)
    return damage.run_id == run.run_id and any(damage.spoils(each.name) for each in read)


def _refusal(table: Table, damage: Damage) -> str:
    """Stands in for a damaged day's rows. It fails any query that a filter on the day does not keep away."""
    said = literal(f"{damage.message} Once it is restored, run any firstprint command.")
    return (
        f"SELECT DATE '{damage.day}' AS trade_date, {_columns(table, ())}, {literal(damage.run_id)} AS run_id"
        f" FROM range(1) WHERE error({said})"
    )


def _docs(table: Table) -> dict[str, str]:
    return _RUN_DOCS | {column.name: column.doc for column in table.columns}


def _view(name: str, doc: str, query: str, column_docs: dict[str, str]) -> str:
    comments = (
        f'COMMENT ON COLUMN {name}."{column}" IS {literal(text)};' for column, text in column_docs.items()
    )
    return f"CREATE VIEW {name} AS {query}; COMMENT ON VIEW {name} IS {literal(doc)}; {' '.join(comments)}"


def _no_rows(table: Table) -> str:
    return f"SELECT NULL::DATE AS trade_date, {_columns(table, ())}, NULL::VARCHAR AS run_id WHERE false"


def _rows(layout: Layout, table: Table, runs: list[Manifest]) -> str:
    old = [run for run in runs if old_dollars.is_worked_out(table, run)]
    stored = _stored_rows(layout, table, [run for run in runs if not old_dollars.is_worked_out(table, run)])
    if not old:
        return stored
    allocations = _stored_rows(layout, ALLOCATIONS, old) or _no_rows(ALLOCATIONS)
    worked_out = old_dollars.rows(table, _stored_rows(layout, EXCEPTIONS, old), allocations)
    return f"{stored} UNION ALL {worked_out}" if stored else worked_out


def _stored_rows(layout: Layout, table: Table, runs: list[Manifest]) -> str:
    """Runs written by different releases may have different columns, so each set is read apart."""
    folders: dict[tuple[str, ...], _FoldersByParts] = {}
    for run in runs:
        if stored := run.tables.get(table.name):
            alike = folders.setdefault(tuple(stored.columns), {}).setdefault(tuple(stored.parts), [])
            alike.append(run_path(run.trade_date, run.run_id))
    return " UNION ALL ".join(_select(layout, table, columns, found) for columns, found in folders.items())


def _select(layout: Layout, table: Table, stored: Sequence[str], folders: _FoldersByParts) -> str:
    day, run = "trade_date", "run_id"
    options = "hive_partitioning = true, hive_types = {'trade_date': 'DATE', 'run_id': 'VARCHAR'}"
    # DuckDB would take a parent folder such as venue=X for that column. This way is slower.
    if any(f"{name}=" in str(layout.root).lower() for name in (day, run, *stored)):
        day = "split_part(split_part(filename, '/', -4), '=', 2)::DATE"
        run = "split_part(split_part(filename, '/', -3), '=', 2)"
        options = "hive_partitioning = false, filename = true"
    return (
        f"SELECT {day} AS trade_date, {_columns(table, stored)}, {run} AS run_id"
        f" FROM read_parquet({_files(layout, table, folders)}, {options})"
    )


def _files(layout: Layout, table: Table, folders: _FoldersByParts) -> str:
    """SQL for a list of files. They are named, not globbed, so that a lost one is an error, not a quiet day.

    Written out, five years of paths would make the catalog slow to open. So the SQL names each folder
    once and multiplies it by its parts, with "@" for the root and "//", which no path holds, between.
    """
    products = []
    for parts, alike in folders.items():
        each = "".join(rf"//@\0/{table.name}/{part}.parquet" for part in parts)
        products.append(f"regexp_replace({literal(' '.join(alike))}, '[^ ]+', {literal(each)}, 'g')")
    paths = f"replace(concat({', '.join(products)}), ' ', '')[3:]"
    return f"string_split(replace({paths}, '@', {literal(glob.escape(str(layout.runs)))} || slash), '//')"


def _columns(table: Table, stored: Sequence[str]) -> str:
    return ", ".join(f'{_converted(column, stored)} AS "{column.name}"' for column in table.columns)


def _converted(column: Column, stored: Sequence[str]) -> str:
    value = f'"{column.name}"' if column.name in stored else "NULL"
    match column.kind:
        case Kind.TIME:
            return f"make_timestamp_ns({value}::BIGINT)"
        case Kind.PRICE | Kind.MILLIONTHS:
            return f"({value}::DECIMAL(18, 0) * 0.000001)::DECIMAL(18, 6)"
        case _:
            return f"{value}::{_SQL_TYPES.get(column.kind, 'BIGINT')}"


def _summed(table: Table, rows: str) -> str:
    """Each shard stores its own counts."""
    columns = (
        f"sum({c.name})::BIGINT AS {c.name}" if c.kind is Kind.COUNT else c.name for c in table.columns
    )
    return f"SELECT trade_date, {', '.join(columns)}, run_id FROM ({rows}) GROUP BY ALL"
