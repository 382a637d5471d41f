"""What S3 and SFTP share: an fsspec file system, retries, and errors that hold no credentials."""

import hashlib
import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import tenacity

from firstprint.archive.delivery.stores.base import Entry
from firstprint.errors import ArchiveNotArrivedError, FirstprintError, InputError, UnreachableError
from firstprint.market.clock import SECOND
from firstprint.settings.sources import URL_LOGIN, SourceSettings, redact

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Address:
    """A remote root, taken apart."""

    label: str
    host: str  # with the port, if there is one
    path: str
    user: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def of(cls, url: str) -> "Address":
        login = URL_LOGIN.search(url)
        user, _, password = login[1].partition(":") if login else ("", "", "")
        label = redact(url).rstrip("/")
        host, _, path = label.partition("://")[2].partition("/")
        return cls(label, host, path, unquote(user) or None, unquote(password) or None)


class RemoteStore(ABC):
    def __init__(self, url: str, settings: SourceSettings) -> None:
        self.address = Address.of(url)
        self.settings = settings
        self.timeout = settings.fetch_timeout / SECOND or None
        self._system: Any = None
        self._root_seen = False

    @property
    def label(self) -> str:
        return self.address.label

    @abstractmethod
    def _connect(self) -> Any:
        """A new fsspec file system."""

    @abstractmethod
    def _disconnect(self, system: Any) -> None: ...

    @abstractmethod
    def _locate(self, path: str) -> str:
        """The file system's name for a path below the root."""

    @abstractmethod
    def _details(self, system: Any, folder: str) -> list[dict[str, Any]]:
        """fsspec's details of what is in a folder, each with its `mtime`."""

    @abstractmethod
    def _remedy(self, error: BaseException) -> str | None:
        """What to do about a fault that trying again will not cure; None if it may pass."""

    def list(self, folder: str) -> list[Entry]:
        try:
            details = self._attempt(f"list {folder}", lambda fs: self._details(fs, self._locate(folder)))
        except FileNotFoundError:
            if not folder:
                raise InputError(f"The archive {self.label} does not exist.", "Check the URL.") from None
            if not self._root_seen:
                self.list("")
            return []
        self._root_seen = True
        return [_entry(folder, detail) for detail in details]

    def fetch(self, entry: Entry, scratch: Path) -> Path:
        # A server chooses its names, so they do not choose where a copy goes.
        key = hashlib.sha256(f"{self.label}/{entry.path}".encode()).hexdigest()[:16]
        copy = scratch.absolute() / "fetched" / f"{key}-{re.sub(r'[^A-Za-z0-9._-]', '_', entry.name)[-100:]}"
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._attempt(f"fetch {entry.path}", lambda fs: fs.get_file(self._locate(entry.path), str(copy)))
            whole = copy.stat().st_size == entry.size
        except FileNotFoundError:
            whole = False
        if not whole:
            raise ArchiveNotArrivedError(
                f"{self.label}/{entry.path} changed while it was being fetched.",
                "Run again when the copy has finished.",
            )
        return copy

    def close(self) -> None:
        system, self._system = self._system, None
        if system is not None:
            self._disconnect(system)

    def _attempt(self, task: str, action: Callable[[Any], _Result]) -> _Result:
        def once() -> _Result:
            if self._system is None:
                self._system = self._connect()
            return action(self._system)

        def start_afresh(state: tenacity.RetryCallState) -> None:
            _log.warning("Attempt %d to %s at %s failed.", state.attempt_number, task.strip(), self.label)
            self.close()

        attempts = self.settings.fetch_attempts
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(self._may_pass),
            stop=tenacity.stop_after_attempt(attempts),
            wait=tenacity.wait_exponential(multiplier=0.5, max=60),
            before_sleep=start_afresh,
            reraise=True,
        )
        try:
            return retrying(once)
        except (FileNotFoundError, FirstprintError):
            raise
        except Exception as error:  # the client libraries share no base class
            reason = self._without_secrets(str(error) or type(error).__name__).rstrip(".")
            cause = f"Cannot {task.strip()} at {self.label}: {reason}."
            if remedy := self._remedy(error):
                raise InputError(cause, remedy) from None
            raise UnreachableError(
                cause, f"Attempts made: {attempts}. Check the server and the network."
            ) from None

    def _may_pass(self, error: BaseException) -> bool:
        if not isinstance(error, Exception) or isinstance(error, FileNotFoundError | FirstprintError):
            return False
        return self._remedy(error) is None

    def _without_secrets(self, text: str) -> str:
        given = (self.settings.s3_access_key, self.settings.s3_secret_key, self.settings.sftp_password)
        for secret in (self.address.password, *(value.get_secret_value() for value in given if value)):
            text = text.replace(secret, "***") if secret else text
        return re.sub(r"\w+://\S+", lambda url: redact(url[0]), text)


def _entry(folder: str, detail: dict[str, Any]) -> Entry:
    name = detail["name"].rstrip("/").rpartition("/")[2]
    path = f"{folder}/{name}".lstrip("/")
    if detail["type"] == "directory":
        return Entry(path, is_folder=True)
    return Entry(path, False, detail["size"], int(detail["mtime"].timestamp() * SECOND))
