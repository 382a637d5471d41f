"""Fills the evidence document for a pegged fill: the PBBO, its unstable spans and the fill."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.peg import codes
from firstprint.checks.peg.instability import COEFFICIENTS
from firstprint.checks.peg.rule import RULE
from firstprint.checks.peg.tables import PBBOS, UNSTABLE_SPANS
from firstprint.evidence import trades, words
from firstprint.evidence.document import Event, Evidence, Fact, InputRows, Line, Listing, Row, Timeline
from firstprint.evidence.explainer import Explainer, one_by_one
from firstprint.evidence.stored import StoredRun
from firstprint.evidence.terms import parameters_of, settings_of, version_of
from firstprint.evidence.trades import Check
from firstprint.market import wording
from firstprint.market.clock import format_time
from firstprint.market.feeds import EQUITY_QUOTES, MEDIAN_SPREADS, PEG_FILLS
from firstprint.market.prices import DOLLAR, to_dollars
from firstprint.market.tables import Table

_SHOWN = 16
_ts, _start, _end = pl.col("ts"), pl.col("start"), pl.col("end")


def _build(run: StoredRun, row: Row, shared: Evidence) -> Evidence:
    fill_id, symbol, zero = row["fill_id"], row["symbol"], row["ts"]
    reported = run.rows(PEG_FILLS.loaded, symbol=symbol, fill_id=fill_id).collect().to_dicts()
    evidence = replace(
        shared,
        title=f"Pegged fill {fill_id}",
        headline=trades.headline(_what_happened(row), shared),
        facts=tuple(_facts(row)),
        inputs=(InputRows(PEG_FILLS.loaded, reported),),
    )
    if not row["rule_version"]:
        return trades.with_unreadable_rows(run, row, evidence, fill_id, (EQUITY_QUOTES.name,))

    text = version_of(run, shared)
    reach = text["unstable_for"] + run.settings.pbbo_lag
    first, last = zero - reach - text["look_back"], zero + reach

    def around(table: Table, since: int) -> pl.DataFrame:
        return run.rows(table, symbol=symbol).filter(_end > since, _start <= last).collect()

    # What was found at the start of the reach rests on the quotes of one look-back earlier.
    pbbo, spans = around(PBBOS, first), around(UNSTABLE_SPANS, zero - reach)
    pbbo = pbbo.with_columns(_start.clip(first), _end.clip(upper_bound=last + 1), bid="pbb", ask="pbo")
    quotes = _in_force(run.rows(EQUITY_QUOTES.loaded, symbol=symbol), first, last)
    marks = [("Discretionary price", row["discretionary_price"])] if row["discretionary_price"] else []
    shaded = spans.with_columns(
        name=pl.format("Unstable {}", "side"),
        colour=pl.when(pl.col("side") == _near_side(row)).then(pl.lit("bad-soft")).otherwise(pl.lit("band")),
    )
    pictures = (
        []
        if pbbo.is_empty()
        else [trades.market_picture("PBBO", pbbo, row, shared, marks, shaded.to_dicts())]
    )
    return replace(
        evidence,
        pictures=tuple(pictures),
        steps=trades.steps(_checks(row), shared),
        listings=(*_markets(quotes, row), *_spans(spans, zero)),
        timeline=_timeline(row, pbbo, spans, shared),
        parameters=parameters_of(run, shared, ["look_back", "unstable_for", "threshold", *COEFFICIENTS]),
        settings=settings_of(run, ["pbbo_lag"]),
        inputs=(
            *evidence.inputs,
            InputRows(
                MEDIAN_SPREADS.loaded, run.rows(MEDIAN_SPREADS.loaded, symbol=symbol).collect().to_dicts()
            ),
            InputRows(EQUITY_QUOTES.loaded, trades.nearest(quotes, "ts", zero)),
        ),
    )


def _in_force(quotes: pl.LazyFrame, first: int, last: int) -> pl.DataFrame:
    in_order = quotes.filter(_ts <= last).collect().sort("ts", maintain_order=True)
    return in_order.filter((_ts.shift(-1).over("market") > first).fill_null(True))


def _near_side(row: Row) -> str:
    return "bid" if row["side"] == "buy" else "offer"


def _shares(row: Row) -> str:
    count = to_dollars(row["quantity"]).normalize()
    return f"{count:,f} share{'' if count == 1 else 's'}"


def _factor(millionths: int) -> str:
    return f"{millionths / DOLLAR:.3f}"


def _pbbo(row: Row) -> str:
    bid = words.price(row["pbb"]) if row["pbb"] else "no bid"
    return f"{bid} x {words.price(row['pbo']) if row['pbo'] else 'no offer'}"


def _depth(row: Row) -> str:
    return f"{wording.counted(row['bid_markets'], 'market')} bidding, {row['offer_markets']} offering"


def _what_happened(row: Row) -> str:
    if row["ts"] is None:
        return "A pegged fill was reported"
    filled = f"was filled at {words.price(row['price'])} at {format_time(row['ts'])}"
    return f"A pegged {row['side']} of {_shares(row)} {filled}"


def _facts(row: Row) -> Iterator[Fact]:
    if row["ts"] is None:
        return
    yield Fact("Time (T)", format_time(row["ts"]), "while resting" if row["resting"] else "on entry")
    yield Fact(
        "Filled at", words.price(row["price"]), f"{row['side']} {_shares(row)}, order {row['order_id']}"
    )
    if not row["rule_version"]:
        return
    if row["pbb"] or row["pbo"]:
        yield Fact("PBBO at T", _pbbo(row), _depth(row))
    else:
        yield Fact("PBBO at T", "None", "no market had a quote", "warn")
    yield Fact(
        "Working price",
        words.price(row["working_price"]),
        f"other order at {words.price(row['contra_price'])}",
    )
    yield Fact(
        "Discretionary price",
        words.price(row["discretionary_price"]),
        f"limit {words.price(row['limit_price'])}",
    )


def _checks(row: Row) -> Iterator[Check]:
    price, limit, working = (words.price(row[name]) for name in ("price", "limit_price", "working_price"))
    near = _near_side(row)

    def check(code: Code, title: str, text: str) -> Check:
        return Check(code, title, code.paragraph, text)

    yield check(codes.PEG_LOCKED_OR_CROSSED, "Neither locked nor crossed", f"The PBBO was {_pbbo(row)}.")
    if row["discretionary_price"]:
        nearer, furthest = "lower" if near == "bid" else "higher", words.price(row["discretionary_price"])
        bound = f"The {nearer} of the midpoint and the limit of {limit} was {furthest}."
    else:
        bound = f"With no midpoint, only the limit of {limit} can be checked."
    yield check(codes.PEG_BEYOND_DISCRETION, "Within its discretion", f"{bound} It was filled at {price}.")
    if not row["resting"]:
        return
    contra = f"stood at {words.price(row['contra_price'])}" if row["contra_price"] else "has no stated price"
    stood = f"It stood at {working}" if row["working_price"] else "Its working price is not known"
    yield check(
        codes.PEG_EXCESS_DISCRETION, "No more than it needed", f"{stood}, and the other order {contra}."
    )
    if row["unstable_at"]:
        stability = (
            f"The {near} was unstable, last found so at {format_time(row['unstable_at'])} with a factor of "
            f"{_factor(row['instability_factor'])}, so it could trade only at {working}."
        )
    elif row["median_spread"] is None:
        stability = "With no median spread, this cannot be worked out."
    else:
        stability = f"The {near} was not unstable."
    yield check(codes.PEG_UNSTABLE_QUOTE, "No discretion while unstable", stability)


def _markets(quotes: pl.DataFrame, row: Row) -> Iterator[Listing]:
    standing = quotes.filter(_ts <= row["ts"]).unique("market", keep="last").sort("market")

    def line(quote: Row) -> Line:
        best = [
            name
            for name, side in (("PBB", "bid"), ("PBO", "ask"))
            if quote[side] and quote[side] == row[name.lower()]
        ]
        prices = (words.price(quote[side] or None) for side in ("bid", "ask"))
        return Line((quote["market"], *prices, format_time(quote["ts"]), ", ".join(best)))

    if standing.height:
        columns = ("Market", "Bid", "Offer", "Since", "At")
        yield Listing(
            "Each market's quote at T", columns, tuple(map(line, standing.to_dicts())), columns[1:3]
        )


def _spans(spans: pl.DataFrame, zero: int) -> Iterator[Listing]:
    counts = {
        "N": "near_markets",
        "F": "far_markets",
        "N before": "near_markets_before",
        "F before": "far_markets_before",
    }
    lines = tuple(
        Line(
            (
                f"{span['side']} {words.price(span['price'])}",
                *(words.offset(span[edge] - zero) for edge in ("start", "end")),
                *(str(span[name]) for name in counts.values()),
                _factor(span["instability_factor"]),
            ),
            "warn" if span["start"] <= zero < span["end"] else "",
        )
        for span in sorted(trades.nearest(spans, "start", zero)[:_SHOWN], key=lambda span: span["start"])
    )
    note = words.sentences(
        "Times are from T. N and F count the markets at the near and the far side.",
        words.left_out(len(lines), spans.height, "spans, those nearest T"),
    )
    if lines:
        columns = ("Unstable", "From", "Until", *counts, "Factor")
        yield Listing("Unstable spans", columns, lines, columns[1:], note)


def _timeline(row: Row, pbbo: pl.DataFrame, spans: pl.DataFrame, shared: Evidence) -> Timeline:
    zero = row["ts"]
    changes = pbbo.with_columns(standing=pl.int_range(pl.len()) == 0)
    quotes, findings = (trades.nearest(rows, "start", zero)[:_SHOWN] for rows in (changes, spans))
    events = [
        *(
            Event(q["start"], "PBBO", f"{'Stands at ' * q['standing']}{_pbbo(q)}, {_depth(q)}")
            for q in quotes
        ),
        *(
            Event(
                s["start"],
                "Instability",
                f"The {s['side']} is unstable: factor {_factor(s['instability_factor'])}",
                "warn",
            )
            for s in findings
        ),
        Event(
            zero,
            "Fill",
            f"{_shares(row)} at {words.price(row['price'])}",
            "bad" if shared.findings else "info",
        ),
    ]
    note = words.left_out(len(events) - 1, pbbo.height + spans.height, "events, those nearest T")
    return Timeline(tuple(sorted(events, key=lambda event: event.ts)), zero, "T", note)


PEG = Explainer(RULE, one_by_one(_build))
