"""`firstprint review`: work through cases as the operating-system user."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli import filters
from firstprint.cli.options import ConfigOption, WarehouseOption, flag_option, settings_from
from firstprint.cli.output import messages, printable, results

if TYPE_CHECKING:
    from firstprint.warehouse.store import Warehouse

review = typer.Typer(
    no_args_is_help=True,
    help="List, assign, comment on, escalate, close and reopen cases.\n\n"
    "Example: firstprint review list --severity high",
)

Cases = Annotated[
    list[str],
    typer.Argument(metavar="CASE", help="One or more case ids, or - to read them from standard input."),
]
Reason = Annotated[
    str, typer.Option("--reason", "-m", metavar="TEXT", help="Why. It stays in the log for good.")
]
Limit = Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="The most rows to show.")]


def _store(warehouse: Path | None, config: Path | None) -> "Warehouse":
    from firstprint.warehouse.store import Warehouse

    return Warehouse(settings_from(config, warehouse=warehouse).warehouse)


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
    """List the cases that need action, by severity and dollar impact.

    Repeat a filter to take in more: --class ABC --class XYZ lists both.

    Example: firstprint review list --date 2016-08-15 --severity high
    """
    from firstprint.cli.review_report import show_cases, warn_of_unjudged_days
    from firstprint.review.cases import list_cases, matching_facts
    from firstprint.review.filters import Filter
    from firstprint.review.reading import reading

    wanted = Filter.parse(filters.as_query(context.params)).in_queue()
    with reading(_store(warehouse, config)) as connection:
        warn_of_unjudged_days(connection, wanted)
        if ids:
            sys.stdout.writelines(
                f"{printable(case_id)}\n" for case_id in sorted(matching_facts(connection, wanted))
            )
        else:
            show_cases(list_cases(connection, wanted, size=limit), wanted)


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
    from firstprint.cli.review_report import show_case
    from firstprint.review.cases import case_exceptions, find_case, history
    from firstprint.review.reading import reading

    with reading(_store(warehouse, config)) as connection:
        case = find_case(connection, case_id)
        show_case(case, case_exceptions(connection, case, size=limit), history(connection, case_id))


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
    _act(_store(warehouse, config), cases, name="assign", reason=reason, assignee=assignee)


@review.command()
def comment(
    cases: Cases, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Add a comment to cases.

    Example: firstprint review comment 20160815-ARCO-PRICE_DEVIATION-ABC -m "Asked market operations."
    """
    _act(_store(warehouse, config), cases, name="comment", reason=reason)


@review.command()
def escalate(
    cases: Cases, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Mark cases as escalated.

    Example: firstprint review escalate 20160815-ARCO-PRICE_DEVIATION-ABC --reason "Third day running."
    """
    _act(_store(warehouse, config), cases, name="escalate", reason=reason)


@review.command()
def close(
    cases: Cases,
    disposition: Annotated[
        str, typer.Option("--as", metavar="FINDING", help="violation, no_violation or data_error.")
    ],
    reason: Reason,
    facts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HASH", help="Close only on these facts, as `review show` printed them. One per case."
        ),
    ] = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Close cases with a finding. High severity needs a second person to do the same.

    Example: firstprint review close 20160815-ARCO-PRICE_DEVIATION-ABC --as violation -m "Wrong tie-break."
    """
    from firstprint.errors import UsageError
    from firstprint.review.filters import keyword

    if facts and len(facts) != len(cases):
        raise UsageError("There must be one --facts for each case.", "Give them in the order of the cases.")
    seen = dict(zip(cases, facts, strict=True)) if facts else None
    _act(
        _store(warehouse, config), cases, seen, name="close", reason=reason, disposition=keyword(disposition)
    )


@review.command()
def reopen(
    cases: Cases, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Reopen cases that are closed, escalated or awaiting approval.

    Example: firstprint review reopen 20160815-ARCO-PRICE_DEVIATION-ABC --reason "New order records came."
    """
    _act(_store(warehouse, config), cases, name="reopen", reason=reason)


def _act(store: "Warehouse", cases: list[str], seen: dict[str, str] | None = None, **fields: str) -> None:
    from firstprint.review import actions, people

    action = actions.Action(**fields)
    if cases == ["-"]:
        cases = [line.strip() for line in sys.stdin if line.strip()]
    reviewer = people.system_user()
    outcome = actions.act(store, reviewer, action, cases, seen)
    results.print(printable(f"{outcome.summary} Recorded as {reviewer}."), soft_wrap=True)
    for case_id, why in outcome.skipped.items():
        messages.print(printable(f"Skipped: {case_id} {why}."), soft_wrap=True)
    if outcome.skipped:
        raise typer.Exit(1)
