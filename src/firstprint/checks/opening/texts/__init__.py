"""The texts of the opening rule. This is the one place that knows which applies."""

from datetime import date

from firstprint.checks.opening.texts.amended import AmendedText
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.opening.texts.earlier import EarlierText
from firstprint.checks.opening.texts.pillar import PillarText
from firstprint.rulebook.book import Rulebook, Version
from firstprint.settings.judging import JudgingSettings


def text_in_force(rulebook: Rulebook, venue: str, day: date, settings: JudgingSettings) -> Text:
    version = rulebook.in_force("opening", venue, day)
    if settings.rule_text == "in_force" and version.is_superseded(day):
        # An overlay may move the venue to Pillar before the date that we hold.
        clauses = rulebook.in_force("pillar", venue, max(day, rulebook.versions["pillar", venue][0].since))
        since = (
            max(version["superseded_on"], clauses.since) if clauses.since <= day else version["superseded_on"]
        )
        return PillarText(Version(since, {**version.parameters, **clauses.parameters}), day)
    return (EarlierText if version["earlier_text"] else AmendedText)(version, day)
