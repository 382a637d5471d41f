"""Files attached to cases and incidents. A browser is only ever given one to save, never to show."""

import re
from collections.abc import AsyncIterator
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import FormData, UploadFile

from firstprint.errors import UsageError
from firstprint.review import attachments
from firstprint.review.actions import Outcome, is_incident
from firstprint.review.desk import Desk
from firstprint.web.access import check_may_review
from firstprint.web.rendering import segment
from firstprint.web.reviewing import SignedForm, answer
from firstprint.web.snapshots import Connection, CurrentSnapshot, CurrentWarehouse

router = APIRouter()

_REST_OF_THE_FORM = 100_000  # bytes


async def _upload(request: Request) -> AsyncIterator[FormData]:
    """Refused by its stated length, before any of it is written to disk."""
    check_may_review(request)
    most_mb, stated = request.app.state.settings.max_attachment_mb, request.headers.get("content-length", "")
    if not stated.isdecimal() or "transfer-encoding" in request.headers:
        raise UsageError("The upload did not state its size.", "Attach the file from a case's page.")
    if int(stated) > most_mb * attachments.MEGABYTE + _REST_OF_THE_FORM:
        raise attachments.TooLargeError(most_mb)
    async with request.form(max_files=1, max_fields=10) as form:
        yield form


@router.post("/attachments")
def attach(
    request: Request, snapshot: CurrentSnapshot, sent: Annotated[FormData, Depends(_upload)]
) -> Response:
    form = SignedForm(**{name: str(sent.get(name, "")) for name in SignedForm.model_fields})
    target, file = str(sent.get("target", "")), sent.get("file")

    def write(desk: Desk) -> Outcome:
        if not isinstance(file, UploadFile) or not file.filename:
            raise UsageError("No file was chosen.", "Choose one, and attach it again.")
        most_mb = request.app.state.settings.max_attachment_mb
        return attachments.attach(desk, target, file.filename, file.file, form.reason, most_mb)

    back = f"/{'incidents' if is_incident(target) else 'cases'}/{segment(target)}"
    return answer(request, snapshot, form, back, write)


@router.get("/attachments/{entry}")
def download(warehouse: CurrentWarehouse, connection: Connection, entry: int) -> Response:
    found = attachments.find_attachment(connection, entry)
    plain, exact = re.sub(r"[^A-Za-z0-9._-]", "_", found["attachment"]), quote(found["attachment"], safe="")
    headers = {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}",
        "Content-Security-Policy": "default-src 'none'; sandbox",
    }
    return Response(
        attachments.read(warehouse.path, found), headers=headers, media_type="application/octet-stream"
    )
