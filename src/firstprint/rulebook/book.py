"""A rulebook: for each rule and venue, the versions of its parameters by date."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from firstprint.errors import RulebookError


@dataclass(frozen=True)
class Parameter:
    value: Any  # exact: see `units`
    unit: str
    citation: str
    confirmed: bool  # False if it comes from a secondary source, not from rule text that we hold
    written: Any = field(compare=False)  # the value as the rulebook file gives it


@dataclass(frozen=True)
class Version:
    """A rule as it stood on one venue from one date."""

    since: date
    parameters: Mapping[str, Parameter]

    def __getitem__(self, name: str) -> Any:
        return self.parameters[name].value

    def get(self, name: str, default: Any) -> Any:
        """For a parameter that the rulebooks stored by earlier releases lack."""
        return self[name] if name in self.parameters else default

    def is_superseded(self, day: date) -> bool:
        superseded_on: date | None = self["superseded_on"]
        return superseded_on is not None and day >= superseded_on

    def label(self, day: date) -> str:
        """What `rule_version` shows."""
        label = f"{self['title']} as of {self.since}"
        if self.is_superseded(day):
            label += f" (superseded by {self['superseded_by']} from {self['superseded_on']})"
        return label


@dataclass(frozen=True)
class Rulebook:
    versions: Mapping[tuple[str, str], tuple[Version, ...]]  # by rule and venue, oldest first
    document: Mapping[str, Any]  # the same as plain JSON, which each run stores

    @property
    def hash(self) -> str:
        return hashlib.sha256(json.dumps(self.document, sort_keys=True).encode()).hexdigest()

    def in_force(self, rule: str, venue: str, day: date) -> Version:
        versions = self.versions[rule, venue]
        if day < versions[0].since:
            raise RulebookError(
                f"No version of {versions[0]['title']} covers {day}: the first is from {versions[0].since}.",
                f'Judge a later date, or add [{rule}.{venue}."{day}"] to a rulebook file of your own.',
            )
        return [version for version in versions if version.since <= day][-1]
