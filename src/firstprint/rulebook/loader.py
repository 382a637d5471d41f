"""Reads the built-in rulebook files and lays a user's own file over them.

A file holds tables named `[rule.VENUE."date"]`. A version states what changed, and inherits the rest.
"""

import json
import tomllib
from collections.abc import Callable, Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from firstprint.errors import RulebookError
from firstprint.rulebook.book import Parameter, Rulebook, Version
from firstprint.rulebook.units import EXAMPLES, reader_of

_Entries = dict[str, dict[str, Any]]  # parameter name -> value, unit, citation, confirmed
_Changes = dict[tuple[str, str], dict[date, _Entries]]

_NEXT_STEP = "See docs/rulebook.md for the format."
_ENTRY_KEYS = {"value": object, "unit": str, "citation": str, "confirmed": bool}


def load_rulebook(overlay: Path | None = None) -> Rulebook:
    if overlay is None:
        return _built_in_rulebook()
    try:
        document = tomllib.loads(overlay.read_text(encoding="utf-8-sig"), parse_float=Decimal)
        changes = _built_in_changes()
        _apply_overlay(changes, document, overlay.name)
        return _assemble(changes)
    except OSError as error:
        raise RulebookError(
            f"Cannot read the rulebook {overlay}: {error.strerror}.", "Check the path."
        ) from None
    except ValueError as error:
        raise RulebookError(f"The rulebook {overlay} is wrong: {error}.", _NEXT_STEP) from None


def rulebook_from_document(document: Mapping[str, Any]) -> Rulebook:
    """The rulebook that a run stored."""
    changes: _Changes = {}
    for rule, venue, since, entries in _versions(document):
        revived = {name: entry | {"value": _revive(entry)} for name, entry in entries.items()}
        changes.setdefault((rule, venue), {})[since] = revived
    return _assemble(changes)


def _revive(entry: Mapping[str, Any]) -> Any:
    """Undo what JSON did to the value. Prices are read from text as they are."""
    parsers: dict[str, Callable[[str], object]] = {
        "time of day": time.fromisoformat,
        "date": date.fromisoformat,
        "number": Decimal,
        "fraction": Decimal,
    }
    parse = parsers.get(entry["unit"])
    return parse(entry["value"]) if parse and isinstance(entry["value"], str) else entry["value"]


@cache
def _built_in_rulebook() -> Rulebook:
    return _assemble(_built_in_changes())


def _built_in_changes() -> _Changes:
    changes: _Changes = {}
    for file in (resources.files("firstprint.rulebook") / "books").iterdir():
        document = tomllib.loads(file.read_text(encoding="utf-8"), parse_float=Decimal)
        for rule, venue, since, entries in _versions(document):
            changes.setdefault((rule, venue), {})[since] = entries
    return changes


def _versions(document: Mapping[str, Any]) -> Iterator[tuple[str, str, date, dict[str, Any]]]:
    for rule, venues in document.items():
        for venue, versions in _table(venues, rule).items():
            for since, entries in _table(versions, f"{rule}.{venue}").items():
                where = f"{rule}.{venue}.{since}"
                try:
                    day = date.fromisoformat(since)
                except ValueError:
                    raise ValueError(f"{where} does not end in a date such as 2016-07-11") from None
                yield rule, venue, day, _table(entries, where)


def _table(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f'{where} is not inside a table such as [opening.ARCO."2016-07-11"]')
    return value


def _apply_overlay(changes: _Changes, document: Mapping[str, Any], source: str) -> None:
    for rule, venue, since, entries in _versions(document):
        if (rule, venue) not in changes:
            raise ValueError(f"{rule}.{venue} is not one of {', '.join(sorted(map('.'.join, changes)))}")
        versions = changes[rule, venue]
        first = versions[min(versions)]
        if since < min(versions):
            # Nothing earlier to inherit from, and we hold no text for that date.
            versions[since] = {name: entry | {"confirmed": False} for name, entry in first.items()}
        for name, given in entries.items():
            where = f"{rule}.{venue}.{since}.{name}"
            if name not in first:
                raise ValueError(f"{where} is not one of {', '.join(first)}")
            entry = _overlay_entry(given, first[name]["unit"], where)
            unsourced = {"citation": source, "confirmed": False} if "value" in entry else {}
            version = versions.setdefault(since, {})
            version[name] = version.get(name, {}) | unsourced | entry


def _overlay_entry(given: Any, unit: str, where: str) -> dict[str, Any]:
    """A parameter may be given whole, or as just its value."""
    entry = given if isinstance(given, dict) and set(given) & set(_ENTRY_KEYS) else {"value": given}
    for key, value in entry.items():
        if key not in _ENTRY_KEYS or not isinstance(value, _ENTRY_KEYS[key]):
            raise ValueError(f"{where} takes a value, a citation (text) and confirmed (true or false)")
    if entry.get("unit", unit) != unit:
        raise ValueError(f"{where} is in {unit}, not {entry['unit']}")
    return entry


def _assemble(changes: _Changes) -> Rulebook:
    versions: dict[tuple[str, str], tuple[Version, ...]] = {}
    document: dict[str, Any] = {}
    for (rule, venue), by_date in sorted(changes.items()):
        entries: _Entries = {}
        for since, changed in sorted(by_date.items()):
            entries = entries | {name: entries.get(name, {}) | entry for name, entry in changed.items()}
            where = f"{rule}.{venue}.{since}"
            parameters = {name: _parameter(entry, f"{where}.{name}") for name, entry in entries.items()}
            versions[rule, venue] = (*versions.get((rule, venue), ()), Version(since, parameters))
            document.setdefault(rule, {}).setdefault(venue, {})[since.isoformat()] = entries
    return Rulebook(versions, json.loads(json.dumps(document, default=str)))


def _parameter(entry: Mapping[str, Any], where: str) -> Parameter:
    try:
        value = reader_of(entry["unit"])(entry["value"])
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    except (TypeError, LookupError):
        example = f", as in {EXAMPLES[entry['unit']]}" if entry["unit"] in EXAMPLES else ""
        raise ValueError(f"{where} is not written in {entry['unit']}{example}") from None
    return Parameter(value, entry["unit"], entry["citation"], entry["confirmed"], entry["value"])
