"""Opening too early, too late or not at all, and trading while closed."""

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.phrases import clock, counted, seconds

_open, _ready, _trigger = pl.col("latest_open"), pl.col("ready_at"), pl.col("trigger_at")
_lifted = pl.col("lifted_at")
_must_open = pl.col("checks_lateness") & (pl.col("held_from").is_null() | _lifted.is_not_null())
_premium = pl.col("premium") * pl.col("contract_size")
_closed_premium = pl.col("closed_worth") * pl.col("contract_size")
_early = _open < pl.col("opens_from")
_opened = (
    pl.when(pl.col("opened_at").is_null())
    .then(pl.format("The series was trading by {}", clock(_open)))
    .when(pl.col("sequence") > 0)
    .then(pl.format("The series re-opened at {}", clock(_open)))
    .otherwise(pl.format("The series opened at {}", clock(_open)))
)

EARLY_OPEN = Code(
    "EARLY_OPEN",
    "(b)",
    "high",
    "The series opened before 09:30:00.",
    "Check the venue's clock against the stock tapes, then look for a (b)(F) notice.",
    pl.col("checks_clock") & _early,
    pl.format("{}, {} before {}.", _opened, seconds(pl.col("opens_from") - _open), clock("opens_from")),
    _premium,
    premium=_premium,
)
NO_UNDERLYING_TRIGGER = Code(
    "NO_UNDERLYING_TRIGGER",
    "(b)",
    "high",
    "The series opened before the underlying's primary market had opened it.",
    "Confirm the primary market in classes, and whether the engine acted on another market's trade.",
    pl.col("checks_trigger") & _open.is_not_null() & ~_early & (_trigger.is_null() | (_trigger > _open)),
    pl.when(_trigger.is_null())
    .then(pl.format("{}, but {}'s primary market never gave the trigger.", _opened, "underlying"))
    .otherwise(
        pl.format(
            "{}, {} before {}'s primary market gave the trigger at {}.",
            _opened,
            seconds(_trigger - _open),
            "underlying",
            clock(_trigger),
        )
    ),
    _premium,
    premium=_premium,
)
LATE_OPEN = Code(
    "LATE_OPEN",
    "(b), (b)(E)",
    "medium",
    "The series opened, or re-opened, more than open_grace after it was ready.",
    "Look for a (b)(F) notice or a halt that the status feed lacks.",
    _must_open & (_open - _ready > pl.col("open_grace")),
    pl.format("{}, {} after it was ready at {}.", _opened, seconds(_open - _ready), clock(_ready)),
)
NEVER_OPENED = Code(
    "NEVER_OPENED",
    "(b)",
    "high",
    "The series was ready to open, or to re-open after a halt was lifted, and never did.",
    "Confirm that the series was listed that day, and that the status feed covers it.",
    _must_open & _ready.is_not_null() & _open.is_null(),
    pl.when(_lifted.is_null())
    .then(
        pl.format("The series was ready to open at {}, but never opened and was not halted.", clock(_ready))
    )
    .otherwise(
        pl.format(
            "The halt was lifted by {} and the series was ready at {}, but it never {}.",
            clock(_lifted),
            clock(_ready),
            pl.when(pl.col("sequence") > 0).then(pl.lit("re-opened")).otherwise(pl.lit("opened")),
        )
    ),
)
TRADED_WHILE_CLOSED = Code(
    "TRADED_WHILE_CLOSED",
    "(b), (d)",
    "high",
    "Continuous trading took place before the opening or during a halt.",
    "Compare the clocks of the order and status feeds, then consider breaking the trades.",
    pl.col("checks_fills") & pl.col("closed_at").is_not_null(),
    pl.format(
        "{} traded while the series was closed, from {}.", counted("closed_quantity"), clock("closed_at")
    ),
    _closed_premium,
    premium=_closed_premium,
    trades="continuous",
)
