"""A difference between two runs, in lines that a person reads."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import polars as pl

from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.clock import format_time
from firstprint.market.prices import to_dollars
from firstprint.market.tables import Column, Kind
from firstprint.warehouse.diff import NEW, RunDiff

Row = dict[str, Any]


def render_diff(diff: RunDiff, limit: int | None = 20) -> list[str]:
    """Sections that show at most `limit` items each. The lines hold archive text as it came."""

    def section(title: str, count: int, items: Iterable[str]) -> list[str]:
        shown = [f"  {item}" for item in islice(items, limit)]
        more = [f"  ... and {count - len(shown):,} more"] if count > len(shown) else []
        return ["", f"{title}: {count:,}", *shown, *more] if count else []

    def rows(title: str, frame: pl.DataFrame, show: Callable[[Row], str]) -> list[str]:
        return section(title, frame.height, map(show, frame.iter_rows(named=True)))

    lines = section("Input files changed", len(diff.inputs), (c.as_file for c in diff.inputs))
    lines += section("Settings changed", len(diff.settings), (c.as_value for c in diff.settings))
    lines += section("Rulebook entries changed", len(diff.rulebook), (c.as_value for c in diff.rulebook))
    lines = lines or ["", "The input files, settings and rulebook are the same."]
    for table, changed in diff.verdicts.items():
        if listed := rows(f"Verdicts or gaps changed in {table}", changed, _verdict):
            lines += [listed[0], f"{listed[1]} ({', '.join(_transitions(changed))})", *listed[2:]]
    lines += rows("Expected auctions changed", diff.prices, _auction)
    lines += rows("Exceptions added", diff.added, _exception)
    lines += rows("Exceptions withdrawn", diff.withdrawn, _exception)
    lines += rows("Exceptions changed", diff.changed, _changed_exception)
    if diff.same_results:
        lines += ["", "No verdict, expected auction or exception changed."]
    return lines[1:]


def _transitions(changed: pl.DataFrame) -> Iterator[str]:
    counts = changed.group_by("verdict", f"verdict{NEW}").len()
    for old, new, count in counts.sort(
        "len", "verdict", f"verdict{NEW}", descending=[True, False, False]
    ).rows():
        yield f"{count:,} {old or 'absent'} -> {new or 'absent'}"


def _subject(row: Row) -> str:
    names = [row.get(name) for name in ("venue", "symbol", "subject_id")]
    reopening = f" re-opening {row['sequence']}" if row.get("sequence") else ""
    return " ".join(name for name in names if name) + reopening


def _verdict(row: Row) -> str:
    old, new = (
        (row[f"verdict{run}"] or "absent") + (f" [{gaps}]" if (gaps := row[f"gaps{run}"]) else "")
        for run in ("", NEW)
    )
    return f"{_subject(row)}: {old} -> {new}"


def _auction(row: Row) -> str:
    def due(price: int | None, volume: int | None) -> str:
        if price is None:
            return "not recomputed" if volume is None else "no auction"
        return f"{volume:,} at {to_dollars(price)}"

    old, new = (due(row[f"expected_price{run}"], row[f"expected_volume{run}"]) for run in ("", NEW))
    return f"{_subject(row)}: {old} -> {new}"


def _exception(row: Row) -> str:
    return f"{row['exception_id']} ({row['severity']}): {row['message']}"


def _changed_exception(row: Row) -> str:
    moved = (
        f"{column.name} {_shown(column, row[column.name])} -> {_shown(column, row[column.name + NEW])}"
        for column in EXCEPTIONS.columns
        if row[column.name] != row.get(column.name + NEW, row[column.name])
    )
    return f"{row['exception_id']}: {'; '.join(moved)}"


def _shown(column: Column, value: Any) -> str:
    if value is None:
        return "none"
    match column.kind:
        case Kind.PRICE:
            return str(to_dollars(value))
        case Kind.TIME:
            return format_time(value)
        case Kind.TEXT_LIST:
            return f"[{', '.join(map(str, value))}]"
        case _:
            return f'"{value}"' if " " in str(value) else str(value)
