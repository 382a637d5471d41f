"""Where a reviewer writes from: the command line's own connection, or the dashboard's snapshot."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from firstprint.review.reading import connected
from firstprint.review.rows import Row
from firstprint.warehouse import review_log
from firstprint.warehouse.store import Warehouse


@dataclass(frozen=True)
class Desk:
    root: Path
    reviewer: str
    read: Callable[[], AbstractContextManager[DuckDBPyConnection]]  # with every review up to that instant

    def record(self, decide: Callable[[DuckDBPyConnection, datetime], list[Row]]) -> list[Row]:
        """Log all that `decide` returns, or none. Nobody else can write between its reading and that."""

        def entries() -> list[Row]:
            with self.read() as connection:
                return decide(connection, datetime.now(UTC))

        return review_log.append(self.root, entries)


@contextmanager
def desk_at(warehouse: Warehouse, reviewer: str) -> Iterator[Desk]:
    with connected(warehouse) as connection:
        yield Desk(warehouse.path, reviewer, lambda: nullcontext(connection))
