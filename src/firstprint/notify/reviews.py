"""Telling people that a review waits for them."""

from firstprint.notify.sending import announce_review
from firstprint.review.actions import Outcome, is_incident
from firstprint.settings import Settings


def announce_outcome(outcome: Outcome, settings: Settings) -> None:
    """One notice for each kind of action. An incident's notice stands for its cases."""
    for action in outcome.recorded:
        entries = [entry for entry in outcome.entries if entry["action"] == action]
        first = entries[0]
        incident = is_incident(first["case_id"])
        ids = [first["case_id"]] if incident else [entry["case_id"] for entry in entries]
        noun = "incident" if incident else "case"
        announce_review(action, ids, first["reviewer"], first["reason"] or "", settings, noun=noun)
