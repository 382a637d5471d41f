"""Attached files, each kept under its SHA-256. The log holds that hash, so its chain covers the file."""

import hashlib
import json
import re
import secrets
from pathlib import Path

from firstprint.errors import WarehouseError
from firstprint.warehouse.layout import sync
from firstprint.warehouse.review_mirror import read_mirror


def attachment_path(root: Path, sha256: str) -> Path:
    # The hash is read from the log, and an altered log must not lead outside the folder.
    return root / "reviews" / "attachments" / re.sub("[^0-9a-f]", "_", sha256)


def store(root: Path, content: bytes) -> str:
    """Keep the content for good, and return its hash. Storing it again repairs a damaged copy."""
    sha256 = hashlib.sha256(content).hexdigest()
    path = attachment_path(root, sha256)
    draft = path.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        path.parent.mkdir(exist_ok=True)
        try:
            draft.write_bytes(content)
            sync(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        sync(path.parent)
    except OSError as error:
        raise WarehouseError(
            f"Cannot store the file in {path.parent}: {error.strerror}.",
            "Nothing was recorded. Check the folder's permissions and free space.",
        ) from None
    return sha256


def load(root: Path, sha256: str, name: str) -> bytes:
    """The content, only if it is still what was attached."""
    path = attachment_path(root, sha256)
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        fault = "is missing"
    except OSError as error:
        fault = f"cannot be read: {error.strerror}"
    else:
        if hashlib.sha256(content).hexdigest() == sha256:
            return content
        fault = "has changed"
    raise WarehouseError(
        f"{path.relative_to(root).as_posix()}, which was attached as {name}, {fault}.",
        "Restore it from a backup, or attach the same file again.",
    )


def verify_attachments(root: Path) -> list[str]:
    """Each attached file that is lost or altered. `verify_chain` reports a log that cannot be read."""
    problems = []
    attached = {entry["details"] for entry in read_mirror(root) or () if entry.get("action") == "attach"}
    for details in sorted(attached, key=str):
        try:
            file = json.loads(details)
            load(root, file["sha256"], file["name"])
        except WarehouseError as error:
            problems.append(error.cause)
        except (ValueError, KeyError, TypeError):
            problems.append(f"The log's record of an attached file cannot be read: {details}.")
    return problems
