"""Price harm and premium affected, with each trade counted once however many codes it breaks."""

from collections.abc import Sequence

import polars as pl

from firstprint.checks.exceptions import Code
from firstprint.checks.phrases import storable
from firstprint.checks.rule import Frames
from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.feeds import SIDES
from firstprint.market.tables import Column, Kind, Table

_SUBJECT = ("venue", "symbol", "sequence", "subject_id")
_TRADES = (*_SUBJECT, "trades")
_PARTY = (
    Column("participant", Kind.TEXT, "Who gained or lost. Null if the input does not say."),
    Column("capacity", Kind.TEXT, "In what capacity, such as customer. Null if the input does not say."),
    Column("side", Kind.CHOICE, "buy or sell. Null for harm that cannot be traced to one order.", SIDES),
    Column("order_id", Kind.TEXT, "The order. Null for the parties to a floor trade."),
)
_FROM_EXCEPTION = ("exception_id", "case_id", "root", "rule", "code", "severity")

GAINS = Table(
    "gains",
    "What a rule may hand to count_once. It is not stored.",
    (
        *(EXCEPTIONS.column(name) for name in _SUBJECT),
        Column("trades", Kind.TEXT, "Which of the subject's trades, as in Code."),
        Column("code", Kind.TEXT, "The code that this is measured under. Null or absent for any."),
        *_PARTY,
        Column("gain_dollars", Kind.PRICE, "A loss is negative."),
    ),
)
HARM = Table(
    "harm",
    "What each order gained or lost through an unexplained exception. Each trade counts once.",
    (
        *_PARTY,
        Column("gain_dollars", Kind.PRICE, "What it gained against the rule's outcome, or 0."),
        Column("loss_dollars", Kind.PRICE, "What it lost against the rule's outcome, or 0. Never negative."),
        *(EXCEPTIONS.column(name) for name in (*_SUBJECT, *_FROM_EXCEPTION)),
    ),
)

_gain, _harm, _lost = pl.col("gain_dollars"), pl.col("harm_dollars"), pl.col("lost")


def count_once(frames: Frames, codes: Sequence[Code]) -> Frames:
    """A rule's frames, with one exception of each trade carrying its dollars, and the rows of `harm`."""
    if EXCEPTIONS.name not in frames:
        return frames
    exceptions = frames[EXCEPTIONS.name]
    trades = pl.col("code").replace_strict({code.name: code.trades for code in codes}, return_dtype=pl.String)
    unexplained = exceptions.filter(pl.col("explained_by").is_null()).with_columns(trades=trades)
    gains = _gains_by_exception(unexplained, frames.get(GAINS.name, GAINS.empty()))
    carried = _carried(unexplained, gains)
    dollars = carried.select("exception_id", "harm_dollars", "premium_dollars", "counted_in")
    counted = exceptions.drop(dollars.columns[1:]).join(
        dollars, "exception_id", "left", maintain_order="left"
    )
    return {**frames, EXCEPTIONS.name: counted, HARM.name: _harm_rows(carried.filter("carries"), gains)}


def _gains_by_exception(exceptions: pl.DataFrame, gains: pl.DataFrame) -> pl.DataFrame:
    """A code with no `harm`, such as a fault on the tape, moved no money.

    An order that is measured both under the code and under any keeps the worse of the two.
    """
    if "code" not in gains.columns:
        gains = gains.with_columns(code=None)
    party = ["exception_id", *(column.name for column in _PARTY)]
    priced = exceptions.filter(_harm.is_not_null()).select(*_TRADES, "exception_id", raised="code")
    return (
        GAINS.conform(gains)
        .filter(_gain != 0)
        .join(priced, _TRADES, nulls_equal=True)
        .filter((pl.col("code") == pl.col("raised")).fill_null(True))
        .group_by(*party, "code")
        .agg(storable(_gain.cast(pl.Int128).sum()))
        .group_by(party)
        .agg(_gain.min())
    )


def _carried(exceptions: pl.DataFrame, gains: pl.DataFrame) -> pl.DataFrame:
    """The exception that shows the most harm carries the trade. The code only settles ties."""
    losses = gains.group_by("exception_id").agg(lost=(-_gain).clip(0).cast(pl.Int128).sum())
    harm = storable(pl.max_horizontal(_harm, _lost))
    first = pl.col("exception_id") == pl.col("exception_id").first().over(_TRADES)
    premium = pl.col("premium_dollars")
    has_dollars = _harm.is_not_null() | premium.is_not_null()
    return (
        exceptions.filter(has_dollars)
        .join(losses, "exception_id", "left")
        .sort(harm, _harm, "severity", "code", descending=True, nulls_last=True)
        .with_columns(
            carries=first,
            harm_dollars=pl.when(first & (harm > 0)).then(harm),
            premium_dollars=pl.when(first).then(premium.max().over(_TRADES)),
            counted_in=pl.when(~first).then(pl.col("case_id").first().over(_TRADES)),
        )
    )


def _harm_rows(carriers: pl.DataFrame, gains: pl.DataFrame) -> pl.DataFrame:
    """Harm that no order accounts for gets a row of its own, so that the losses add up to harm_dollars."""
    untraced = carriers.select("exception_id", gain_dollars=storable(_lost.fill_null(0) - _harm))
    return (
        pl.concat([gains, untraced.filter(_gain < 0)], how="diagonal")
        .join(carriers.select(*_SUBJECT, *_FROM_EXCEPTION), "exception_id")
        .with_columns(gain_dollars=_gain.clip(0), loss_dollars=(-_gain).clip(0))
        .sort("root", "exception_id", "side", "order_id", "participant", "capacity")
    )
