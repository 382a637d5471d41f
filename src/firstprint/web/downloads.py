"""Exports, from the same filters as the pages."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from typing import IO

from fastapi import APIRouter, Request
from fastapi.responses import StreamingResponse
from starlette.types import Send

from firstprint.errors import FirstprintError
from firstprint.review.coverage import coverage_note, refuse_damage
from firstprint.review.export import export
from firstprint.review.filters import Filter
from firstprint.web.evidence_pack import as_zip, read_selection
from firstprint.web.snapshots import Connection, CurrentWarehouse

router = APIRouter()

_log = logging.getLogger(__name__)
_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@router.get("/export/{subject}.{file_format}")
def download(
    request: Request, warehouse: CurrentWarehouse, connection: Connection, subject: str, file_format: str
) -> StreamingResponse:
    wanted = Filter.parse(request.query_params)
    refuse_damage(warehouse, wanted)
    if file_format == "zip":
        pack = read_selection(warehouse, connection, subject, wanted)
        pieces = as_zip(pack)
        begun = chain(
            [next(pieces)], pieces
        )  # most faults show in the first piece, in time for an error page
        return LongDownload(begun, media_type="application/zip", headers=saved_as(f"{pack.name}.zip"))
    # Written whole before it is sent, so that a failure is an error page and never a short file.
    with ExitStack() as cleanup:
        file = cleanup.enter_context(tempfile.TemporaryFile())
        export(connection, subject, wanted, file_format, file)
        # Only its name can say this of a CSV file.
        partial = file_format == "csv" and coverage_note(connection, wanted)
        cleanup.pop_all()
    return attachment(file, f"{subject}-days-missing" if partial else subject, file_format)


class LongDownload(StreamingResponse):
    """Sent as it is made. A fault on the way cuts the connection, so that the browser calls it failed."""

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except FirstprintError as error:
            _log.error("%s", error)


def saved_as(name: str) -> dict[str, str]:
    """The header of a download. `name` must hold none of a user's punctuation."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def attachment(file: IO[bytes], name: str, file_format: str) -> StreamingResponse:
    """Send all that was written to `file`, and close it."""
    headers = saved_as(f"firstprint-{name}.{file_format}") | {"Content-Length": str(file.seek(0, 2))}

    def chunks() -> Iterator[bytes]:
        with file:
            file.seek(0)
            yield from iter(lambda: file.read(2**20), b"")

    return StreamingResponse(chunks(), media_type=_MEDIA_TYPES[file_format], headers=headers)
