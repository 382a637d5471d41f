"""What a reviewer may do to a case, and recording it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from firstprint.errors import FirstprintError, UsageError
from firstprint.market.wording import counted
from firstprint.review.cases import SHORT_HASH, as_seen, find_cases, has_proposal
from firstprint.review.people import NOBODY, same_person
from firstprint.review.reading import connected
from firstprint.review.rows import Row
from firstprint.warehouse import review_log
from firstprint.warehouse.store import Warehouse

ACTIONS = ("approve", "reject", "close", "escalate", "comment", "assign", "reopen")
DISPOSITIONS = ("violation", "no_violation", "data_error")
LONGEST_REASON = 10_000
LONGEST_NAME = 200
_DONE = {
    "assign": "Assigned {}.",
    "comment": "Commented on {}.",
    "attach": "Attached the file to {}.",
    "escalate": "Escalated {}.",
    "propose": "Proposed closing {}. A second person must approve.",
    "close": "Closed {}.",
    "reject": "Rejected the proposal on {}.",
    "reopen": "Reopened {}.",
    "open": "Opened {}.",
    "edit": "Changed {}.",
    "link": "Linked {}.",
    "unlink": "Unlinked {}.",
}


class ConflictError(FirstprintError):
    """The cases are not as the action supposes, so nothing was recorded."""


@dataclass(frozen=True)
class Action:
    name: str
    reason: str = ""
    disposition: str = ""
    assignee: str = ""

    def __post_init__(self) -> None:
        if self.name not in ACTIONS:
            raise UsageError(f"{self.name!r} is not an action.", f"Choose from {', '.join(ACTIONS)}.")
        if self.name == "close" and self.disposition not in DISPOSITIONS:
            raise UsageError("Closing needs a finding.", f"Choose from {', '.join(DISPOSITIONS)}.")
        if self.name == "assign" and not 0 < len(self.assignee.strip()) <= LONGEST_NAME:
            raise UsageError("Assigning needs a name.", f"Give one, or {NOBODY} to remove the assignment.")
        check_reason(self.reason, None if self.name == "assign" else self.name)


def check_reason(reason: str, needed_to: str | None = None) -> None:
    if needed_to and not any(map(str.isalnum, reason)):
        raise UsageError(f"To {needed_to}, you must give a reason in words.", "It stays in the log for good.")
    if len(reason) > LONGEST_REASON:
        raise UsageError(f"The reason is over {LONGEST_REASON:,} characters.", "Shorten it.")


@dataclass(frozen=True)
class Outcome:
    entries: list[Row]
    skipped: dict[str, str]  # why, by case

    @property
    def recorded(self) -> Counter[str]:
        """How many entries were logged of each action."""
        return Counter(entry["action"] for entry in self.entries)

    @property
    def summary(self) -> str:
        sentences = []
        for action in self.recorded:
            ids = [entry["case_id"] for entry in self.entries if entry["action"] == action]
            incidents = [name for name in ids if is_incident(name)]
            cases = [counted(len(ids) - len(incidents), "case")] if ids != incidents else []
            sentences.append(_DONE[action].format(" and ".join(incidents + cases)))
        return " ".join(sentences)


def is_incident(name: str) -> bool:
    return name.upper().startswith("INC-")


def act(
    warehouse: Warehouse,
    reviewer: str,
    action: Action,
    case_ids: Iterable[str],
    seen: Mapping[str, str] | None = None,
) -> Outcome:
    """Apply `action` to each case whose state allows it, in one transaction.

    `seen` holds what the reviewer was shown, as `as_seen` or a facts_hash. If one is out of date, nothing
    is decided.
    """
    with connected(warehouse) as connection:
        return act_on(warehouse.path, reviewer, action, lambda: find_cases(connection, case_ids), seen)


def act_on(
    root: Path,
    reviewer: str,
    action: Action,
    look_up: Callable[[], list[Row]],
    seen: Mapping[str, str] | None,
) -> Outcome:
    """As `act`. `look_up` runs while the log is locked, and must give the cases as its copy then has them."""
    skipped: dict[str, str] = {}

    def decide() -> list[Row]:
        cases = look_up()
        if action.name in ("close", "approve", "reject") and seen is not None:
            refuse_unseen(cases, seen, of_proposal=action.name != "close")
        now = datetime.now(UTC)
        return [
            entry_for(case, reviewer, action, now)
            for case in without_obstacles(cases, lambda case: obstacle(case, reviewer, action), skipped)
        ]

    return Outcome(review_log.append(root, decide), skipped)


def without_obstacles(
    cases: list[Row], why_not: Callable[[Row], str | None], skipped: dict[str, str]
) -> list[Row]:
    """Notes the others in `skipped`. It is a conflict if no case is left."""
    skipped.update({case["case_id"]: why for case in cases if (why := why_not(case))})
    if len(skipped) == len(cases):
        first = next((f"{case_id} {why}." for case_id, why in skipped.items()), "No case was chosen.")
        raise ConflictError(first, "Nothing was recorded.")
    return [case for case in cases if case["case_id"] not in skipped]


def obstacle(case: Row, reviewer: str, action: Action) -> str | None:
    """Why the case's state rules the action out, to follow its id."""
    own_proposal = has_proposal(case) and same_person(case["proposed_by"], reviewer)
    match action.name, case["state"]:
        case "close", "closed" if not case["needs_another_look"]:
            return "is already closed: reopen it to change the finding"
        case "close" | "approve", _ if own_proposal and _approves(case, action):
            return f"needs a second person: {reviewer} proposed closing it"
        case "approve", "awaiting_approval" if not has_proposal(case):
            return "has other facts than when its finding was proposed: close it to propose one afresh"
        case "approve" | "reject", state if state != "awaiting_approval":
            return "is not awaiting approval"
        case "reject", _ if own_proposal:
            return "has your own proposal: reopen it to take that back"
        case "escalate", "escalated":
            return "is already escalated"
        case "escalate", "closed" if not case["needs_another_look"]:
            return "is closed: reopen it first"
        case "reopen", "open" | "withdrawn":
            return "has not been closed or escalated"
    return None


def _approves(case: Row, action: Action) -> bool:
    same_finding = action.name == "close" and case["disposition"] == action.disposition
    return has_proposal(case) and (action.name == "approve" or same_finding)


def refuse_unseen(cases: list[Row], seen: Mapping[str, str], *, of_proposal: bool = False) -> None:
    for case in cases:
        shown = seen.get(case["case_id"], "")
        if shown.partition(".")[0] not in (case["facts_hash"], case["facts_hash"][:SHORT_HASH]):
            changed = "A re-run has changed the facts of"
        elif of_proposal and has_proposal(case) and shown != as_seen(case):
            changed = "Someone has proposed a finding on"
        else:
            continue
        raise ConflictError(
            f"{changed} {case['case_id']} since you looked at it.",
            "Nothing was recorded. Look at it again before deciding it.",
        )


def entry_for(case: Row, reviewer: str, action: Action, now: datetime, details: Row | None = None) -> Row:
    """The entry of an action that has no obstacle."""
    logged, disposition = action.name, action.disposition if action.name == "close" else None
    if _approves(case, action):
        logged, disposition = "close", case["disposition"]
    elif action.name == "close" and (case["needs_two_people"] or has_proposal(case)):
        logged = "propose"
    assignee = storable(action.assignee) if action.name == "assign" else None
    return case_entry(case, reviewer, logged, action.reason, now, details) | {
        "assignee": None if assignee and same_person(assignee, NOBODY) else assignee,
        "disposition": disposition,
    }


def case_entry(case: Row, reviewer: str, logged: str, reason: str, now: datetime, details: Row | None) -> Row:
    return review_log.stamped(
        now,
        details,
        case_id=case["case_id"],
        reviewer=reviewer,
        action=logged,
        reason=storable(reason),
        run_id=case["run_id"],
        facts_hash=case["facts_hash"],
        exceptions=0 if case["withdrawn"] else case["exceptions"],
    )


def storable(text: str) -> str | None:
    return text.encode(errors="replace").decode().replace("\r\n", "\n").strip() or None
