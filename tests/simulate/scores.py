"""A messy day's verdicts, set against its truth table."""

import polars as pl

_KEY = ["venue", "symbol", "sequence"]

# The least share of each kind of fault that must deviate.
TARGETS = {
    ("wrong_price", "fewer_contracts", "outside_nbbo", "priority", "stale_book"): 0.94,
    ("skipped_auction",): 0.94,
    ("stale_nbbo_200ms", "stale_nbbo_2s"): 0.70,
    ("reopened_late", "never_reopened"): 0.95,
    ("cancelled",): 0.95,
    ("unbacked_print", "unbacked_opening_print"): 0.85,
    ("stranded",): 0.80,
    ("traded_through",): 0.75,
}


def scored(truth, openings):
    """Each opening's fault and verdict. The two lists must hold the same openings."""
    verdicts = openings.select(*_KEY, "verdict").cast({"venue": pl.String, "sequence": pl.Int64})
    both = truth.join(verdicts, on=_KEY, validate="1:1")
    assert both.height == truth.height == openings.height
    return both


def correct(scores):
    return scores.filter(pl.col("fault").is_null())


def faulty(scores, *faults):
    return scores.filter(pl.col("fault").is_in(faults))


def share(scores, verdict):
    return (scores["verdict"] == verdict).mean()
