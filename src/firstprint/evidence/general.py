"""The evidence of a rule with no builder of its own, from what its declaration says and its run stored."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from firstprint.checks.rule import Rule
from firstprint.evidence import trades
from firstprint.evidence.document import Evidence, InputRows, Line, Listing, Row
from firstprint.evidence.explainer import Explainer, one_by_one
from firstprint.evidence.input_rows import cell
from firstprint.evidence.sources import sources_in
from firstprint.evidence.stored import StoredRun
from firstprint.evidence.terms import parameters_of, settings_of, version_of
from firstprint.market import wording
from firstprint.market.tables import Column, Table
from firstprint.settings.judging import JudgingSettings

# The heading of a page or a list shows these.
_FRAMING = ("venue", "symbol", "root", "sequence", "verdict", "gaps", "rule_version")
_IN_RULE_VERSION = ("title", "superseded_on", "superseded_by")


def general_explainer(rule: Rule) -> Explainer:
    return Explainer(rule, one_by_one(partial(_build, rule)))


def own_columns(verdicts: Table) -> list[Column]:
    return [column for column in verdicts.columns if column.name not in _FRAMING]


def _build(rule: Rule, run: StoredRun, row: Row, shared: Evidence) -> Evidence:
    key = rule.key[-1]
    evidence = replace(
        shared,
        title=f"{wording.label(rule.name)} {row[key]}",
        headline=_headline(shared),
        listings=(_verdict_row(rule.tables[0], row),),
        inputs=tuple(_inputs(rule, key, run, row)),
        sources=sources_in(run.files),  # a rule may read any feed
    )
    if shared.rule_version:
        names = [name for name in version_of(run, shared).parameters if name not in _IN_RULE_VERSION]
        evidence = replace(
            evidence,
            parameters=parameters_of(run, shared, names),
            settings=settings_of(run, JudgingSettings.model_fields),
        )
    return trades.with_unreadable_rows(run, row, evidence, str(row[key]), [f.name for f in rule.subjects])


def _headline(shared: Evidence) -> str:
    if shared.gaps:
        return f"This cannot be fully checked: {', '.join(gap.label for gap in shared.gaps)}."
    return "No check of the rule found a fault."


def _verdict_row(verdicts: Table, row: Row) -> Listing:
    lines = tuple(
        Line((column.name, cell(column.kind, row[column.name]) or wording.DASH, column.doc))
        for column in own_columns(verdicts)
    )
    return Listing("What the run recorded", ("Column", "Value", "Meaning"), lines)


def _inputs(rule: Rule, key: str, run: StoredRun, row: Row) -> Iterator[InputRows]:
    """Of each feed that the rule judges, the rows that name the same thing."""
    for table in (feed.loaded for feed in rule.subjects):
        naming = {name: row[name] for name in ("venue", "symbol", key) if name in table.schema}
        if naming.keys() - {"venue"}:
            yield InputRows(table, run.rows(table, **naming).collect().to_dicts())
