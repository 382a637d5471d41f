"""Whatever the order of the file and the size of a batch, the sieve keeps what a full reading would use."""

from functools import reduce

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from firstprint.checks.rule import QuoteSearch
from firstprint.job.sieve import Progress, QuoteSieve

SYMBOLS = st.sampled_from(["A", "B", "C"])
STAMPS = st.integers(0, 9)
QUOTES = pl.Schema({"symbol": pl.String, "ts": pl.Int64, "bid": pl.Int64, "ask": pl.Int64})


def sieve_for(spans, starts):
    span_rows = pl.DataFrame(spans, {"symbol": pl.String, "start": pl.Int64, "end": pl.Int64}, orient="row")
    start_rows = pl.DataFrame(
        starts, {"symbol": pl.String, "after": pl.Int64, "most": pl.Int64}, orient="row"
    )
    return QuoteSieve([span_rows], [QuoteSearch("narrow", start_rows, pl.col("ask") <= pl.col("most"))])


def sifted(sieve, rows, batch):
    quotes = pl.DataFrame([(symbol, ts, 0, ask) for symbol, ts, ask in rows], QUOTES, orient="row")
    survivors = [sieve.sift(piece) for piece in quotes.with_row_index("line").iter_slices(batch)]
    return set(pl.concat(sieve.conclude(reversed(survivors)))["line"])


def needed(rows, spans, starts):
    in_force = {(symbol, ts): (line, ask) for line, (symbol, ts, ask) in enumerate(rows)}
    lines = set()
    for symbol, start, end in spans:
        stamps = [ts for own, ts in in_force if own == symbol]
        first = max((ts for ts in stamps if ts <= start), default=start)
        lines |= {in_force[symbol, ts][0] for ts in stamps if first <= ts <= end}
    for symbol, after, most in starts:
        passing = [
            ts for (own, ts), (_, ask) in in_force.items() if own == symbol and ts > after and ask <= most
        ]
        lines |= {in_force[symbol, min(passing)][0]} if passing else set()
    return lines


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(SYMBOLS, STAMPS, st.integers(1, 3)), min_size=8, max_size=40),
    spans=st.lists(
        st.tuples(SYMBOLS, STAMPS, st.integers(0, 2)).map(lambda s: (*s[:2], s[1] + s[2])), max_size=3
    ),
    starts=st.lists(st.tuples(SYMBOLS, STAMPS, st.integers(1, 2)), min_size=1, max_size=4),
    batch=st.integers(3, 20),
    order=st.sampled_from(["shuffled", "time", "symbol"]),
)
def test_the_sieve_keeps_the_needed_quotes_and_only_their_stamps(rows, spans, starts, batch, order):
    rows = sorted(rows, key=lambda row: {"shuffled": 0, "time": row[1], "symbol": row[:2]}[order])
    sieve = sieve_for(spans, starts)
    kept, due = sifted(sieve, rows, batch), needed(rows, spans, starts)
    unsettled = set(sieve.unsettled())
    assert order == "shuffled" or not unsettled
    kept, due = ({line for line in lines if rows[line][0] not in unsettled} for lines in (kept, due))
    assert due <= kept
    assert {rows[line][:2] for line in kept} == {rows[line][:2] for line in due}


def test_a_quote_overwritten_much_later_in_the_file_leaves_its_series_unsettled():
    sieve = sieve_for([], [("A", 0, 1), ("B", 0, 1)])
    sifted(sieve, [("A", 1, 1), ("A", 2, 1), ("B", 1, 1), ("A", 1, 3)], batch=3)
    assert sieve.unsettled().to_list() == ["A"]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(SYMBOLS, STAMPS, st.integers(1, 3)), min_size=12, max_size=40),
    spans=st.lists(st.tuples(SYMBOLS, STAMPS).map(lambda s: (*s, s[1] + 1)), max_size=3),
    starts=st.lists(st.tuples(SYMBOLS, STAMPS, st.integers(1, 2)), min_size=1, max_size=4),
    stretch=st.integers(3, 11),
    order=st.sampled_from(["shuffled", "time", "symbol"]),
)
def test_sieves_that_share_a_file_keep_the_rows_of_one_or_say_so(rows, spans, starts, stretch, order):
    rows = sorted(rows, key=lambda row: {"shuffled": 0, "time": row[1], "symbol": row[:2]}[order])
    quotes = pl.DataFrame([(symbol, ts, 0, ask) for symbol, ts, ask in rows], QUOTES, orient="row")
    survivors, stretches = [], []
    for piece in quotes.with_row_index("line").iter_slices(stretch):
        sieve = sieve_for(spans, starts)
        if stretches:
            sieve.skip_found(stretches[0])
        survivors.append(sieve.settle(sieve.sift(piece)))
        stretches.append(sieve.progress)
    pooled = sieve_for(spans, starts)
    pooled.resume(reduce(Progress.then, stretches))
    unsettled = set(pooled.unsettled())
    assert order == "shuffled" or not unsettled
    kept = set(pl.concat(pooled.conclude(reversed(survivors)))["line"])
    alone = sifted(sieve_for(spans, starts), rows, batch=len(rows))
    assert {rows[line][0] for line in kept ^ alone} <= unsettled
