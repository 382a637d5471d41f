"""What a re-run takes out of the record: it is worked out at the commit, and stored with the re-run."""

from collections.abc import Sequence

import polars as pl

from firstprint.checks.registry import RULES
from firstprint.checks.tables import EXCEPTIONS, SEVERITIES
from firstprint.market.records import INPUT_FILES
from firstprint.market.tables import Column, Kind, Table
from firstprint.warehouse import damage
from firstprint.warehouse.diff import input_changes, terms_changed
from firstprint.warehouse.folder import RunFolder
from firstprint.warehouse.layout import Layout, run_path
from firstprint.warehouse.manifest import Manifest, Provenance

CASE_CHANGES = Table(
    "case_changes",
    "Each case that a re-run withdrew, lowered or took exceptions from. run_id is that re-run.",
    (
        Column("case_id", Kind.TEXT, "The case."),
        Column("change", Kind.TEXT, "withdrawn, lowered (in severity), or reduced (it lost exceptions)."),
        Column("severity_before", Kind.CHOICE, "Its severity in the run that was replaced.", SEVERITIES),
        Column("severity_after", Kind.CHOICE, "Its severity in the re-run. Null if withdrawn.", SEVERITIES),
        Column("exceptions_before", Kind.COUNT, "How many exceptions it held."),
        Column("exceptions_after", Kind.COUNT, "How many it holds in the re-run."),
        Column(
            "unchecked",
            Kind.COUNT,
            "How many of those lost could no longer be checked: their subject is gone, it has a new gap, "
            "or their code is in checks_off.",
        ),
        Column(
            "needs_another_look",
            Kind.FLAG,
            "Whether a person must confirm it: a high case was withdrawn or lowered, "
            "or any case was withdrawn unchecked.",
        ),
        Column("message", Kind.TEXT, "What happened to it, in one sentence."),
    ),
)

_SUBJECT = ["rule", "venue", "symbol", "sequence", "subject_id"]


def compare(
    layout: Layout, replaced: Manifest, new: RunFolder, source: Provenance
) -> tuple[list[str], pl.DataFrame]:
    """What changed in inputs, settings and rulebook, and the rows of `case_changes`."""
    old = RunFolder(layout.runs / run_path(replaced.trade_date, replaced.run_id))
    # Judging a day again is how damage is repaired, so damage must not stop it.
    found = damage.check(old.path)
    damage.note(layout, found)

    def whole(*tables: Table) -> bool:
        return not any(each.spoils(table.name) for each in found for table in tables)

    inputs = [change.as_file for change in input_changes(old, new)] if whole(INPUT_FILES) else []
    changes = [*inputs, *terms_changed(replaced.provenance, source)]
    changes += [f"the replaced run is damaged: {each.file or 'its folder'} {each.fault}" for each in found]
    if not whole(EXCEPTIONS):
        return [
            *changes,
            "its cases cannot be read, so any that were withdrawn are unknown",
        ], CASE_CHANGES.empty()
    before, after = (folder.scan(EXCEPTIONS).drop_nulls("case_id").collect() for folder in (old, new))
    lost = before.join(after, "exception_id", "anti")
    verdicts = old if whole(*(rule.tables[0] for rule in RULES)) else None
    unchecked = _unchecked(lost, verdicts, new, source.settings.get("checks_off") or ())
    return changes, _case_changes(before, after, unchecked)


def _unchecked(lost: pl.DataFrame, old: RunFolder | None, new: RunFolder, off: Sequence[str]) -> pl.DataFrame:
    """The lost exceptions, and whether each went for lack of data rather than by a new verdict."""
    if lost.is_empty():
        return lost.select("case_id", unchecked=False)
    gaps_before = pl.col("gaps_before").fill_null([]) if old else pl.lit([], pl.List(pl.String))
    rows = lost.lazy().with_columns(pl.col("venue").cast(pl.String))
    for name, folder in (("gaps_before", old), ("gaps_after", new)):
        if folder:
            rows = rows.join(_gaps(folder, name), _SUBJECT, "left", nulls_equal=True)
    new_gap = pl.col("gaps_after").list.set_difference(gaps_before).list.len() > 0
    turned_off = pl.col("code").is_in(list(off))
    return rows.select("case_id", unchecked=new_gap.fill_null(True) | turned_off).collect()


def _gaps(folder: RunFolder, name: str) -> pl.LazyFrame:
    absent = {"sequence": pl.lit(None, pl.Int64), "subject_id": pl.lit(None, pl.String)}
    return pl.concat(
        folder.scan(rule.tables[0]).select(
            pl.lit(rule.name).alias("rule"),
            pl.col("venue").cast(pl.String),
            "symbol",
            pl.col("gaps").str.split(" ").fill_null([]).alias(name),
            **absent | {rule.named_by: pl.col(rule.key[-1])},
        )
        for rule in RULES
    )


def _case_changes(before: pl.DataFrame, after: pl.DataFrame, lost: pl.DataFrame) -> pl.DataFrame:
    def cases(exceptions: pl.DataFrame, when: str) -> pl.DataFrame:
        return exceptions.group_by("case_id").agg(
            pl.col("severity").sort().last().alias(f"severity_{when}"), pl.len().alias(f"exceptions_{when}")
        )

    was, now, unchecked = pl.col("severity_before"), pl.col("severity_after"), pl.col("unchecked")
    withdrawn, lowered = now.is_null(), now < was
    did = (
        pl.when(withdrawn)
        .then(pl.format("withdrew this {} case", was))
        .when(lowered)
        .then(pl.format("lowered this case from {} to {}", was, now))
        .otherwise(pl.format("withdrew {} of this case's {} exceptions", "lost", "exceptions_before"))
    )
    why = (
        pl.when(unchecked == 0)
        .then(pl.lit(""))
        .when(unchecked == pl.col("exceptions_before"))
        .then(pl.lit(", because it could no longer be checked"))
        .otherwise(pl.format(", and {} of its exceptions could no longer be checked", unchecked))
    )
    return (
        cases(before, "before")
        .join(cases(after, "after"), "case_id", "left")
        .join(lost.group_by("case_id").agg(unchecked.sum(), lost=pl.len()), "case_id", "left")
        .with_columns(pl.col("exceptions_after", "unchecked", "lost").fill_null(0))
        .filter(withdrawn | lowered | (pl.col("lost") > 0))
        .with_columns(
            change=pl.when(withdrawn)
            .then(pl.lit("withdrawn"))
            .when(lowered)
            .then(pl.lit("lowered"))
            .otherwise(pl.lit("reduced")),
            needs_another_look=((was == "high") & (withdrawn | lowered)) | (withdrawn & (unchecked > 0)),
            message=pl.format("A re-run {}{}.", did, why),
        )
        .sort("case_id")
    )
