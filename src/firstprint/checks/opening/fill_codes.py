"""Faults in the fills themselves, whatever the NBBO was."""

import polars as pl

from firstprint.checks.exceptions import ORDERS_LOSSES, Code
from firstprint.checks.phrases import clock, counted, dollars, worth

_size = pl.col("contract_size")
_premium = pl.col("premium") * _size

_scattered = pl.col("scatter_worth") * _size
MULTIPLE_PRICES = Code(
    "MULTIPLE_PRICES",
    "(b)(A)",
    "high",
    "One auction traded at more than one price.",
    "Check that the status feed does not lack a halt between two auctions.",
    pl.col("checks_fills") & (pl.col("lowest_price") != pl.col("highest_price")),
    pl.format(
        "The auction traded at prices from {} to {}, not at a single price.",
        dollars("lowest_price"),
        dollars("highest_price"),
    ),
    _scattered,
    harm=_scattered,
    premium=_premium,
)
_ineligible = pl.col("ineligible_worth") * _size
INELIGIBLE_FILL = Code(
    "INELIGIBLE_FILL",
    "(b)",
    "high",
    "The auction filled an order that could not take part in it.",
    "Check the order's time in force and contingency, and when it was entered or cancelled.",
    pl.col("checks_book") & pl.col("ineligible_order").is_not_null(),
    pl.format(
        "The auction gave {} to orders that were not eligible, first order {}.",
        counted("ineligible_quantity"),
        "ineligible_order",
    ),
    _ineligible,
    harm=ORDERS_LOSSES,
    premium=_ineligible,
)
_beyond = pl.col("beyond_worth") * _size
LIMIT_VIOLATION = Code(
    "LIMIT_VIOLATION",
    "(c)",
    "high",
    "An order was filled at a price worse than its limit.",
    "Look for a replace that the archive lacks; otherwise the participant is owed the difference.",
    pl.col("checks_book") & pl.col("beyond_order").is_not_null(),
    pl.format(
        "The auction at {} filled {} beyond the limit, first order {}, limited at {}.",
        dollars("actual_price"),
        counted("beyond_orders", "order"),
        "beyond_order",
        dollars("beyond_price"),
    ),
    _beyond,
    harm=_beyond,
    premium=_premium,
)
_late = pl.col("late_worth") * _size
OPENING_ONLY_TRADED_LATE = Code(
    "OPENING_ONLY_TRADED_LATE",
    "(b)(C)",
    "medium",
    "An opening-only order traded in the continuous market, where the rule forbids that.",
    "Check whether the engine cancels what is left of opening-only orders.",
    pl.col("checks_fills") & pl.col("opening_only_expires") & pl.col("late_at").is_not_null(),
    pl.format(
        "Opening-only orders traded {} outside the auction, first order {} at {}.",
        counted("late_quantity"),
        "late_order",
        clock("late_at"),
    ),
    _late,
    premium=_late,
    trades="continuous",
)
_misprinted = worth("tape_price", "tape_off") * _size
TAPE_MISMATCH = Code(
    "TAPE_MISMATCH",
    "(b)(A)",
    "medium",
    "OPRA's prints do not match the auction's fills.",
    "Look for prints later than print_lag, and for trades reported twice.",
    pl.col("checks_tape") & pl.col("tape_price").is_not_null(),
    pl.format(
        "The auction filled {} at {}, but OPRA printed {} at that price.",
        counted("tape_filled"),
        dollars("tape_price"),
        "tape_printed",
    ),
    _misprinted,
    premium=_misprinted,
)
