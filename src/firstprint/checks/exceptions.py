"""The pipeline that every rule shares: from a frame of facts to exceptions, gaps and verdicts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from firstprint.checks.phrases import storable
from firstprint.checks.tables import EXCEPTIONS
from firstprint.settings.judging import JudgingSettings

# As a code's `harm`: whatever its orders lost against the rule's outcome.
ORDERS_LOSSES = pl.lit(0)


def _no_amount() -> pl.Expr:
    return pl.lit(None, pl.Int64)


@dataclass(frozen=True, eq=False)
class Code:
    """One way to break a rule. Its expressions read a frame of facts, a row per thing judged."""

    name: str
    paragraph: str
    severity: str
    meaning: str
    advice: str  # what a reviewer should look at
    raised: pl.Expr  # null counts as not raised
    message: pl.Expr
    impact: pl.Expr = field(default_factory=_no_amount)
    harm: pl.Expr = field(default_factory=_no_amount)
    premium: pl.Expr = field(default_factory=_no_amount)
    trades: str = ""  # which of the subject's trades it is about, if not the main one


def switched_on(codes: Iterable[Code], settings: JudgingSettings) -> list[Code]:
    """The codes, of which those in `checks_off` are never raised."""
    return [
        replace(code, raised=pl.lit(False)) if code.name in settings.checks_off else code for code in codes
    ]


def raises_any(codes: Iterable[Code]) -> pl.Expr:
    return pl.any_horizontal(code.raised.fill_null(False) for code in codes)


def raise_codes(facts: pl.DataFrame, codes: Sequence[Code], title: str, keep: Sequence[str]) -> pl.DataFrame:
    """A row per code raised: `keep`, `code`, `severity`, `citation`, `message`, `impact_dollars`."""
    flagged = facts.filter(raises_any(codes)).lazy()
    return pl.concat(
        flagged.filter(code.raised).select(
            *keep,
            code=pl.lit(code.name),
            severity=pl.lit(code.severity),
            citation=pl.lit(f"{title}{code.paragraph}"),
            message=code.message,
            impact_dollars=storable(code.impact),
            harm_dollars=storable(code.harm),
            premium_dollars=storable(code.premium),
        )
        for code in codes
    ).collect()


def finish_exceptions(raised: pl.DataFrame, rule: str, day: date) -> pl.DataFrame:
    """The rows of `exceptions`. `raised` needs `venue`, `symbol` and `root`; the rest default to null."""
    absent = (name for name in EXCEPTIONS.schema if name not in raised.columns)
    stamp = pl.lit(f"{day:%Y%m%d}")
    subject = pl.coalesce("subject_id", pl.col("sequence").cast(pl.String))
    finished = raised.with_columns(
        pl.lit(None, EXCEPTIONS.schema[name]).alias(name) for name in absent
    ).with_columns(
        exception_id=pl.concat_str(stamp, "venue", "symbol", subject, "code", separator="-"),
        case_id=pl.concat_str(stamp, "venue", "code", "root", separator="-"),
        rule=pl.lit(rule),
        severity=pl.when(pl.col("explained_by").is_null()).then("severity").otherwise(pl.lit("low")),
        participants=pl.col("participants").fill_null([]),
    )
    return EXCEPTIONS.conform(finished).sort("root", "exception_id")


def with_verdicts(
    facts: pl.DataFrame,
    raised: pl.DataFrame,
    key: str,
    gaps: Sequence[str],
    not_opened: pl.Expr | None = None,
) -> pl.DataFrame:
    """Add `gaps` and `verdict`. Each gap is a Boolean column of `facts`; `raised` has `explained_by`."""
    missing = pl.any_horizontal(gaps)
    names = pl.concat_str((pl.when(gap).then(pl.lit(gap)) for gap in gaps), separator=" ", ignore_nulls=True)
    unexplained = raised.filter(pl.col("explained_by").is_null())
    return facts.with_columns(
        gaps=pl.when(missing).then(names),
        verdict=pl.when(pl.col(key).is_in(unexplained[key].implode()))
        .then(pl.lit("deviates"))
        .when(missing)
        .then(pl.lit("unverifiable"))
        .when(pl.col(key).is_in(raised[key].implode()))
        .then(pl.lit("explained"))
        .when(False if not_opened is None else not_opened)
        .then(pl.lit("not_opened"))
        .otherwise(pl.lit("conforms")),
    )
