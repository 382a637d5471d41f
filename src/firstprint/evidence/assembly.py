"""Puts the evidence together: what all rules share, and then what the rule's own builder adds."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import groupby, islice

from firstprint.checks.registry import CODES
from firstprint.checks.tables import EXCEPTIONS, SEVERITIES
from firstprint.evidence import words
from firstprint.evidence.document import Evidence, Fact, Finding, Row, Subject
from firstprint.evidence.explainer import Explainer
from firstprint.evidence.groups import Groups
from firstprint.evidence.lookup import Judged
from firstprint.evidence.registry import EXPLAINERS
from firstprint.evidence.sources import sources_of
from firstprint.evidence.stored import StoredRun
from firstprint.market.clock import ALWAYS
from firstprint.market.wording import label

_BATCH = 1_000
_PARTICIPANTS_SHOWN = 20
_CONFIRM = (
    "Compare the clauses marked unconfirmed with the exchange's rulebook. "
    "Once you confirm a clause, an opening that breaks it deviates. See docs/pillar.md."
)
_EXPLANATIONS = {
    "notice": "a (b)(F) notice covers it",
    "trigger_timing": "the trigger came so soon afterwards that the clocks may simply disagree",
    "nbbo_timing": "a quote in force a moment earlier would clear it",
    "book_timing": "the book as it stood a moment from T gives exactly this result",
    "unconfirmed_rule": "that rests on a clause of the rule which has not been confirmed",
    "superseded_rule": "the text applied had been superseded by that date",
}


def evidence_for(run: StoredRun, judged: Judged) -> Evidence:
    (evidence,) = evidence_for_all(run, [judged])
    return evidence


def evidence_for_all(run: StoredRun, judged: Sequence[Judged]) -> Iterator[Evidence]:
    """In the order given, which is quickest if it keeps each class together."""
    with run.reading():
        for rule, alike in groupby(judged, lambda one: one.subject.rule):
            while batch := list(islice(alike, _BATCH)):
                yield from _assembled(run, EXPLAINERS[rule], batch)


def _assembled(run: StoredRun, explainer: Explainer, batch: Sequence[Judged]) -> Iterator[Evidence]:
    raised = run.rows_of(EXCEPTIONS, {judged.subject.symbol for judged in batch}).collect()
    by_subject = Groups(raised, *(field.name for field in fields(Subject)))
    exceptions = [
        sorted(by_subject.of(*vars(judged.subject).values()), key=_gravity, reverse=True) for judged in batch
    ]
    begun = [
        (judged.row, _shared(run, explainer, judged, own))
        for judged, own in zip(batch, exceptions, strict=True)
    ]
    for built, (row, _), own in zip(explainer.build(run, begun), begun, exceptions, strict=True):
        yield replace(
            built,
            headline=_lead(own[0], _excuses(row, built.caveat))
            if built.verdict in ("deviates", "explained")
            else built.headline,
            inputs=tuple(replace(part, table=run.as_stored(part.table)) for part in built.inputs),
            sources=built.sources or sources_of(run, built.inputs),
        )


def _shared(run: StoredRun, explainer: Explainer, judged: Judged, exceptions: list[Row]) -> Evidence:
    row, caveat = judged.row, explainer.caveat(run, judged.row)
    return Evidence(
        judged.subject,
        run.record.day,
        run.record.run_id,
        superseded=run.record.status == "superseded",
        verdict=row["verdict"],
        rule_version=row["rule_version"] or "",
        findings=tuple(_finding(run, exception, _excuses(row, caveat)) for exception in exceptions),
        gaps=tuple(
            Fact(gap, explainer.rule.gaps.get(gap) or f"{label(gap)}.", tone="warn")
            for gap in (row["gaps"] or "").split()
        ),
        caveat=caveat,
    )


def _gravity(exception: Row) -> tuple[bool, int, int]:
    severity = SEVERITIES.index(exception["severity"])
    return not exception["explained_by"], severity, exception["impact_dollars"] or 0


def _excuses(verdict: Row, caveat: str) -> dict[str, str]:
    """Each explanation, as it is worded for this verdict."""
    excuses = dict(_EXPLANATIONS)
    if (verdict.get("fit_nbbo_at") or ALWAYS) > (verdict.get("nbbo_at") or ALWAYS):
        excuses["nbbo_timing"] = "a quote stamped a moment later would clear it"
    if caveat:  # the paragraph is that of a text which we hold
        excuses["notice"] = "a notice from the exchange covers it"
    return excuses


def _lead(exception: Row, excuses: dict[str, str]) -> str:
    message: str = exception["message"]
    if not exception["explained_by"]:
        return message
    return f"{message.removesuffix('.')}; however, {excuses[exception['explained_by']]}."


def _finding(run: StoredRun, row: Row, excuses: dict[str, str]) -> Finding:
    people, explanation, reading = row["participants"], row["explained_by"], row["fits_reading"]
    unnamed = len(people) - _PARTICIPANTS_SHOWN
    code = CODES.get(row["code"])
    facts = {
        "Impact": row["impact_dollars"] is not None and words.money(row["impact_dollars"]),
        "Participants": ", ".join(people[:_PARTICIPANTS_SHOWN]) + (f" and {unnamed:,} more" * (unnamed > 0)),
        "Explained by": explanation and f"{explanation}: {excuses[explanation]}.",
        "Fits reading": reading
        and f"With {reading} = {getattr(run.settings.switched(reading), reading)} this would not be raised. "
        "That is a hint, not an excuse: an engine follows one reading all day.",
        "What to check": _CONFIRM if explanation == "unconfirmed_rule" else code and code.advice,
    }
    named = {field.name: row[field.name] for field in fields(Finding) if field.name in row}
    return Finding(**named, facts=tuple(Fact(name, str(value)) for name, value in facts.items() if value))
