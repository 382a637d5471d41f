"""Attaching a file to a case or an incident, and getting it back."""

import re
from datetime import datetime
from pathlib import Path
from typing import IO

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.review.actions import LONGEST_NAME, Outcome, case_entry, check_reason, is_incident, storable
from firstprint.review.cases import find_case
from firstprint.review.desk import Desk
from firstprint.review.incident_actions import incident_entry
from firstprint.review.incidents import find_incident, log_entries
from firstprint.review.rows import Row
from firstprint.warehouse import review_attachments

MEGABYTE = 1_000_000


class NoSuchAttachmentError(UsageError):
    """The log entry attached no file."""


class TooLargeError(UsageError):
    def __init__(self, most_mb: int) -> None:
        super().__init__(
            f"The file is larger than {most_mb:,} MB, so it was not attached.",
            "Compress it or attach a part, or raise the setting max_attachment_mb.",
        )


def attach(desk: Desk, target: str, name: str, file: IO[bytes], reason: str, most_mb: int) -> Outcome:
    """`target` is the id of a case or an incident."""
    check_reason(reason)
    content = file.read(most_mb * MEGABYTE + 1)
    if len(content) > most_mb * MEGABYTE:
        raise TooLargeError(most_mb)
    if not content:
        raise UsageError("The file is empty, so it was not attached.", "Choose another.")

    def decide(connection: DuckDBPyConnection, now: datetime) -> list[Row]:
        found = (find_incident if is_incident(target) else find_case)(connection, target)
        sha256 = review_attachments.store(desk.root, content)
        details = {"name": _plain_name(name), "sha256": sha256, "bytes": len(content)}
        entry = incident_entry if is_incident(target) else case_entry
        return [entry(found, desk.reviewer, "attach", reason, now, details)]

    return Outcome(desk.record(decide), {})


def find_attachment(connection: DuckDBPyConnection, entry: int) -> Row:
    if found := log_entries(connection, "action = 'attach' AND entry::VARCHAR = ?", str(entry)):
        return found[0]
    raise NoSuchAttachmentError(
        f"Log entry {entry} attached no file.", "The history of a case or incident gives each file's entry."
    )


def read(root: Path, entry: Row) -> bytes:
    """The file that an entry of a history attached."""
    return review_attachments.load(root, entry["attachment_sha256"], entry["attachment"])


def _plain_name(name: str) -> str:
    """No folders, and nothing unprintable that could disguise its ending."""
    last = re.split(r"[/\\]", storable(name) or "")[-1]
    return "".join(letter if letter.isprintable() else "_" for letter in last)[-LONGEST_NAME:] or "attachment"
