"""Running a day, and querying a warehouse."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from firstprint.api.arguments import as_day
from firstprint.checks.tables import VERDICTS
from firstprint.errors import DamagedError, UsageError
from firstprint.job.backfill import agenda_for, run_agenda
from firstprint.job.runner import DirectRunner
from firstprint.job.summary import summaries_of
from firstprint.settings import load_settings
from firstprint.warehouse.select_only import QueryError, check_select
from firstprint.warehouse.store import Warehouse

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """The run that the warehouse now shows for a day."""

    run_id: str
    day: date
    published: bool  # False if nothing had changed, so that an earlier run still stands
    verdicts: Mapping[str, int]  # of openings, crosses and pegged fills together
    exceptions: Mapping[str, int]  # by severity
    warnings: tuple[str, ...]


def run_day(
    day: date | str,
    *,
    archive: Path | str | None = None,
    warehouse: Path | str | None = None,
    force: bool = False,
    settings: Mapping[str, object] | None = None,
    reason: str | None = None,
) -> Run:
    """Judge and publish a day, as `firstprint run --direct` does, but send no notice.

    `reason` is recorded with the run and your account's name.
    Raises ArchiveNotArrivedError if its files are not all there, and FirstprintError if it fails.
    """
    places = {"archive": archive, "warehouse": warehouse}
    chosen = load_settings(
        {**(settings or {}), **{name: str(place) for name, place in places.items() if place}}
    )
    agenda = replace(agenda_for(as_day(day), None, chosen), reason=reason)
    (outcome,) = run_agenda(agenda, chosen, DirectRunner(), force=force)
    if outcome.status == "retired":
        raise UsageError(f"{outcome.day} was retired.", "To judge it again all the same, pass force=True.")
    if outcome.error or not outcome.run:
        raise outcome.error or UsageError(f"{outcome.day} is not a trading day.", "Give one that is.")
    summary = summaries_of([outcome], chosen)[outcome.day]
    return Run(
        outcome.run.run_id,
        outcome.day,
        outcome.status == "published",
        {verdict: summary.total(verdict) for verdict in VERDICTS},
        summary.exceptions,
        tuple(message for _, message in summary.warnings),
    )


def query(
    sql: str,
    parameters: Sequence[object] | Mapping[str, object] = (),
    *,
    warehouse: Path | str | None = None,
) -> pl.DataFrame:
    """The result of one SELECT over the views.

    Each `?` in it takes the next of a list of `parameters`, and each `$name` its value in a dict of them.
    """
    if isinstance(parameters, str | bytes):
        raise UsageError("The parameters are one string.", "Put the value in a list, or a dict by name.")
    values = dict(parameters) if isinstance(parameters, Mapping) else list(parameters)
    store = Warehouse(load_settings({"warehouse": warehouse}).warehouse)
    try:
        rows = _selected(store, sql, values)
    except DamagedError:  # now that the views know of it, a query of other days gets past it
        rows = _selected(store, sql, values)
    for damage in store.damage():
        _log.warning("%s", damage.message)
    return rows


def _selected(store: Warehouse, sql: str, values: object) -> pl.DataFrame:
    try:
        with store.connect() as connection:
            check_select(connection, sql)
            return pl.DataFrame(connection.sql(sql, params=values or None).pl())
    except duckdb.Error as error:
        raise QueryError(str(error), "SHOW TABLES lists the views.") from None
