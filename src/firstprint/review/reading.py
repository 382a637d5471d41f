"""Reading cases and reviews while other people record theirs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from firstprint.errors import WarehouseError
from firstprint.warehouse.store import Warehouse

_log = logging.getLogger(__name__)


@contextmanager
def connected(warehouse: Warehouse) -> Iterator[duckdb.DuckDBPyConnection]:
    """For the product's own queries, which leave out a damaged day and warn of it."""
    try:
        with warehouse.connect(around_damage=True) as connection:
            for damage in warehouse.damage():
                _log.warning("%s", damage.message)
            yield connection
    except duckdb.Error as error:
        raise unreadable(error) from None


@contextmanager
def reading(warehouse: Warehouse) -> Iterator[duckdb.DuckDBPyConnection]:
    """The same, with the reviews held as they stand now: a temporary table takes the view's place."""
    with connected(warehouse) as connection:
        connection.execute("CREATE TEMP TABLE review_log AS FROM review_log")
        yield connection


def unreadable(error: Exception) -> WarehouseError:
    cause = str(error).partition("\n")[0].rstrip(".")
    return WarehouseError(
        f"The warehouse cannot be read: {cause}.", "Run firstprint verify to name any damaged file."
    )
