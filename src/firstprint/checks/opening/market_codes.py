"""The codes that depend on the NBBO: whether an auction was due, and its price, volume and priority."""

import polars as pl

from firstprint.checks.exceptions import ORDERS_LOSSES, Code
from firstprint.checks.nbbo import is_valid
from firstprint.checks.phrases import counted, dollars, quoted, worth

_checked, _traded, _size = pl.col("checks_market"), pl.col("traded"), pl.col("contract_size")
_actual, _expected = pl.col("actual_price"), pl.col("expected_price")
_bought, _sold, _volume = pl.col("actual_volume"), pl.col("sold_volume"), pl.col("expected_volume")
_nbbo = quoted("nbbo_bid", "nbbo_ask")
_premium = pl.col("premium") * _size
_one_price = pl.col("lowest_price") == pl.col("highest_price")
_right_price = _one_price & (_actual == _expected)
_right_volume = (_bought == _volume) & (_sold == _volume)
_on_best_quote = pl.col("width_on") == "a best quote"
_auction = pl.format("The auction traded {} at {}", counted(_bought), dollars(_actual))

NO_VALID_NBBO = Code(
    "NO_VALID_NBBO",
    "(b)(E), (c)",
    "high",
    "The series opened with no NBBO, or on one that was crossed or had no offer.",
    "Check whether the engine had a quote that the OPRA archive lacks.",
    _checked
    & ~pl.when(_traded).then("priceable").otherwise("openable")
    & (pl.col("sees_all_orders") | ~pl.col("quotes_stand_in")),
    pl.when(_on_best_quote & (pl.col("width_bid") > pl.col("width_ask")))
    .then(pl.format("The series opened on a crossed best quote of {}.", quoted("width_bid", "width_ask")))
    .when(pl.col("nbbo_at").is_null())
    .then(pl.lit("The series opened before OPRA had sent any NBBO for it."))
    .when(pl.col("nbbo_ask").is_null())
    .then(pl.format("The series opened on an NBBO of {} bid with no offer.", dollars("nbbo_bid")))
    .otherwise(pl.format("The series opened on a crossed NBBO of {}.", _nbbo)),
    _premium,
    harm=ORDERS_LOSSES,
    premium=_premium,
)
WIDE_AUCTION = Code(
    "WIDE_AUCTION",
    "(b)(D)",
    "high",
    "An auction ran on a market wider than the legal width.",
    "Check whether the class had width relief that day; if so, put it in classes.",
    _checked
    & _traded
    & pl.col("priceable")
    & ~pl.col("within_legal")
    & ((pl.col("width_on") == "an NBBO") | pl.col("sees_all_orders")),
    pl.when(pl.col("width_ask").is_null())
    .then(pl.format("{} with no two-sided market-maker quote.", _auction))
    .otherwise(
        pl.format(
            "{} on {} of {}, {} wide where {} is allowed.",
            _auction,
            "width_on",
            quoted("width_bid", "width_ask"),
            dollars(pl.col("width_ask") - pl.col("width_bid")),
            dollars("legal_width"),
        )
    ),
    _premium,
    harm=ORDERS_LOSSES,
    premium=_premium,
)
WIDE_OPEN = Code(
    "WIDE_OPEN",
    "(b)(E)",
    "medium",
    "The series opened without an auction, on a market wider than the rule allows for that.",
    "Check whether the class had width relief that day; if so, put it in classes.",
    _checked & pl.col("sees_all_orders") & ~_traded & (pl.col("open_width") > pl.col("widest_open")),
    pl.format(
        "The series opened without an auction on a market {} wide, where {} is allowed.",
        dollars("open_width"),
        dollars("widest_open"),
    ),
)
_outside = pl.col("outside_worth") * _size
OUTSIDE_NBBO = Code(
    "OUTSIDE_NBBO",
    "(c)",
    "high",
    "An auction fill was priced outside the NBBO.",
    "See how stale an NBBO would explain it, and who paid the difference.",
    _checked
    & pl.col("nbbo_binds")
    & is_valid("nbbo_bid", "nbbo_ask")
    & ((pl.col("lowest_price") < pl.col("nbbo_bid")) | (pl.col("highest_price") > pl.col("nbbo_ask"))),
    pl.format(
        "The auction traded at {}, outside the NBBO of {}.",
        dollars(
            pl.when(pl.col("lowest_price") < pl.col("nbbo_bid"))
            .then("lowest_price")
            .otherwise("highest_price")
        ),
        _nbbo,
    ),
    _outside,
    harm=_outside,
    premium=_premium,
)
_missed = worth(_expected, _volume) * _size
MISSED_AUCTION = Code(
    "MISSED_AUCTION",
    "(b), (c)",
    "high",
    "Orders could trade at the opening, and no auction ran.",
    "If every auction on the venue is missing, check that the feed marks auction fills.",
    _expected.is_not_null() & ~_traded,
    pl.format("No auction ran, though {} could trade at {}.", counted(_volume), dollars(_expected)),
    _missed,
    harm=ORDERS_LOSSES,
    premium=_missed,
)
UNEXPECTED_AUCTION = Code(
    "UNEXPECTED_AUCTION",
    "(c)",
    "high",
    "An auction traded although nothing in the book could.",
    "Look for orders that the archive shows as cancelled, late or ineligible.",
    _traded & pl.col("priceable") & pl.col("within_legal") & (_volume == 0),
    pl.when(~pl.col("nbbo_binds"))
    .then(pl.format("{}, though nothing in the book could trade.", _auction))
    .when(_on_best_quote)
    .then(pl.format("{}, though nothing in the book could trade within the collars.", _auction))
    .otherwise(
        pl.format("{}, though nothing in the book could trade within the NBBO of {}.", _auction, _nbbo)
    ),
    _premium,
    harm=ORDERS_LOSSES,
    premium=_premium,
)
_mispriced = worth((_actual - _expected).abs(), _bought) * _size
PRICE_DEVIATION = Code(
    "PRICE_DEVIATION",
    "(c)",
    "high",
    "The auction traded at a price other than the one that the rule gives.",
    "See whether many openings fit another reading of the rule: the engine may follow that one.",
    _one_price & (_actual != _expected),
    pl.format("{}, but {} gives {} at {}.", _auction, "authority", counted(_volume), dollars(_expected)),
    _mispriced,
    harm=_mispriced,
    premium=_premium,
)
_miscounted = worth(_actual, pl.max_horizontal((_bought - _volume).abs(), (_sold - _volume).abs())) * _size
VOLUME_DEVIATION = Code(
    "VOLUME_DEVIATION",
    "(c)",
    "medium",
    "The auction traded at the right price, but not the right number of contracts.",
    "Find the orders that were left out or overfilled.",
    _right_price & ~_right_volume,
    pl.format(
        "At {} the auction bought {} and sold {}, but {} should have traded.",
        dollars(_actual),
        _bought,
        _sold,
        counted(_volume),
    ),
    _miscounted,
    harm=ORDERS_LOSSES,
    premium=_miscounted,
)
_passed = worth(_actual, "passed_quantity") * _size
PRIORITY_VIOLATION = Code(
    "PRIORITY_VIOLATION",
    "(b)(B)",
    "medium",
    "Price and volume were right, but the contracts went to the wrong orders.",
    "Compare expected and actual fills, and check the times of replaced orders.",
    _right_price
    & _right_volume
    & pl.col("ineligible_order").is_null()
    & pl.col("beyond_order").is_null()
    & (pl.col("passed_quantity") > 0),
    pl.format(
        "At {} the auction gave {} to orders out of turn, passing over order {}.",
        dollars(_actual),
        counted("passed_quantity"),
        "passed_order",
    ),
    _passed,
    harm=ORDERS_LOSSES,
    premium=_passed,
)

MARKET_CODES = (
    NO_VALID_NBBO,
    WIDE_AUCTION,
    WIDE_OPEN,
    OUTSIDE_NBBO,
    MISSED_AUCTION,
    UNEXPECTED_AUCTION,
    PRICE_DEVIATION,
    VOLUME_DEVIATION,
    PRIORITY_VIOLATION,
)
