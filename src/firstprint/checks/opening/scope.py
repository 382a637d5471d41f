"""Which checks each gap switches off. Missing data is never a pass, and never an accusation."""

import polars as pl

GAPS = {
    "no_class": "The series' class has no row in the classes feed.",
    "no_underlying": "The underlying's primary market has no quote at all, or no trade at all.",
    "no_quotes": "OPRA has no quote for the series all day.",
    "incomplete_book": "An auction fill names an order that was never entered, or orders are a drop copy.",
    "no_orders": "The venue has no order rows, or the series printed on it and has none.",
    "no_status": "Nothing shows when the series opened.",
    "sampled_quotes": "The source holds only samples of the NBBO.",
    "rejected_rows": "One of the input rows of the series, or of its underlying, could not be read.",
    "no_tape": "OPRA shows no print on the venue that day.",
}

# For each group of checks, the gaps that switch it off, and whether it needs a T.
_MARKET = ("no_status", "no_quotes", "sampled_quotes")
_BOOK = ("no_status", "no_orders", "incomplete_book")
_SCOPES = {
    "checks_clock": ((), False),
    "checks_trigger": (("no_class", "no_underlying"), False),
    "checks_lateness": (("no_class", "no_underlying", *_MARKET), False),
    "checks_fills": (("no_status",), True),
    "checks_market": (_MARKET, True),
    "checks_book": (_BOOK, True),
    "checks_tape": (("no_status", "no_orders", "partial_book", "no_tape"), True),
    "checks_prints": ((*_BOOK, "no_tape"), False),
    "checks_leftovers": (_BOOK, True),
    "checks_stranded": (_BOOK, True),
    "recomputed": (("no_class", *_MARKET, *_BOOK), True),
    # A drop copy, like a day with no orders, cannot show that nothing traded or that nobody quoted.
    "sees_all_orders": (("no_orders", "partial_book"), False),
}
# The groups that must all be on for a code to be checked.
_CODES = {
    "EARLY_OPEN": ("checks_clock",),
    "NO_UNDERLYING_TRIGGER": ("checks_trigger",),
    **dict.fromkeys(("LATE_OPEN", "NEVER_OPENED"), ("checks_lateness",)),
    **dict.fromkeys(
        ("TRADED_WHILE_CLOSED", "MULTIPLE_PRICES", "OPENING_ONLY_TRADED_LATE"), ("checks_fills",)
    ),
    **dict.fromkeys(("NO_VALID_NBBO", "WIDE_AUCTION", "OUTSIDE_NBBO"), ("checks_market",)),
    "WIDE_OPEN": ("checks_market", "sees_all_orders"),
    **dict.fromkeys(("MISSED_AUCTION", "UNEXPECTED_AUCTION", "PRICE_DEVIATION"), ("recomputed",)),
    **dict.fromkeys(("VOLUME_DEVIATION", "PRIORITY_VIOLATION"), ("recomputed",)),
    **dict.fromkeys(("INELIGIBLE_FILL", "LIMIT_VIOLATION"), ("checks_book",)),
    "TAPE_MISMATCH": ("checks_tape",),
    "UNBACKED_PRINT": ("checks_prints",),
    "LEFTOVER_STRANDED": ("checks_stranded",),
    "LEFTOVER_CANCELLED": ("checks_leftovers",),
    "LEFTOVER_TRADED_THROUGH": ("checks_leftovers", "checks_market"),
}


def with_scope(openings: pl.DataFrame) -> pl.DataFrame:
    """Add a Boolean column for each group of checks, true where the data allows them."""
    opened = pl.col("opened_at").is_not_null()
    scopes = {
        name: ~pl.any_horizontal("rejected_rows", *set(gaps)) & (opened if needs_t else True)
        for name, (gaps, needs_t) in _SCOPES.items()
    }
    scopes["checks_stranded"] &= pl.col("log_goes_on")
    return openings.with_columns(**scopes)


def gaps_that_skip(code: str) -> set[str]:
    """The gaps under which a code is not checked."""
    named = {gap for scope in _CODES[code] for gap in _SCOPES[scope][0]}
    return {"incomplete_book" if gap == "partial_book" else gap for gap in named} | {"rejected_rows"}


def needs_opening(code: str) -> bool:
    """Whether a code is checked only for a series that did open."""
    return any(_SCOPES[scope][1] for scope in _CODES[code])
