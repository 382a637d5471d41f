"""What the `review` and `incident` commands share. They act as the operating-system user."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli.options import settings_from
from firstprint.cli.output import messages, printable, results
from firstprint.errors import UsageError

if TYPE_CHECKING:
    from firstprint.review.actions import Outcome
    from firstprint.review.desk import Desk
    from firstprint.settings import Settings
    from firstprint.warehouse.store import Warehouse

Cases = Annotated[
    list[str],
    typer.Argument(metavar="CASE", help="One or more case ids, or - to read them from standard input."),
]
Reason = Annotated[
    str, typer.Option("--reason", "-m", metavar="TEXT", help="Why. It stays in the log for good.")
]
Finding = Annotated[
    str, typer.Option("--as", metavar="FINDING", help="violation, no_violation or data_error.")
]
Facts = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HASH", help="Act only on these facts, as `review show` printed them. One per case."
    ),
]
Limit = Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="The most rows to show.")]
File = Annotated[Path, typer.Argument(metavar="FILE", help="The file. It can never be removed again.")]


def store_at(warehouse: Path | None, config: Path | None) -> "Warehouse":
    from firstprint.warehouse.store import Warehouse

    return Warehouse(settings_from(config, warehouse=warehouse).warehouse)


def case_ids(given: list[str]) -> list[str]:
    return [line.strip() for line in sys.stdin if line.strip()] if given == ["-"] else given


def facts_seen(cases: list[str], facts: list[str] | None) -> dict[str, str] | None:
    if facts and len(facts) != len(cases):
        raise UsageError("There must be one --facts for each case.", "Give them in the order of the cases.")
    return dict(zip(cases, facts, strict=True)) if facts else None


def record(
    warehouse: Path | None, config: Path | None, write: Callable[["Desk", "Settings"], "Outcome"]
) -> None:
    """Write to the log and say what was written. Exits with 1 if a case was skipped."""
    from firstprint.notify.reviews import announce_outcome
    from firstprint.review import people
    from firstprint.review.desk import desk_at
    from firstprint.warehouse.store import Warehouse

    settings = settings_from(config, warehouse=warehouse)
    with desk_at(Warehouse(settings.warehouse), people.system_user()) as desk:
        outcome = write(desk, settings)
    results.print(printable(f"{outcome.summary} Recorded as {desk.reviewer}."), soft_wrap=True)
    for case_id, why in outcome.skipped.items():
        messages.print(printable(f"Skipped: {case_id} {why}."), soft_wrap=True)
    announce_outcome(outcome, settings)
    if outcome.skipped:
        raise typer.Exit(1)


def reviewer_named(name: str, desk: "Desk", settings: "Settings") -> str:
    """With no list of reviewers to refuse a misspelt name, it can only be pointed out."""
    from firstprint.cli.review_report import warn
    from firstprint.review.people import NOBODY, assignable, same_person

    spelled = assignable(name, settings.reviewers, desk.reviewer)
    with desk.read() as connection:
        acted = [who for (who,) in connection.execute("SELECT DISTINCT reviewer FROM review_log").fetchall()]
    known = (*acted, *settings.reviewers, desk.reviewer, NOBODY, "")
    if not any(same_person(spelled, other) for other in known):
        warn(f"Nobody called {spelled} has reviewed here. To have misspelt names refused, set reviewers.")
    return spelled


def attach_file(warehouse: Path | None, config: Path | None, target: str, file: Path, reason: str) -> None:
    from firstprint.review.attachments import attach

    def write(desk: "Desk", settings: "Settings") -> "Outcome":
        try:
            with file.open("rb") as stream:
                return attach(desk, target, file.name, stream, reason, settings.max_attachment_mb)
        except OSError as error:
            raise UsageError(
                f"Cannot read {file}: {error.strerror}.", "Check its name and permissions."
            ) from None

    record(warehouse, config, write)
