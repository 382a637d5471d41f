"""Codes that a reader met and has no meaning for. Each is counted, and named to the user."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

_MOST_VALUES = 1_000  # a column of garbage has as many values as rows
_NAMED_VALUES = 10
_LONGEST_VALUE = 40


@dataclass(frozen=True, order=True)
class UnknownCode:
    field: str  # as the file has it: "tag 30", "Massive's column exchange"
    value: str
    setting: str  # the one that would map it: "vendor_codes.fix_venues"
    effect: str  # what became of its rows: "left out", "read as regular"
    blocks: bool = False  # no reading of its rows is safe, so the gate stops the day


UnknownCodes = Counter[UnknownCode]


def count_unknown(
    values: pl.Series, field: str, setting: str, effect: str, *, blocks: bool = False
) -> UnknownCodes:
    """The rows of each of `values`, all of which are unknown. A null is not a code."""
    text = values.drop_nulls().cast(pl.String).str.strip_chars().str.head(_LONGEST_VALUE).alias("value")
    counts = text.value_counts(sort=True).head(_MOST_VALUES).rows()
    return Counter({UnknownCode(field, value, setting, effect, blocks): rows for value, rows in counts})


def describe_unknown(unknown: Mapping[UnknownCode, int]) -> list[str]:
    """One line for each field, which names its commonest unknown values and the setting that maps them."""
    by_field: dict[UnknownCode, Counter[str]] = defaultdict(Counter)
    for code, rows in sorted(unknown.items()):
        by_field[replace(code, value="")][code.value] = rows
    return [
        f"{code.field} has {_listed(values)}, {code.effect} (setting: {code.setting})"
        for code, values in by_field.items()
    ]


def _listed(values: Counter[str]) -> str:
    named = [
        f"{value!r} in {rows:,} {'row' if rows == 1 else 'rows'}"
        for value, rows in values.most_common(_NAMED_VALUES)
    ]
    more = len(values) - len(named)
    return ", ".join(named) + (f" and {more:,} more values" if more else "")
