"""The tables in which a run accounts for its input."""

from firstprint.market.feeds import FILE, LINE, ORDERS, SYMBOL, VENUE
from firstprint.market.tables import Column, Kind, Table

_FEED = Column("feed", Kind.TEXT, "The feed.")

REJECTED_ROWS = Table(
    "rejected_rows",
    "Input rows that could not be read. What each is about gets the gap rejected_rows.",
    (
        _FEED,
        FILE,
        LINE,
        Column("text", Kind.TEXT, "The row as it stands in the file."),
        Column("reason", Kind.TEXT, "The column, its value and why it could not be read."),
        Column("venue", Kind.TEXT, "The row's venue. Empty if it has none or it was unreadable."),
        Column("symbol", Kind.TEXT, "The series or stock that the row is about."),
        Column("subject_id", Kind.TEXT, "The cross or pegged fill that the row is about."),
    ),
)

INPUT_FILES = Table(
    "input_files",
    "Each file of a run, once per feed read from it. rows_read = rows_kept + rows_filtered + rows_rejected.",
    (
        Column("feed", Kind.TEXT, "The feed. Empty for a file that nothing recognised."),
        Column("name", Kind.TEXT, "The file's name within the archive."),
        Column("format", Kind.TEXT, "The format that it was read as."),
        Column("sha256", Kind.TEXT, "The SHA-256 of the file as delivered."),
        Column("bytes", Kind.COUNT, "Its size as delivered."),
        Column("rows_read", Kind.COUNT, "Data rows in the file."),
        Column("rows_kept", Kind.COUNT, "Rows stored in the warehouse."),
        Column("rows_filtered", Kind.COUNT, "Readable rows that no verdict needs, such as other venues'."),
        Column("rows_rejected", Kind.COUNT, "Rows that could not be read."),
        Column("sampled", Kind.FLAG, "Whether the file holds only samples of the NBBO."),
        Column("partial_book", Kind.FLAG, "Whether the file holds only some members' orders."),
        Column("no_conditions", Kind.FLAG, "Whether the file's prints come without sale conditions."),
    ),
)

FINDINGS = Table(
    "gate_results",
    "Each expectation that a run checked, and each warning that it gave.",
    (
        Column("suite", Kind.TEXT, "The feed or result that was checked."),
        Column("expectation", Kind.TEXT, "The expectation's name."),
        Column(
            "severity",
            Kind.CHOICE,
            "A blocking failure publishes nothing. A note is a standing fact, and has passed.",
            ("warning", "blocking", "note"),
        ),
        Column("passed", Kind.FLAG, "Whether it held."),
        Column("unexpected_count", Kind.COUNT, "How many rows or things broke it."),
        Column("message", Kind.TEXT, "What was found, and what to do about it."),
        Column("samples", Kind.TEXT_LIST, "A few of the rows that broke it."),
    ),
)

# These two have no view, and only some runs have them.
JUDGED_ORDERS = Table(
    "judged_orders",
    "Where a series has rows here, they are those of its stored orders that its verdicts rest on.",
    ORDERS.loaded.columns,
)

ORDER_SPANS = Table(
    "order_spans",
    "With keep_orders=needed, the stretches in which every event and the whole book were kept.",
    (
        VENUE,
        SYMBOL,
        Column("start", Kind.TIME, "The first instant."),
        Column("end", Kind.TIME, "The last instant."),
    ),
)
