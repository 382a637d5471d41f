"""Innocent explanations. They lower an exception's severity, and never hide it."""

import polars as pl

from firstprint.checks.exceptions import raises_any
from firstprint.checks.opening import retries
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.gathering import Gathered
from firstprint.checks.opening.market_codes import MARKET_CODES
from firstprint.checks.opening.readings import may_differ
from firstprint.checks.opening.timing_codes import EARLY_OPEN, LATE_OPEN, NEVER_OPENED, NO_UNDERLYING_TRIGGER

_COVERED_BY_DEFAULT = [code.name for code in (EARLY_OPEN, NO_UNDERLYING_TRIGGER, LATE_OPEN, NEVER_OPENED)]
_HINTS = ("tie_scope", "size_measure", "price_grid")

_code = pl.col("code")
_is_market_code = _code.is_in([code.name for code in MARKET_CODES])
_is_book_code = _code.is_in([code.name for code in retries.BOOK_CODES])


def _among(rows: pl.DataFrame, column: str = "origin") -> pl.Expr:
    return pl.col("opening").is_in(rows[column].implode())


def explain(
    raised: pl.DataFrame, openings: pl.DataFrame, gathered: Gathered, notices: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The exceptions with `explained_by` and `fits_reading`, and the openings with what fitted them."""
    settings, text, auctions = gathered.settings, gathered.text, gathered.auctions
    flagged = openings.filter(_among(raised.filter(_is_market_code | _is_book_code), "opening"))
    off_market = flagged.filter(raises_any(MARKET_CODES))
    by_nbbo = retries.on_other_nbbos(gathered, off_market)
    unsettled = flagged.filter(~_among(by_nbbo.filter("gives_fills")))
    cuts = retries.on_other_books(gathered, unsettled, text, with_book_at_t=False)
    by_book = pl.concat([by_nbbo.clear(), *cuts]).filter("gives_fills")
    # No reading of a recalled clause excuses an auction that never ran.
    doubtful = unsettled.filter("traded", ~_among(by_book))
    by_recall = pl.concat(
        [
            by_nbbo.clear(),
            *(
                fits
                for other in text.alternatives(auctions.book)
                for fits in retries.on_other_books(gathered, doubtful, other, with_book_at_t=True)
            ),
        ]
    )
    trigger_soon = pl.col("trigger_at") - pl.col("latest_open") <= settings.clock_skew
    explanations = {
        "notice": _covered_by_notice(raised, notices) & text["notices_excuse"],
        "trigger_timing": (_code == NO_UNDERLYING_TRIGGER.name) & trigger_soon,
        "nbbo_timing": _is_market_code & _among(by_nbbo),
        "book_timing": (_is_market_code | _is_book_code) & _among(by_book),
        "unconfirmed_rule": text.rests_on_recall()
        | (_is_market_code & _among(by_recall.filter(cut=0)))
        | ((_is_market_code | _is_book_code) & _among(by_recall.filter("gives_fills"))),
        "superseded_rule": _is_market_code & (settings.excuse_superseded and text.is_superseded),
    }
    hints = {
        setting: _is_market_code & _among(_cleared_by(setting, off_market, gathered), "opening")
        for setting in _HINTS
        if setting in text.readings and off_market.height
    }
    explained = raised.with_columns(explained_by=_first_true(explanations), fits_reading=_first_true(hints))
    return explained, with_sparse(openings, _nearest_fits(pl.concat([by_nbbo, by_book])))


def _cleared_by(setting: str, flagged: pl.DataFrame, gathered: Gathered) -> pl.DataFrame:
    other, auctions = gathered.settings.switched(setting), gathered.auctions
    repriced = auctions.expect(flagged.filter(may_differ(setting, flagged, auctions, other)), other)
    return repriced.filter(~raises_any(MARKET_CODES))


def _nearest_fits(fits: pl.DataFrame) -> pl.DataFrame:
    """The fits of one cut come nearest NBBO first."""
    return (
        fits.sort(~pl.col("gives_fills"), pl.col("cut").abs(), "cut", maintain_order=True)
        .unique("origin", keep="first")
        .select(pl.col("cut", "^nbbo_.*$").name.prefix("fit_"), opening="origin")
    )


def _first_true(conditions: dict[str, pl.Expr]) -> pl.Expr:
    named = (pl.when(condition).then(pl.lit(name)) for name, condition in conditions.items())
    return pl.coalesce(*named, pl.lit(None, pl.String))


def _covered_by_notice(raised: pl.DataFrame, notices: pl.DataFrame) -> pl.Expr:
    named = pl.col("codes").str.to_uppercase().str.extract_all(r"[^\s,;]+")
    covers = (
        notices.select(
            "root",
            "start",
            "end",
            code=pl.when(named.list.len() > 0).then(named).otherwise(pl.lit(_COVERED_BY_DEFAULT)),
        )
        .explode("code")
        .lazy()
    )
    exceptions = raised.lazy().select("root", "code", "occurred_at").with_row_index("exception")
    matches = pl.concat(
        [
            exceptions.join(covers, on=["root", "code"]),
            exceptions.join(covers.filter(pl.col("root").is_null()).drop("root"), on="code"),
        ]
    )
    covered = matches.filter(pl.col("occurred_at").is_between("start", "end")).collect()["exception"]
    return pl.int_range(pl.len(), dtype=pl.UInt32).is_in(covered.implode())
