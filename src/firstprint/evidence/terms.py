"""The parameters and settings that a verdict rests on."""

from collections.abc import Iterable

from firstprint.evidence.document import Evidence, Fact, Term
from firstprint.evidence.stored import StoredRun
from firstprint.rulebook.book import Parameter, Version


def version_of(run: StoredRun, evidence: Evidence) -> Version:
    return run.rulebook.in_force(evidence.subject.rule, evidence.subject.venue, evidence.day)


def parameters_of(run: StoredRun, evidence: Evidence, names: Iterable[str]) -> tuple[Term, ...]:
    return terms_of(version_of(run, evidence), names)


def terms_of(version: Version, names: Iterable[str]) -> tuple[Term, ...]:
    """As the run's rulebook wrote them. An older run's lacks some."""
    return tuple(_term(name, version.parameters[name]) for name in names if name in version.parameters)


def settings_of(run: StoredRun, names: Iterable[str]) -> tuple[Fact, ...]:
    """Those of them that the run's release had, unless they were left unset."""
    chosen, stored = run.settings.model_dump(mode="json"), run.record.provenance.settings
    given = (name for name in names if name in stored and chosen[name] not in (None, []))
    return tuple(Fact(name, _written(chosen[name])) for name in given)


def _term(name: str, parameter: Parameter) -> Term:
    value = _written(parameter.written) + "%" * (parameter.unit == "percent")
    return Term(name, value, parameter.citation, parameter.confirmed)


def _written(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case dict():
            return ", ".join(f"{key.replace('_', ' ')} {_written(item)}" for key, item in value.items())
        case [dict(), *_]:
            return "; ".join(map(_written, value))
        case list():
            return " / ".join(map(_written, value))
    return str(value)
