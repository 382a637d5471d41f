"""`firstprint review`: work through cases as the operating-system user."""

import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli import filters
from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, flag_option
from firstprint.cli.output import messages, printable
from firstprint.cli.reviewing import (
    Cases,
    Facts,
    File,
    Finding,
    Limit,
    Reason,
    attach_file,
    case_ids,
    facts_seen,
    record,
    reviewer_named,
    store_at,
)
from firstprint.errors import FirstprintError

if TYPE_CHECKING:
    from firstprint.review.actions import Outcome
    from firstprint.review.desk import Desk
    from firstprint.settings import Settings

review = typer.Typer(
    no_args_is_help=True,
    help="List, search, assign, comment on, escalate, close and approve cases.\n\n"
    "Example: firstprint review list --severity high",
)


@review.command("list")
def list_(
    context: typer.Context,
    day: filters.Day = None,
    last_day: filters.LastDay = None,
    venue: filters.Venue = None,
    code: filters.Code = None,
    root: filters.Root = None,
    symbol: filters.Symbol = None,
    severity: filters.Severity = None,
    participant: filters.Participant = None,
    state: filters.State = None,
    assignee: filters.Assignee = None,
    incident: filters.Incident = None,
    limit: Limit = 50,
    ids: Annotated[
        bool, flag_option("--ids", "Print only the ids, all of them, for another command.")
    ] = False,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """List the cases that need action, by severity and price harm.

    Repeat a filter to take in more: --class ABC --class XYZ lists both.

    Example: firstprint review list --date 2016-08-15 --severity high
    """
    from firstprint.cli.review_report import show_cases, show_notes, warn_of_unjudged_days
    from firstprint.review.cases import list_cases, matching_facts
    from firstprint.review.filters import Filter
    from firstprint.review.incidents import refuse_unknown_incidents
    from firstprint.review.reading import reading

    wanted = Filter.parse(filters.as_query(context.params)).in_queue()
    with reading(store_at(warehouse, config)) as connection:
        refuse_unknown_incidents(connection, wanted)
        warn_of_unjudged_days(connection, wanted)
        if ids:
            sys.stdout.writelines(
                f"{printable(case_id)}\n" for case_id in sorted(matching_facts(connection, wanted))
            )
        else:
            page = list_cases(connection, wanted, size=limit)
            show_cases(page, wanted)
            show_notes(connection, page.rows)


@review.command()
def show(
    case_id: Annotated[str, typer.Argument(metavar="CASE", help="The case's id.")],
    limit: Limit = 20,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Show a case: its state, its exceptions and its history.

    Example: firstprint review show 20160815-ARCO-PRICE_DEVIATION-ABC
    """
    from firstprint.cli.review_report import show_case, show_notes
    from firstprint.review.cases import case_exceptions, find_case
    from firstprint.review.reading import reading
    from firstprint.review.reruns import timeline

    with reading(store_at(warehouse, config)) as connection:
        case = find_case(connection, case_id)
        show_case(case, case_exceptions(connection, case, size=limit), timeline(connection, case))
        show_notes(connection, [case])


@review.command()
def assign(
    cases: Cases,
    assignee: Annotated[str, typer.Option("--to", metavar="NAME", help="A reviewer's name, or nobody.")],
    reason: Reason = "",
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Assign cases to a reviewer.

    Example: firstprint review assign 20160815-ARCO-PRICE_DEVIATION-ABC --to reviewer1
    """
    _act(warehouse, config, cases, name="assign", reason=reason, assignee=assignee)


@review.command()
def comment(
    cases: Cases, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Add a comment to cases.

    Example: firstprint review comment 20160815-ARCO-PRICE_DEVIATION-ABC -m "Asked market operations."
    """
    _act(warehouse, config, cases, name="comment", reason=reason)


@review.command()
def escalate(
    cases: Cases, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Mark cases as escalated.

    Example: firstprint review escalate 20160815-ARCO-PRICE_DEVIATION-ABC --reason "Third day running."
    """
    _act(warehouse, config, cases, name="escalate", reason=reason)


@review.command()
def close(
    cases: Cases,
    disposition: Finding,
    reason: Reason,
    facts: Facts = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Close cases with a finding. High severity needs a second person to approve it.

    Example: firstprint review close 20160815-ARCO-PRICE_DEVIATION-ABC --as violation -m "Wrong tie-break."
    """
    from firstprint.review.filters import keyword

    _act(warehouse, config, cases, facts, name="close", reason=reason, disposition=keyword(disposition))


@review.command()
def approve(
    cases: Cases,
    reason: Reason,
    facts: Facts = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Close cases with the finding that another person proposed. Both reasons are kept.

    Example: firstprint review approve 20160815-ARCO-PRICE_DEVIATION-ABC -m "The fills confirm it."
    """
    _act(warehouse, config, cases, facts, name="approve", reason=reason)


@review.command()
def reject(
    cases: Cases,
    reason: Reason,
    facts: Facts = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Reject the finding that another person proposed. The cases are open again.

    Example: firstprint review reject 20160815-ARCO-PRICE_DEVIATION-ABC -m "The NBBO was not checked."
    """
    _act(warehouse, config, cases, facts, name="reject", reason=reason)


@review.command()
def reopen(
    cases: Cases, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Reopen cases that are closed, escalated or awaiting approval.

    Example: firstprint review reopen 20160815-ARCO-PRICE_DEVIATION-ABC --reason "New order records came."
    """
    _act(warehouse, config, cases, name="reopen", reason=reason)


@review.command()
def attach(
    case_id: Annotated[str, typer.Argument(metavar="CASE", help="The case's id.")],
    file: File,
    reason: Reason = "",
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Attach a file to a case. Its hash goes into the review log.

    Example: firstprint review attach 20160815-ARCO-PRICE_DEVIATION-ABC engine.log -m "From operations."
    """
    attach_file(warehouse, config, case_id, file, reason)


@review.command()
def download(
    entry: Annotated[int, typer.Argument(metavar="ENTRY", help="The log entry, as the history gives it.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="The new file to write.")],
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Save a file that was attached to a case or an incident, after checking its hash.

    Example: firstprint review download 12 --out engine.log
    """
    from firstprint.review import attachments
    from firstprint.review.reading import reading

    store = store_at(warehouse, config)
    with reading(store) as connection:
        found = attachments.find_attachment(connection, entry)
    content = attachments.read(store.path, found)
    try:
        with out.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise FirstprintError(f"Cannot write {out}: {error.strerror}.", "Name another file.") from None
    messages.print(printable(f"Wrote {found['attachment']} to {out}."), soft_wrap=True)


@review.command()
def search(
    context: typer.Context,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="A whole id, or part of a name or comment.")],
    day: Annotated[list[date] | None, day_option("--date", "Look for order ids only on this day.")] = None,
    last_day: filters.LastDay = None,
    limit: Limit = 20,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Find participants, order ids, comments and incidents.

    Example: firstprint review search "tie-break"
    """
    from firstprint.cli.review_report import show_found
    from firstprint.review import search as searching
    from firstprint.review.filters import Filter
    from firstprint.review.reading import reading

    days = Filter.parse(filters.as_query(context.params))
    with reading(store_at(warehouse, config)) as connection:
        show_found(searching.search(connection, text, days, limit))


def _act(
    warehouse: Path | None,
    config: Path | None,
    cases: list[str],
    facts: list[str] | None = None,
    **fields: str,
) -> None:
    from firstprint.review.actions import Action, act_on
    from firstprint.review.cases import find_cases

    action, ids = Action(**fields), case_ids(cases)
    seen = facts_seen(ids, facts)

    def write(desk: "Desk", settings: "Settings") -> "Outcome":
        spelled = replace(
            action, assignee=action.assignee and reviewer_named(action.assignee, desk, settings)
        )
        with desk.read() as connection:
            return act_on(desk.root, desk.reviewer, spelled, lambda: find_cases(connection, ids), seen)

    record(warehouse, config, write)
