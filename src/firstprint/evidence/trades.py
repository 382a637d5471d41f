"""What the evidence for a cross and for a pegged fill share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.reports import REJECTED_ID
from firstprint.evidence import words
from firstprint.evidence.document import Evidence, InputRows, Row, Step
from firstprint.evidence.picture import Area, Colour, Picture, Point, Trace, round_axis
from firstprint.evidence.stored import StoredRun
from firstprint.market.clock import MILLISECOND, format_time
from firstprint.market.prices import CENT
from firstprint.market.records import REJECTED_ROWS

_MOST_DRAWN = 400


class Check(NamedTuple):
    code: Code
    title: str
    paragraph: str
    text: str  # what the check had before it


def steps(checks: Iterable[Check], shared: Evidence) -> tuple[Step, ...]:
    raised = {finding.code for finding in shared.findings}
    return tuple(Step(c.title, c.paragraph, c.text, decided=c.code.name in raised) for c in checks)


def headline(happened: str, shared: Evidence) -> str:
    """For a trade whose verdict comes from no exception."""
    if not shared.gaps:
        return f"{happened}, as the rule allows."
    outcome = "cannot be fully checked" if shared.rule_version else "was not judged"
    return f"{happened}, but this {outcome}. {shared.gaps[0].value}"


def with_unreadable_rows(
    run: StoredRun, row: Row, evidence: Evidence, subject_id: str, feeds: Sequence[str]
) -> Evidence:
    """Put first among the inputs the rejected rows that name the trade, or its symbol in one of `feeds`."""
    if "rejected_rows" not in (row["gaps"] or ""):
        return evidence
    named, symbol = REJECTED_ID.eq(pl.lit(subject_id)), pl.col("symbol") == row["symbol"]
    about = (named & (symbol | pl.col("symbol").is_null())) | (symbol & pl.col("feed").is_in(feeds))
    rows = run.rows(REJECTED_ROWS).filter(about).collect().to_dicts()
    return replace(evidence, inputs=(InputRows(REJECTED_ROWS, rows), *evidence.inputs))


def market_picture(
    name: str,
    quotes: pl.DataFrame,
    trade: Row,
    shared: Evidence,
    marks: Sequence[tuple[str, int]] = (),
    spans: Sequence[Row] = (),
) -> Picture:
    """The bid and offer (`start`, `end`, `bid`, `ask`) around a trade, with price `marks` and `spans`."""
    zero, price = trade["ts"], trade["price"]
    drawn = quotes.sort(pl.max_horizontal(pl.col("start") - zero, zero - pl.col("end"))).head(_MOST_DRAWN)
    rows = drawn.sort("start").to_dicts()
    prices = [
        price,
        *(p for _, p in marks),
        *(row[side] for row in rows for side in ("bid", "ask") if row[side]),
    ]
    x = round_axis(
        "Time from the trade", (rows[0]["start"] - zero, rows[-1]["end"] - zero), words.offset, MILLISECOND
    )
    y = round_axis("Price", (max(min(prices) - CENT // 2, 0), max(prices) + CENT // 2), words.price, CENT)
    label = f"Traded at {words.price(price)}"
    colour: Colour = "bad" if shared.findings else "text"
    traces = (
        *_price_line("Bid", "buy", rows, "bid", zero),
        *_price_line("Offer", "sell", rows, "ask", zero),
        *(
            Trace(f"{mark} {words.price(at)}", "muted", "dashes", (Point(x.low, at), Point(x.high, at)))
            for mark, at in marks
        ),
        Trace(label, colour, "diamonds", (Point(0, price, f"{format_time(zero)}  {label}"),)),
    )
    areas = tuple(
        Area(
            span["name"],
            span["colour"],
            (max(span["start"] - zero, x.low), min(span["end"] - zero, x.high)),
            (y.low, y.high),
        )
        for span in spans
        if span["end"] - zero > x.low and span["start"] - zero < x.high
    )
    description = f"The {name}'s bid and offer in the milliseconds around the trade. {label}."
    return Picture(f"The {name} around the trade", description, x, y, traces, areas, height=280)


def _price_line(name: str, colour: Colour, rows: list[Row], side: str, zero: int) -> Iterator[Trace]:
    """Broken wherever that side had no price."""
    for priced, run in groupby(rows, lambda row: bool(row[side])):
        if priced:
            points = (
                Point(row[edge] - zero, row[side], f"{format_time(row['start'])}  {words.price(row[side])}")
                for row in run
                for edge in ("start", "end")
            )
            yield Trace(name, colour, "line", tuple(points))
            name = ""


def nearest(rows: pl.DataFrame, column: str, zero: int) -> list[Row]:
    """The most telling rows first."""
    return rows.sort((pl.col(column) - zero).abs(), maintain_order=True).to_dicts()
