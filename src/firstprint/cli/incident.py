"""`firstprint incident`: gather one fault's cases, and decide them once."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstprint.cli import filters
from firstprint.cli.options import ConfigOption, WarehouseOption, day_option, flag_option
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

if TYPE_CHECKING:
    from firstprint.review.actions import Outcome
    from firstprint.review.desk import Desk
    from firstprint.settings import Settings

incident = typer.Typer(
    no_args_is_help=True,
    help="Gather one fault's cases across days, classes and codes, and decide them once.\n\n"
    "Example: firstprint incident list",
)

Id = Annotated[str, typer.Argument(metavar="INCIDENT", help="The incident's id, such as INC-1.")]
Title = Annotated[str | None, typer.Option("--title", metavar="TEXT", help="What the fault is.")]
Owner = Annotated[str | None, typer.Option("--owner", metavar="NAME", help="A reviewer's name, or nobody.")]
Ticket = Annotated[
    str | None, typer.Option("--ticket", metavar="TEXT", help="Its reference in an outside system.")
]
FirstDay = Annotated[date | None, day_option("--from", "Attach only cases from this day on.")]
LastDay = Annotated[date | None, day_option("--to", "Attach only cases up to this day.")]
Seen = Annotated[
    str | None,
    typer.Option("--facts", metavar="HASH", help="Act only on these facts, as `incident show` printed them."),
]


@incident.command("list")
def list_(warehouse: WarehouseOption = None, config: ConfigOption = None) -> None:
    """List the incidents, and faults that recur and could be one.

    Example: firstprint incident list
    """
    from firstprint.cli.incident_report import show_incidents
    from firstprint.review.reading import reading

    with reading(store_at(warehouse, config)) as connection:
        show_incidents(connection)


@incident.command()
def show(
    incident_id: Id, limit: Limit = 20, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Show an incident: its finding, its cases and its history.

    Example: firstprint incident show INC-1
    """
    from firstprint.cli.incident_report import show_incident
    from firstprint.review.reading import reading

    with reading(store_at(warehouse, config)) as connection:
        show_incident(connection, incident_id, limit)


@incident.command("open")
def open_(
    context: typer.Context,
    title: Annotated[str, typer.Option("--title", metavar="TEXT", help="What the fault is.")],
    owner: Owner = None,
    ticket: Ticket = None,
    code: filters.Code = None,
    venue: filters.Venue = None,
    root: filters.Root = None,
    participant: filters.Participant = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    case: Annotated[list[str] | None, typer.Option(metavar="CASE", help="Also link this case.")] = None,
    reason: Reason = "",
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Open an incident. Its filter attaches the cases that match, now and as they come.

    Example: firstprint incident open --title "Tie-break fault" --code PRICE_DEVIATION --venue ARCO
    """
    from firstprint.cli.incident_report import show_holding
    from firstprint.review.filters import Filter
    from firstprint.review.incident_actions import Terms, open_incident

    def write(desk: "Desk", settings: "Settings") -> "Outcome":
        named = owner and reviewer_named(owner, desk, settings)
        terms = Terms(title, named, ticket, Filter.parse(_filter_flags(context)))
        return show_holding(desk, open_incident(desk, terms, case_ids(case or []), reason))

    record(warehouse, config, write)


@incident.command()
def edit(
    context: typer.Context,
    incident_id: Id,
    title: Title = None,
    owner: Owner = None,
    ticket: Ticket = None,
    code: filters.Code = None,
    venue: filters.Venue = None,
    root: filters.Root = None,
    participant: filters.Participant = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    afresh: Annotated[
        bool, flag_option("--new-filter", "Drop the parts of the filter that are not given.")
    ] = False,
    reason: Reason = "",
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Change an incident. Once a finding is proposed, its filter can only be ended, with --to.

    Example: firstprint incident edit INC-1 --ticket ENG-4711 --to 2016-08-31
    """
    from firstprint.cli.incident_report import show_holding
    from firstprint.review import incident_actions, incidents
    from firstprint.review.filters import Filter

    def write(desk: "Desk", settings: "Settings") -> "Outcome":
        with desk.read() as connection:
            kept = (
                {} if afresh else incidents.filter_of(incidents.find_incident(connection, incident_id)) or {}
            )
        named = owner and reviewer_named(owner, desk, settings)
        terms = incident_actions.Terms(title, named, ticket, Filter.parse(kept | _filter_flags(context)))
        return show_holding(desk, incident_actions.edit(desk, incident_id, terms, reason))

    record(warehouse, config, write)


def _filter_flags(context: typer.Context) -> dict[str, object]:
    names = {"root": "class", "first_day": "from", "last_day": "to"}
    given = ("code", "venue", "participant", *names)
    return {names.get(name, name): context.params[name] for name in given if context.params[name]}


@incident.command()
def link(
    incident_id: Id,
    cases: Cases,
    reason: Reason = "",
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Put cases in an incident, whatever its filter.

    Example: firstprint incident link INC-1 20160815-ARCO-PRICE_DEVIATION-ABC
    """
    from firstprint.review import incident_actions

    ids = case_ids(cases)
    record(warehouse, config, lambda desk, _: incident_actions.link(desk, incident_id, ids, reason))


@incident.command()
def unlink(
    incident_id: Id,
    cases: Cases,
    reason: Reason,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Take cases out of an incident, whatever its filter.

    Example: firstprint incident unlink INC-1 20160815-ARCO-PRICE_DEVIATION-ABC -m "Another fault."
    """
    from firstprint.review import incident_actions

    ids = case_ids(cases)
    record(
        warehouse, config, lambda desk, _: incident_actions.link(desk, incident_id, ids, reason, undo=True)
    )


@incident.command()
def comment(
    incident_id: Id, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Add a comment to an incident.

    Example: firstprint incident comment INC-1 -m "The mend is due on Friday."
    """
    _decide(warehouse, config, incident_id, name="comment", reason=reason)


@incident.command()
def attach(
    incident_id: Id,
    file: File,
    reason: Reason = "",
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Attach a file to an incident.

    Example: firstprint incident attach INC-1 root-cause.pdf
    """
    attach_file(warehouse, config, incident_id, file, reason)


@incident.command()
def close(
    incident_id: Id,
    disposition: Finding,
    reason: Reason,
    seen: Seen = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Propose a finding for an incident and the cases in it that need action.

    Example: firstprint incident close INC-1 --as violation -m "Release 4.2 broke the tie-break."
    """
    from firstprint.review.filters import keyword

    _decide(
        warehouse, config, incident_id, seen, name="close", reason=reason, disposition=keyword(disposition)
    )


@incident.command()
def approve(
    incident_id: Id,
    reason: Reason,
    seen: Seen = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Approve another person's finding. It closes the cases that the proposal covered, and no later one.

    Example: firstprint incident approve INC-1 -m "The engine's log agrees."
    """
    _decide(warehouse, config, incident_id, seen, name="approve", reason=reason)


@incident.command()
def reject(
    incident_id: Id,
    reason: Reason,
    seen: Seen = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Reject another person's finding. The incident and its cases are open again.

    Example: firstprint incident reject INC-1 -m "Two faults are mixed here."
    """
    _decide(warehouse, config, incident_id, seen, name="reject", reason=reason)


@incident.command()
def confirm(
    incident_id: Id,
    cases: Cases,
    reason: Reason,
    facts: Facts = None,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Close later cases under an incident's finding, once you have looked at them.

    Example: firstprint incident confirm INC-1 20160816-ARCO-PRICE_DEVIATION-ABC -m "The same fault."
    """
    from firstprint.review import incident_actions

    ids = case_ids(cases)
    seen = facts_seen(ids, facts)
    record(warehouse, config, lambda desk, _: incident_actions.confirm(desk, incident_id, ids, reason, seen))


@incident.command()
def reopen(
    incident_id: Id, reason: Reason, warehouse: WarehouseOption = None, config: ConfigOption = None
) -> None:
    """Take back an incident's finding, and reopen the cases that carry it.

    Example: firstprint incident reopen INC-1 -m "The feed was at fault, not the engine."
    """
    _decide(warehouse, config, incident_id, name="reopen", reason=reason)


def _decide(
    warehouse: Path | None, config: Path | None, incident_id: str, seen: str | None = None, **fields: str
) -> None:
    from firstprint.review.actions import Action
    from firstprint.review.incident_actions import decide_incident

    action = Action(**fields)
    record(warehouse, config, lambda desk, _: decide_incident(desk, incident_id, action, seen))
