"""The units in which a rulebook states a parameter, and how each becomes an exact value."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from firstprint.market.clock import parse_duration
from firstprint.market.feeds import INCREMENTS
from firstprint.market.prices import parse_price

_CHOICE = "one of: "
EXAMPLES = {
    "dollars by bid": "[{ bid_below = 2.00, width = 0.25 }, { bid_up_to = 5, width = 0.40 }, { width = 1 }]",
    "dollars by class": "{ changes_at = 3.00, standard = [0.05, 0.10], penny = [0.01, 0.05], "
    "penny_all = [0.01, 0.01] }",
}


@dataclass(frozen=True)
class WidthTier:
    highest_bid: int | None  # included; None in the last tier
    width: int


@dataclass(frozen=True)
class Increments:
    low: int  # below `changes_at`
    high: int
    changes_at: int


def _dollars(value: Any) -> int:
    price = parse_price(value)
    if price <= 0:
        raise ValueError(f"{value} is not above 0")
    return price


def _width_tiers(value: Any) -> tuple[WidthTier, ...]:
    tiers = []
    for tier in value:
        if set(tier) - {"bid_below"} != {"width"} and set(tier) != {"bid_up_to", "width"}:
            raise ValueError(
                f"each tier needs a width and, but for the last, a bound, as in {EXAMPLES['dollars by bid']}"
            )
        highest = _dollars(tier["bid_below"]) - 1 if "bid_below" in tier else None
        highest = _dollars(tier["bid_up_to"]) if "bid_up_to" in tier else highest
        tiers.append(WidthTier(highest, _dollars(tier["width"])))
    bounds = [tier.highest_bid for tier in tiers if tier.highest_bid is not None]
    if len(bounds) != len(tiers) - 1 or tiers[-1].highest_bid is not None or bounds != sorted(set(bounds)):
        raise ValueError("the tiers must rise by bid, and only the last may have no bound")
    return tuple(tiers)


def _increments(value: Any) -> dict[str, Increments]:
    if set(value) != {"changes_at", *INCREMENTS}:
        raise ValueError(f"it needs changes_at and a pair of increments for {', '.join(INCREMENTS)}")
    changes_at = _dollars(value["changes_at"])
    pairs = {name: [_dollars(step) for step in value[name]] for name in INCREMENTS}
    if any(len(pair) != 2 or changes_at % pair[0] or changes_at % pair[1] for pair in pairs.values()):
        raise ValueError("each class of increments needs two steps, and changes_at must lie on both")
    return {name: Increments(low, high, changes_at) for name, (low, high) in pairs.items()}


def _instance_of(kind: type, example: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(f"{value!r} is not written like {example}")
        return value

    return check


def _whole_number(value: Any) -> int:
    if type(value) is not int or not 0 <= value <= 10**6:
        raise ValueError(f"{value} is not a whole number from 0 to a million")
    return value


def _number(value: Any) -> Decimal:
    if type(value) not in (int, Decimal) or not Decimal(value).is_finite() or abs(value) > 10**6:
        raise ValueError(f"{value} is not a number of at most a million")
    return Decimal(value)


def _fraction(value: Any) -> Decimal:
    if not 0 < _number(value) < 1:
        raise ValueError(f"{value} is not between 0 and 1")
    return Decimal(value)


def _date_or_false(value: Any) -> date | None:
    if value is not False and (not isinstance(value, date) or isinstance(value, datetime)):
        raise ValueError(f"{value!r} is not a date such as 2022-07-11, or false")
    return value or None


UNITS: dict[str, Callable[[Any], Any]] = {
    "dollars": _dollars,
    "dollars by bid": _width_tiers,
    "dollars by class": _increments,
    "duration": lambda value: parse_duration(str(value)),
    "time of day": _instance_of(time, "09:30:00"),
    "flag": _instance_of(bool, "true or false"),
    "text": _instance_of(str, '"text"'),
    "count": _whole_number,
    "percent": _whole_number,
    "number": _number,
    "fraction": _fraction,
    "date": _date_or_false,
}


def reader_of(unit: str) -> Callable[[Any], Any]:
    """A unit may also list the words that a parameter can be, as in `one of: time, size`."""
    if not unit.startswith(_CHOICE):
        return UNITS[unit]

    def check(value: Any) -> Any:
        if value not in unit.removeprefix(_CHOICE).split(", "):
            raise ValueError(f"{value!r} is not {unit}")
        return value

    return check
