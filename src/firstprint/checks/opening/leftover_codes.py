"""Faults in what follows the auction: prints that no fill backs, and leftovers that are not worked."""

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.phrases import clock, counted, dollars, seconds

_size = pl.col("contract_size")
_unbacked, _stranded = pl.col("unbacked_worth") * _size, pl.col("stranded_worth") * _size
_dropped, _loss = pl.col("dropped_worth") * _size, pl.col("through_loss") * _size

UNBACKED_PRINT = Code(
    "UNBACKED_PRINT",
    "(b)(A), (d)",
    "high",
    "While the series was closed or just opened, the venue printed trades that its order log does not show.",
    "Check whether the prints are legs of complex orders or floor trades, and whether the log lacks fills.",
    pl.col("unbacked_at").is_not_null(),
    pl.format(
        "The venue printed {} that no fill in its order log backs, first at {} at {}.",
        counted("unbacked_quantity"),
        dollars("unbacked_price"),
        clock("unbacked_at"),
    ),
    _unbacked,
    premium=_unbacked,
    trades="prints",
)
LEFTOVER_STRANDED = Code(
    "LEFTOVER_STRANDED",
    "(b)(C)",
    "high",
    "Orders that could trade were still resting, untouched, leftover_grace after the opening.",
    "Check whether the orders could be routed, and whether the log lacks their fills or cancels.",
    pl.col("stranded_at").is_not_null(),
    pl.format(
        "{} that could trade still rested untouched {} after the opening, first order {}.",
        counted("stranded_quantity"),
        seconds("leftover_grace"),
        "stranded_order",
    ),
    _stranded,
    premium=_stranded,
    trades="stranded",
)
LEFTOVER_CANCELLED = Code(
    "LEFTOVER_CANCELLED",
    "(b)(C)",
    "medium",
    "The system cancelled a day or GTC order that should have gone on to continuous trading.",
    "Find out why the engine cancelled it, and whether its owner was told.",
    pl.col("dropped_at").is_not_null(),
    pl.format(
        "The system cancelled {} of day or GTC orders as the series opened, first order {} at {}.",
        counted("dropped_quantity"),
        "dropped_order",
        clock("dropped_at"),
    ),
    _dropped,
    premium=_dropped,
    trades="cancelled",
)
LEFTOVER_TRADED_THROUGH = Code(
    "LEFTOVER_TRADED_THROUGH",
    "order protection",
    "medium",
    "An order that the auction left was filled on the venue at a price worse than the NBBO.",
    "Check whether it was an intermarket sweep; otherwise the participant is owed the difference.",
    pl.col("through_at").is_not_null(),
    pl.format(
        "After the opening {} traded through the NBBO, first order {} at {} against {}.",
        counted("through_quantity"),
        "through_order",
        dollars("through_price"),
        dollars("through_nbbo"),
    ),
    _loss,
    harm=_loss,
    premium=pl.col("through_worth") * _size,
    trades="continuous",
)

LEFTOVER_CODES = (LEFTOVER_STRANDED, LEFTOVER_CANCELLED, LEFTOVER_TRADED_THROUGH)
