"""What a simulation writes down: the archive's rows, and the faults that it planted among them."""

from collections import defaultdict

import polars as pl

from firstprint.market.feeds import FEEDS
from firstprint.market.tables import Column, Kind, Table

PLANTED = Table(
    "planted",
    "Each exception and gap that a run should report on a simulated day.",
    (
        Column("venue", Kind.TEXT, "Where it happened."),
        Column("symbol", Kind.TEXT, "The series or stock."),
        Column("sequence", Kind.COUNT, "Which opening of the series."),
        Column("subject_id", Kind.TEXT, "The cross or fill. Null for openings."),
        Column("code", Kind.TEXT, "The exception code. Null for a gap."),
        Column("explained_by", Kind.TEXT, "The innocent explanation, if one was planted too."),
        Column("gap", Kind.TEXT, "What was left out of the archive. Null for an exception."),
        Column("story", Kind.TEXT, "What the simulated exchange did."),
    ),
)
TRUTH = Table(
    "truth",
    "Every opening of a day with messy clocks, on which the exact exceptions cannot be foretold.",
    (
        Column("venue", Kind.TEXT, "Where it was due."),
        Column("symbol", Kind.TEXT, "The series."),
        Column("sequence", Kind.COUNT, "Which opening of the series."),
        Column("fault", Kind.TEXT, "What the engine did wrong. Null if it followed the rule."),
    ),
)
TABLES: dict[str, Table] = {**FEEDS, PLANTED.name: PLANTED, TRUTH.name: TRUTH}


class Records:
    """Rows by table. They are sorted by time later, and rows with one stamp keep the order given here."""

    def __init__(self) -> None:
        self._rows: defaultdict[str, list[dict[str, object]]] = defaultdict(list)

    def add(self, table: Table, **values: object) -> None:
        """Add a row. Columns left out are null."""
        self._rows[table.name].append(values)

    def frames(self) -> dict[str, pl.DataFrame]:
        return {name: pl.from_dicts(rows, schema=TABLES[name].schema) for name, rows in self._rows.items()}
