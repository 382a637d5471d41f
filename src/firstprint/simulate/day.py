"""Simulating a day of any size into an archive."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal, get_args

import polars as pl

from firstprint.errors import UsageError
from firstprint.market.clock import SECOND, format_duration
from firstprint.market.feeds import NOTICES, OPRA_QUOTES
from firstprint.simulate.clocks import Clocks
from firstprint.simulate.copying import OWNER, Copier
from firstprint.simulate.exchange import ClassDay
from firstprint.simulate.floor import place_crosses
from firstprint.simulate.folder import planted_path, refuse_foreign_day, replacing_day, truth_path
from firstprint.simulate.pegs import trade_pegs
from firstprint.simulate.planting import place_faults
from firstprint.simulate.records import PLANTED, TABLES, TRUTH, Records
from firstprint.simulate.session import FIRST_DAY, Session
from firstprint.simulate.stock import plan_stock
from firstprint.simulate.universe import OptionClass, list_classes
from firstprint.simulate.writing import FileFormat, public_columns, write_feed

QuoteOrder = Literal["time", "symbol", "shuffled"]
RuleText = Literal["2016", "in_force"]

# Trading that other rules govern. Each adds its feeds' rows and its PLANTED rows, under roots or tickers
# of its own, and they are written once however large the day is.
OTHER_TRADING: tuple[Callable[[Session, Records], None], ...] = (trade_pegs,)

# The most listings that are simulated one by one. A larger day is made of copies.
LARGEST_ORIGINAL = 20_000
# The original of a copied day is half as large, and smaller still if it would hold more quotes than this.
_MOST_ORIGINAL_QUOTES = 1_000_000
# From this many listings up to LARGEST_ORIGINAL, a day also has floor crosses and pegged fills.
_FEWEST_FOR_OTHER_TRADING = 500


@dataclass(frozen=True)
class SimulatedDay:
    day: date
    folder: Path
    rows: dict[str, int]  # by feed
    planted: pl.DataFrame  # see records.PLANTED
    planted_file: Path
    truth: pl.DataFrame  # see records.TRUTH. Empty with tidy clocks
    truth_file: Path | None


def simulate_day(
    archive: Path,
    day: date,
    *,
    series: int = 2_000,
    fault_rate: float = 0.03,
    seed: int = 0,
    file_format: FileFormat = "csv",
    quotes_per_series: int = 33,
    quote_order: QuoteOrder = "time",
    clocks: Clocks | None = None,
    rule_text: RuleText = "2016",
) -> SimulatedDay:
    """Write one day of `series` (venue, symbol) listings. The same arguments give the same files."""
    _check_range("The date", day, FIRST_DAY, date(2098, 12, 31))
    _check_range("The number of series", series, 1, 10_000_000)
    _check_range("The fault rate", fault_rate, 0, 0.25)
    _check_range("The seed", seed, 0, 2**32 - 1)
    _check_range("The number of quotes per series", quotes_per_series, 1, 1_000)
    _check_choice("format", file_format, get_args(FileFormat))
    _check_choice("quote order", quote_order, get_args(QuoteOrder))
    _check_choice("rule text", rule_text, get_args(RuleText))
    if clocks:
        _check_clocks(clocks)
    refuse_foreign_day(archive, day)

    other_trading = _FEWEST_FOR_OTHER_TRADING <= series <= LARGEST_ORIGINAL
    session = Session(
        day,
        seed,
        fault_rate,
        quotes_per_series,
        other_trading,
        messy=clocks is not None,
        in_force=rule_text == "in_force",
    )
    copies = -(-series // LARGEST_ORIGINAL)
    if copies > 1:
        copies = max(2 * copies, series * quotes_per_series // _MOST_ORIGINAL_QUOTES)
    copied = list_classes(session, series // copies)
    remainder = list_classes(session, series % copies, first_index=copies * len(copied))
    originals = _gather(_simulate(session, copied, remainder))
    copier = Copier(copies, len(copied), seed, scales_sizes=not session.has_pillar)
    planted = pl.concat(copier.chunks(PLANTED, originals.pop(PLANTED.name), "time"))
    planted = planted.sort("venue", "symbol", "sequence", "subject_id", "code")
    truth = pl.concat(copier.chunks(TRUTH, originals.pop(TRUTH.name), "time"))
    truth = truth.sort("venue", "symbol", "sequence")

    rows = {}
    with replacing_day(archive, day) as draft:
        for name, original in originals.items():
            feed = TABLES[name]
            columns = public_columns(feed, original)
            chunks = copier.chunks(feed, original, quote_order if feed is OPRA_QUOTES else "time")
            if clocks:
                chunks = map(partial(clocks.stamp, feed), chunks)
            path = draft / f"{name}.{file_format}"
            rows[name] = write_feed(path, (chunk.select(columns) for chunk in chunks), file_format)
        planted_path(archive, day).write_bytes(planted.write_csv().encode())
        if clocks:
            truth_path(archive, day).write_bytes(truth.write_csv().encode())
        else:
            truth_path(archive, day).unlink(missing_ok=True)
    return SimulatedDay(
        day,
        archive / day.isoformat(),
        rows,
        planted,
        planted_path(archive, day),
        truth,
        truth_path(archive, day) if clocks else None,
    )


def _simulate(
    session: Session, copied: list[OptionClass], remainder: list[OptionClass]
) -> Iterator[tuple[int | None, Records]]:
    """Records, each with the index of the class to copy them under, or None."""
    stocks = {c.index: plan_stock(session, c) for c in (*copied, *remainder)}
    placements = place_faults(session, copied, stocks)
    crosses = place_crosses(session, copied, placements)
    for option_class in (*copied, *remainder):
        index = option_class.index
        records = ClassDay(session, option_class, stocks[index], crosses).run(placements)
        yield index if index < len(copied) else None, records
    for add_trading in OTHER_TRADING:
        records = Records()
        add_trading(session, records)
        yield None, records


def _gather(parts: Iterator[tuple[int | None, Records]]) -> dict[str, pl.DataFrame]:
    frames: defaultdict[str, list[pl.DataFrame]] = defaultdict(list)
    for table in (PLANTED, TRUTH, NOTICES):
        frames[table.name].append(table.empty().with_columns(pl.lit(None, pl.Int64).alias(OWNER)))
    for owner, records in parts:
        for name, frame in records.frames().items():
            frames[name].append(frame.with_columns(pl.lit(owner, pl.Int64).alias(OWNER)))
    return {name: pl.concat(frames[name]).rechunk() for name in TABLES if name in frames}


def _check_range(what: str, value: float | date, least: float | date, most: float | date) -> None:
    if not least <= value <= most:  # type: ignore[operator]
        raise UsageError(f"{what} cannot be {value}.", f"Give a value from {least} to {most}.")


def _check_clocks(clocks: Clocks) -> None:
    if abs(clocks.offset) > SECOND:
        cause = f"A clock offset of {format_duration(abs(clocks.offset))} is too large."
        raise UsageError(cause, "Give a value from -1s to 1s, such as 2ms.")
    if not 1 <= clocks.step <= SECOND:
        cause = f"The clock step cannot be {format_duration(clocks.step)}."
        raise UsageError(cause, "Give a value from 1ns to 1s, such as 1ms.")


def _check_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UsageError(f"{value!r} is not a {what}.", f"Choose one of {', '.join(choices)}.")
