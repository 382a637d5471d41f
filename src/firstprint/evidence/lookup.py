"""Finding what a run judged, and saying what is near when there is no such thing."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, fields

import polars as pl

from firstprint.evidence.document import Row, Subject
from firstprint.evidence.explainer import Explainer
from firstprint.evidence.registry import EXPLAINERS
from firstprint.evidence.stored import NotJudgedError, StoredRun
from firstprint.market.symbols import normalize_symbol, root_of

_SUGGESTIONS = 5


@dataclass(frozen=True)
class Wanted:
    """Whatever is None may be anything."""

    rule: str | None = None
    venue: str | None = None
    symbol: str | None = None
    sequence: int | None = None
    subject_id: str | None = None


@dataclass(frozen=True)
class Judged:
    subject: Subject
    row: Row  # of its rule's table of verdicts


def subject_of(exception: Row) -> Wanted:
    return Wanted(*(exception[field.name] for field in fields(Wanted)))


def matching(run: StoredRun, wanted: Wanted) -> list[Judged]:
    """By rule, then venue, then in the run's order."""
    return [
        Judged(explainer.subject(row), row)
        for explainer in EXPLAINERS.values()
        for row in _rows(run, explainer, wanted)
    ]


def verdicts_on(run: StoredRun, subjects: Sequence[Subject]) -> dict[Subject, Judged]:
    """Many at once. A subject that the run has no verdict on is left out."""
    found, wanted = {}, set(subjects)
    with run.reading():
        for rule in {subject.rule for subject in subjects} & EXPLAINERS.keys():
            explainer = EXPLAINERS[rule]
            symbols = {subject.symbol for subject in subjects if subject.rule == rule}
            for row in run.rows_of(explainer.verdicts, symbols).collect().iter_rows(named=True):
                if (subject := explainer.subject(row)) in wanted:
                    found[subject] = Judged(subject, row)
    return found


def find(run: StoredRun, wanted: Wanted) -> list[Judged]:
    """As `matching`, but never empty."""
    if found := matching(run, wanted):
        return found
    day = run.record.day
    if wanted.symbol is None:
        raise NotJudgedError(f"Nothing with the id {wanted.subject_id} was judged on {day}.", "Check the id.")
    if others := matching(run, Wanted(symbol=wanted.symbol)):
        names = [_name(other.subject) for other in others]
        more = f" and {len(names) - _SUGGESTIONS:,} more" if len(names) > _SUGGESTIONS else ""
        raise NotJudgedError(
            f"{wanted.symbol} has no {_name(wanted)} on {day}.",
            f"It has: {', '.join(names[:_SUGGESTIONS])}{more}.",
        )
    near = _near_symbols(run, wanted.symbol)
    raise NotJudgedError(
        f"No series or stock {wanted.symbol} was judged on {day}.",
        f"Near it: {', '.join(near)}."
        if near
        else "Check the date, and write a series as SPY160916C00215000.",
    )


def _rows(run: StoredRun, explainer: Explainer, wanted: Wanted) -> list[Row]:
    keys = wanted.sequence, wanted.subject_id
    own, foreign = keys if explainer.key == "sequence" else keys[::-1]
    if wanted.rule not in (None, explainer.rule.name) or foreign is not None:
        return []
    with run.reading():
        rows = run.rows(explainer.verdicts, venue=wanted.venue, symbol=wanted.symbol, **{explainer.key: own})
        return rows.collect().sort("venue", maintain_order=True).to_dicts()


def _name(thing: Subject | Wanted) -> str:
    key = (
        f"sequence {thing.sequence}"
        if thing.sequence is not None
        else thing.subject_id and f"id {thing.subject_id}"
    )
    return " ".join(filter(None, ("" if key else "verdict", key, thing.venue and f"on {thing.venue}")))


def _near_symbols(run: StoredRun, symbol: str) -> list[str]:
    """The same series in a class of a like name, or else the symbol's neighbours in alphabetical order."""
    symbols = pl.concat(run.rows(explainer.verdicts).select("symbol") for explainer in EXPLAINERS.values())
    name = pl.col("symbol")
    starting = symbols.filter(name.str.starts_with(symbol[:1])).unique().sort("symbol").collect()["symbol"]
    if normalize_symbol(symbol):
        root = root_of(symbol)
        if not starting.str.starts_with(symbol[: len(root) + 1]).any():
            twins = symbols.filter(name.str.ends_with(symbol[len(root) :])).unique().collect()["symbol"]
            by_root = {root_of(twin): twin for twin in twins}
            return [by_root[like] for like in difflib.get_close_matches(root, by_root, _SUGGESTIONS)]
    if (begun := starting.filter(starting.str.starts_with(symbol))).len():
        return begun.head(_SUGGESTIONS).to_list()
    place = starting.search_sorted(symbol)
    return starting.slice(max(place - 2, 0), _SUGGESTIONS - 1).to_list()
