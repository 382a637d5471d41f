"""The review log: the only data that people write. It is append-only and hash-chained.

SQLite holds the log. A copy lets any DuckDB client read it, and is also a witness: a log that
was cut short or rewritten no longer continues its copy, and that copy is then never overwritten.
"""

import hashlib
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from firstprint.errors import WarehouseError
from firstprint.market.clock import NEW_YORK, at
from firstprint.market.tables import Column, Kind, Table
from firstprint.warehouse.review_mirror import (
    Entry,
    compact_json,
    mirror_end,
    mirror_path,
    read_mirror,
    write_mirror,
)

REVIEW_LOG = Table(
    "review_log",
    "Every review action, in order, as it was recorded.",
    (
        Column("entry", Kind.COUNT, "The entry's place in the log, from 1."),
        Column("recorded_at", Kind.TIME, "When it was recorded, in New York time."),
        Column("recorded_utc", Kind.TEXT, "The same instant in UTC, which clock changes leave unambiguous."),
        Column("case_id", Kind.TEXT, "The case, or the incident, such as INC-1."),
        Column("reviewer", Kind.TEXT, "Who acted."),
        Column(
            "action",
            Kind.TEXT,
            "assign, comment, attach, escalate, propose, close, reject, reopen, link or unlink. "
            "For an incident, also open or edit.",
        ),
        Column("assignee", Kind.TEXT, "Who it was assigned to. Null if the assignment was removed."),
        Column("disposition", Kind.TEXT, "violation, no_violation or data_error, when proposing or closing."),
        Column("reason", Kind.TEXT, "The reviewer's reason or comment."),
        Column("run_id", Kind.TEXT, "The run whose facts the reviewer acted on."),
        Column("facts_hash", Kind.TEXT, "A digest of the case's exceptions in that run."),
        Column("exceptions", Kind.COUNT, "How many exceptions the case held in that run."),
        Column("previous_hash", Kind.TEXT, "The entry_hash of the entry before. Empty for the first."),
        Column(
            "entry_hash",
            Kind.TEXT,
            "The SHA-256 of the columns before it, as a JSON array. "
            "If details is not null, the array also holds it, before previous_hash.",
        ),
        Column("details", Kind.TEXT, "JSON about an incident or an attached file. Otherwise null."),
    ),
)

_NAMES = REVIEW_LOG.schema.names()
_BUSY_SECONDS = 60
_RESTORE = "Restore the reviews folder from a backup. Run firstprint verify to name what is damaged."
_DEFINITIONS = ", ".join(
    f"{column.name} {'TEXT' if column.kind is Kind.TEXT else 'INTEGER'}" for column in REVIEW_LOG.columns[1:]
)
_REFUSE = "BEGIN SELECT RAISE(ABORT, 'the review log is append-only'); END"
_SCHEMA = (
    # AUTOINCREMENT remembers the highest entry ever written, so a removed tail leaves a trace.
    f"CREATE TABLE IF NOT EXISTS log (entry INTEGER PRIMARY KEY AUTOINCREMENT, {_DEFINITIONS})",
    f"CREATE TRIGGER IF NOT EXISTS no_update BEFORE UPDATE ON log {_REFUSE}",
    f"CREATE TRIGGER IF NOT EXISTS no_delete BEFORE DELETE ON log {_REFUSE}",
    "CREATE TRIGGER IF NOT EXISTS no_replace BEFORE INSERT ON log "
    f"WHEN NEW.entry <= (SELECT max(entry) FROM log) {_REFUSE}",
)


def log_path(root: Path) -> Path:
    return root / "reviews" / "log.sqlite"


def stamped(
    now: datetime | None = None, details: Mapping[str, object] | None = None, **fields: object
) -> Entry:
    """An entry for `append`, recorded at `now`."""
    now = now or datetime.now(UTC)
    local = now.astimezone(NEW_YORK)
    return fields | {
        "recorded_at": at(local.date(), local.time()),
        "recorded_utc": now.isoformat(timespec="microseconds"),
        "details": compact_json(details) if details else None,
    }


def ensure_mirror(root: Path) -> None:
    """Make the copy, or bring it up to date after a crash. It writes nothing if all is well."""
    if mirror_path(root).exists() and log_path(root).exists():
        try:
            with _opened(root) as db:
                if _has_log(db) and mirror_end(root) == _log_end(db):
                    return
        except WarehouseError:
            return  # A damaged log must not stop a night's run. `verify_chain` reports it.
    with _writing(root) as db:
        _extend_mirror(root, db)


def append(root: Path, decide: Callable[[], Sequence[Mapping[str, object]]]) -> list[Entry]:
    """Add all the entries that `decide` returns, or none.

    `decide` runs while no one else can write and the copy is current, so what it reads stays true.
    """
    with _writing(root) as db:
        if not _extend_mirror(root, db):
            raise WarehouseError(f"{log_path(root)} has lost or changed entries.", _RESTORE)
        _, previous = _log_end(db)
        added = []
        for number, fields in enumerate(decide(), start=_highest_ever(db) + 1):
            entry: Entry = dict.fromkeys(_NAMES) | dict(fields) | {"entry": number, "previous_hash": previous}
            previous = entry["entry_hash"] = _digest(entry)
            added.append(entry)
        if "details" not in {column[1] for column in db.execute("PRAGMA table_info(log)")}:
            db.execute("ALTER TABLE log ADD COLUMN details TEXT")  # release 1.0.0 made the log
        db.executemany(f"INSERT INTO log VALUES ({', '.join(f':{name}' for name in _NAMES)})", added)
    # The entries are safe now. If the copy cannot be written, the next use of the warehouse repairs it.
    with suppress(WarehouseError), _writing(root) as db:
        _extend_mirror(root, db)
    return added


def verify_chain(root: Path) -> list[str]:
    """Each way in which the log or its copy has been altered. Empty if there is none."""
    # The copy is read first: it only ever follows the log, so a concurrent review cannot look like a loss.
    mirror = read_mirror(root)
    log, copy = (path(root).relative_to(root).as_posix() for path in (log_path, mirror_path))
    if not log_path(root).exists():
        return [f"{log} is missing."] if mirror else []
    try:
        with _opened(root) as db:
            db.execute("BEGIN")
            entries, highest = _entries(db), _highest_ever(db)
    except WarehouseError as error:
        return [error.cause]
    problems = [f"{log}: {problem}" for problem in _breaks(entries)]
    held = {entry["entry"]: entry for entry in entries}
    last, highest = max(held, default=0), max(highest, len(mirror or ()))
    if highest > last:
        problems.append(f"{log}: entries {last + 1} to {highest} were removed from its end.")
    if mirror is None:
        return [*problems, f"{copy} cannot be read."] if mirror_path(root).exists() else problems
    differing = [row["entry"] for row in mirror if held.get(row["entry"], row) != row]
    if differing:
        problems.append(f"{log} and its copy {copy} differ, first at entry {differing[0]}.")
    return problems


def _breaks(entries: list[Entry]) -> Iterator[str]:
    number, previous = 0, ""
    for entry in entries:
        if entry["entry"] != number + 1:
            yield f"entries {number + 1} to {entry['entry'] - 1} were removed."
        elif entry["previous_hash"] != previous:
            yield f"entry {entry['entry']} does not follow from the entry before it."
        if entry["entry_hash"] != _digest(entry):
            yield f"entry {entry['entry']} was changed after it was recorded."
        number, previous = entry["entry"], entry["entry_hash"]


def hashed_text(entry: Entry) -> str:
    """The text whose SHA-256 is the entry's hash."""
    *values, previous = (entry.get(name) for name in _NAMES if name not in ("entry_hash", "details"))
    details = [] if entry.get("details") is None else [entry["details"]]
    return compact_json([*values, *details, previous])


def _digest(entry: Entry) -> str:
    return hashlib.sha256(hashed_text(entry).encode()).hexdigest()


@contextmanager
def _opened(root: Path) -> Iterator[sqlite3.Connection]:
    try:
        log_path(root).parent.mkdir(parents=True, exist_ok=True)
        if not log_path(root).exists():
            log_path(root).touch()  # SQLite would make it without group write, whatever the umask allows
        with closing(sqlite3.connect(log_path(root), timeout=_BUSY_SECONDS, isolation_level=None)) as db:
            yield db
    except (sqlite3.Error, OSError) as error:
        raise WarehouseError(
            f"Cannot use the review log {log_path(root)}: {error}.",
            "Check the folder's permissions and free space. If the file is damaged, restore a backup.",
        ) from None


@contextmanager
def _writing(root: Path) -> Iterator[sqlite3.Connection]:
    """One transaction, which is also the lock on the copy. Closing without the commit undoes it."""
    with _opened(root) as db:
        db.execute("BEGIN IMMEDIATE")
        for statement in _SCHEMA:
            db.execute(statement)
        yield db
        db.execute("COMMIT")


def _entries(db: sqlite3.Connection, after: int = 0) -> list[Entry]:
    if not _has_log(db):
        return []
    rows = db.execute("SELECT * FROM log WHERE entry > ? ORDER BY entry", [after])
    names = [column[0] for column in rows.description]
    return [dict.fromkeys(_NAMES) | dict(zip(names, row, strict=True)) for row in rows]


def _has_log(db: sqlite3.Connection) -> bool:
    return db.execute("SELECT 1 FROM sqlite_master WHERE name = 'log'").fetchone() is not None


def _highest_ever(db: sqlite3.Connection) -> int:
    if not _has_log(db):
        return 0
    return int(db.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()[0])


def _log_end(db: sqlite3.Connection) -> tuple[int, str]:
    return db.execute("SELECT entry, entry_hash FROM log ORDER BY entry DESC LIMIT 1").fetchone() or (0, "")


def _extend_mirror(root: Path, db: sqlite3.Connection) -> bool:
    """Add what the copy lacks. False, with nothing written, if the log does not continue the copy."""
    end = mirror_end(root)
    last, last_hash = end or (0, "")
    if last and db.execute("SELECT entry_hash FROM log WHERE entry = ?", [last]).fetchone() != (last_hash,):
        return False
    if (missing := _entries(db, after=last)) or end is None:
        write_mirror(root, missing, keep=end is not None)
    return True
