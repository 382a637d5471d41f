"""The inspection of one day, or of some loose files."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.nyse.daily_taq import listing_markets
from firstprint.archive.inspection.contents import (
    FileContents,
    PartContents,
    read_contents,
    specimens_by_feed,
)
from firstprint.archive.inspection.support import Gap, Support, opening_support, other_support
from firstprint.archive.inspection.targets import Target
from firstprint.archive.source import SourceFile
from firstprint.archive.unknown import UnknownCodes, describe_unknown
from firstprint.errors import RulebookError
from firstprint.market.feeds import FEEDS, Subject
from firstprint.settings import Settings


@dataclass(frozen=True)
class Report:
    files: list[FileContents]
    day: date | None
    support: dict[str, list[Support]]  # by openings, crosses and peg_fills
    gaps: list[Gap]
    problems: list[str]


def inspect_target(target: Target, settings: Settings, on_file: Callable[[str], None]) -> Report:
    every_file = tuple(sorted([*target.files, *target.helpers], key=lambda file: file.name))
    context = Context(target.day or date.today(), settings, every_file)
    files = [_read(file, context, on_file) for file in target.files]
    day = target.day or _usual_day(files, besides=context.day) or _usual_day(files)
    if day and day != context.day:
        # Rows that hold only a time of day were put on today, for want of a date.
        today, context = context.day, replace(context, day=day)
        files = [
            _read(each.file, context, on_file) if each.error or today in _days(each) else each
            for each in files
        ]
    parts = [found for contents in files if not contents.error for found in contents.parts]
    problems = [*target.problems, *_file_problems(files, day), *_feed_problems(parts, settings)]
    problems += _disputed_markets(files, parts, context)
    try:
        openings, gaps = opening_support(parts, day or context.day, settings)
    except RulebookError as error:
        openings, gaps = [], []
        problems.append(f"A run would fail: {error}")
    if openings and not any(found.usable for found in parts if found.part.feed == "opra_quotes"):
        problems.append("A run would fail: openings need opra_quotes, and no file gives any.")
    return Report(files, day, {"openings": openings} | other_support(parts), gaps, problems)


def _read(file: SourceFile, context: Context, on_file: Callable[[str], None]) -> FileContents:
    on_file(file.name)
    return read_contents(file, context)


def _days(contents: FileContents) -> Counter[date]:
    return sum((found.rows_by_day for found in contents.parts), Counter[date]())


def _usual_day(files: list[FileContents], besides: date | None = None) -> date | None:
    days = sum(map(_days, files), Counter[date]())
    return next((day for day, _ in days.most_common() if day != besides), None)


def _file_problems(files: list[FileContents], day: date | None) -> Iterator[str]:
    yield from (f"A run would fail: {each.file.name} cannot be read." for each in files if each.error)
    strays = [
        each.file.name
        for each in files
        if not each.error and any(found.rows_by_day and day not in found.rows_by_day for found in each.parts)
    ]
    if strays:
        more = f" and {len(strays) - 3} more" if len(strays) > 3 else ""
        yield f"No row is dated {day} in {', '.join(strays[:3])}{more}. A run takes one day's files."


def _feed_problems(parts: list[PartContents], settings: Settings) -> Iterator[str]:
    for feed in sorted({found.part.feed for found in parts if found.rejected}):
        own = [found for found in parts if found.part.feed == feed]
        rejected, read = sum(found.rejected for found in own), sum(found.read for found in own)
        if rejected > settings.max_rejected * read and _taint_a_check(own, parts):
            yield f"A run would fail: {rejected:,} of {read:,} {feed} rows are rejected, over max_rejected."
    unknown = sum((found.unknown for found in parts), UnknownCodes())
    for line in describe_unknown({code: rows for code, rows in unknown.items() if code.blocks}):
        yield f"A run would fail: {line}."
    for found in parts:
        if found.part.format == "fix" and found.specimens is not None:
            events = set(found.specimens["event"])
            if "fill" in events and "auction_fill" not in events:
                yield f"No fill in {found.part.file.name} is marked as an auction's. Check fix_auction_codes."


def _taint_a_check(own: list[PartContents], parts: list[PartContents]) -> bool:
    """Unreadable ticks of a stock that is no underlying and has no pegged fill do not stop a run."""
    feed = FEEDS[own[0].part.feed]
    if not feed.ticks or feed.subject is not Subject.STOCK:
        return True
    held = specimens_by_feed(parts)
    used = {*held["classes"]["underlying"], *held["peg_fills"]["symbol"]}
    return any(used.intersection(rows["symbol"]) for found in own for rows in found.tainted)


def _disputed_markets(
    files: list[FileContents], parts: list[PartContents], context: Context
) -> Iterator[str]:
    """A wrong primary market times every trigger of its class from the wrong prints."""
    for contents in files:
        if (
            contents.supporting
            and (master := listing_markets(context.probe(contents.file), context)) is not None
        ):
            classes = specimens_by_feed(parts)["classes"].join(
                master, left_on="underlying", right_on="symbol"
            )
            disputed = classes.filter(pl.col("primary_market") != pl.col("market")).sort("root")
            for root, stated, listed in disputed.select("root", "primary_market", "market").head(5).rows():
                yield f"{root} has primary market {stated} in classes and {listed} in {contents.file.name}."
