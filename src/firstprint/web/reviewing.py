"""Taking a reviewer's form, from a case's page, an incident's or the queue."""

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel
from starlette.background import BackgroundTask

from firstprint.errors import FirstprintError, UsageError
from firstprint.notify.reviews import announce_outcome
from firstprint.review import incident_actions
from firstprint.review.actions import Action, ConflictError, Outcome, act_on
from firstprint.review.cases import matching_facts, selection
from firstprint.review.desk import Desk
from firstprint.review.people import assignable
from firstprint.web.access import check_form
from firstprint.web.cases import queue_filter
from firstprint.web.rendering import link, render, segment
from firstprint.web.snapshots import Connection, CurrentSnapshot, Snapshot

router = APIRouter()

_RECEIPTS_KEPT = 200


class Receipts:
    """What recent forms did. It is kept here so that no link can make a page claim an action."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._outcomes: dict[str, Outcome] = {}

    def add(self, outcome: Outcome) -> str:
        key = secrets.token_hex(6)
        with self._lock:
            self._outcomes = dict([*self._outcomes.items(), (key, outcome)][-_RECEIPTS_KEPT:])
        return key

    def get(self, request: Request) -> Outcome | None:
        return self._outcomes.get(request.query_params.get("recorded", ""))


class SignedForm(BaseModel):
    form_token: str = ""
    reason: str = ""


class ReviewForm(SignedForm):
    action: str = ""
    disposition: str = ""
    assignee: str = ""
    incident: str = ""
    case: list[str] = []  # each is AS_SEEN:CASE_ID, as the page showed it
    all_matching: str = ""  # the selection's digest, to act on all that match the address's filter
    back: Literal["queue", "case", "incident"] = "queue"


def answer(
    request: Request,
    snapshot: Snapshot,
    form: SignedForm,
    back: str,
    write: Callable[[Desk], Outcome],
    onward: Callable[[Outcome], str] | None = None,
) -> Response:
    """Check the form and `write` it. Then go `back` or `onward`, or say why nothing was recorded."""

    @contextmanager
    def read() -> Iterator[DuckDBPyConnection]:
        snapshot.read_reviews()
        with snapshot.connect() as connection:
            yield connection

    check_form(request, form.form_token)
    state = request.app.state
    try:
        outcome = write(Desk(state.warehouse.path, request.state.user.name, read))
    except FirstprintError as error:
        status = 409 if isinstance(error, ConflictError) else 400 if isinstance(error, UsageError) else 500
        return render(request, "not_recorded.html", status=status, error=error, back=back, reason=form.reason)
    address = link(request, onward(outcome) if onward else back, recorded=state.receipts.add(outcome))
    return RedirectResponse(
        address, 303, background=BackgroundTask(announce_outcome, outcome, state.settings)
    )


def reviewer_named(request: Request, name: str) -> str:
    return assignable(name, request.app.state.settings.reviewers, request.state.user.name)


@router.post("/reviews")
def record(
    request: Request, snapshot: CurrentSnapshot, connection: Connection, form: Annotated[ReviewForm, Form()]
) -> Response:
    ticked = {case_id: facts for facts, _, case_id in (value.partition(":") for value in form.case)}

    def write(desk: Desk) -> Outcome:
        seen = _all_matching(connection, request, form.all_matching) if form.all_matching else ticked
        if form.action == "confirm":
            return incident_actions.confirm(desk, form.incident, seen, form.reason, seen)
        if form.action in ("link", "unlink"):
            return incident_actions.link(desk, form.incident, seen, form.reason, undo=form.action == "unlink")
        assignee = reviewer_named(request, form.assignee) if form.action == "assign" else ""
        action = Action(form.action, form.reason, form.disposition, assignee)
        return act_on(desk.root, desk.reviewer, action, lambda: snapshot.cases_now(seen), seen)

    back = f"/cases/{segment(next(iter(ticked)))}" if form.back == "case" and ticked else "/cases"
    return answer(
        request,
        snapshot,
        form,
        f"/incidents/{segment(form.incident)}" if form.back == "incident" else back,
        write,
    )


def _all_matching(connection: DuckDBPyConnection, request: Request, shown: str) -> dict[str, str]:
    wanted = queue_filter(request)
    facts = matching_facts(connection, wanted)
    if selection(connection, wanted)["digest"] != shown:
        raise ConflictError(
            "The cases that match this filter have changed since the page was loaded.",
            "Nothing was recorded. Look at the queue again.",
        )
    return facts
