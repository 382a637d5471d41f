"""The ways in which the fill of a Discretionary Pegged Order can break the rule."""

from typing import Any

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.phrases import clock, dollars, quoted, shares, worth
from firstprint.market.prices import DOLLAR

_price, _limit, _pbb, _pbo = (pl.col(name) for name in ("price", "limit_price", "pbb", "pbo"))
_buys, _resting = pl.col("side") == "buy", pl.col("resting")


def _by_side(buy: str | pl.Expr, sell: str | pl.Expr) -> pl.Expr:
    return pl.when(_buys).then(buy).otherwise(sell)


def _beyond(column: str) -> pl.Expr:
    """How much worse than that price the fill was for the pegged order."""
    return _by_side(_price - pl.col(column), pl.col(column) - _price)


def _cost(per_share: pl.Expr) -> pl.Expr:
    return worth(per_share, "quantity") // DOLLAR


def _overpaid(per_share: pl.Expr) -> dict[str, Any]:
    return {"impact": _cost(per_share), "harm": _cost(per_share), "premium": _cost(_price)}


def with_prices(fills: pl.DataFrame) -> pl.DataFrame:
    """Add the working and discretionary prices, (h)(3), and keep instability only on the near side."""
    # Half a millionth is rounded toward the near side, which changes no comparison with a whole price.
    midpoint = _by_side((_pbb + _pbo) // 2, (_pbb + _pbo + 1) // 2)

    def within_limit(price: pl.Expr) -> pl.Expr:
        return _by_side(price.clip(upper_bound=_limit), price.clip(lower_bound=_limit))

    near_side = pl.col("unstable_side") == _by_side(pl.lit("bid"), pl.lit("offer"))
    return fills.with_columns(
        pl.when(near_side).then(pl.col("unstable_at", "instability_factor")),
        working_price=within_limit(pl.when(_resting).then(_by_side(_pbb, _pbo)).otherwise(midpoint)),
        discretionary_price=within_limit(midpoint),
    )


USES_DISCRETION = _resting & (_beyond("working_price") > 0)
IS_TRADABLE = _pbb < _pbo

# With no midpoint, a fill beyond the limit is still beyond the discretionary price.
_excess = pl.coalesce(_beyond("discretionary_price"), _beyond("limit_price"))
_needless = pl.min_horizontal(_beyond("working_price"), _beyond("contra_price"))
_the_fill = pl.format(
    "A pegged {} of {} {} was filled at {}",
    "side",
    shares("quantity"),
    pl.when(pl.col("quantity") == DOLLAR).then(pl.lit("share")).otherwise(pl.lit("shares")),
    dollars(_price),
)

PEG_BEYOND_DISCRETION = Code(
    "PEG_BEYOND_DISCRETION",
    "(h)(3)",
    "high",
    "A pegged order was filled beyond the PBBO midpoint, or beyond its limit.",
    "Check that the quotes cover every protected market; otherwise the participant is owed the difference.",
    _excess > 0,
    pl.coalesce(
        pl.format(
            "{}, beyond its discretionary price of {} (PBBO {}, limit {}).",
            _the_fill,
            dollars("discretionary_price"),
            quoted(_pbb, _pbo),
            dollars(_limit),
        ),
        pl.format("{}, beyond its limit of {}.", _the_fill, dollars(_limit)),
    ),
    **_overpaid(_excess),
)
PEG_EXCESS_DISCRETION = Code(
    "PEG_EXCESS_DISCRETION",
    "(h)(3)",
    "high",
    "A resting pegged order used more discretion than it needed to meet the other order.",
    "Check the other order's working price at the time of the fill.",
    USES_DISCRETION & (_beyond("contra_price") > 0),
    pl.format(
        "{}, although it stood at {} and the other order at {}.",
        _the_fill,
        dollars("working_price"),
        dollars("contra_price"),
    ),
    **_overpaid(_needless),
)
PEG_UNSTABLE_QUOTE = Code(
    "PEG_UNSTABLE_QUOTE",
    "(h)(3)(D)",
    "low",
    "A resting pegged order used discretion while its side of the PBBO was unstable.",
    "Check the markets counted at each side. It is only a lead until a rulebook confirms c0 to c4.",
    USES_DISCRETION & pl.col("unstable_at").is_not_null(),
    pl.format(
        "{}, beyond its working price of {}, while the {} was unstable (factor {} at {}{}).",
        _the_fill,
        dollars("working_price"),
        "unstable_side",
        shares((pl.col("instability_factor") + 500) // 1000 * 1000),
        clock("unstable_at"),
        pl.when("confirmed").then(pl.lit("")).otherwise(pl.lit(", from unconfirmed coefficients")),
    ),
    **_overpaid(_beyond("working_price")),
)
PEG_LOCKED_OR_CROSSED = Code(
    "PEG_LOCKED_OR_CROSSED",
    "(h)(3)(E)",
    "high",
    "A pegged order traded while the PBBO was locked or crossed.",
    "Look for a stale quote from one market, which the exchange may have been entitled to disregard.",
    ~IS_TRADABLE,
    pl.format(
        "{} while the PBBO was {} at {}.",
        _the_fill,
        pl.when(_pbb == _pbo).then(pl.lit("locked")).otherwise(pl.lit("crossed")),
        quoted(_pbb, _pbo),
    ),
    premium=_cost(_price),
)

CODES = (PEG_BEYOND_DISCRETION, PEG_EXCESS_DISCRETION, PEG_UNSTABLE_QUOTE, PEG_LOCKED_OR_CROSSED)
