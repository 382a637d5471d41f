"""An archive on an SFTP server, whose host key must already be known."""

import errno
import logging
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

from firstprint.archive.delivery.stores.remote import RemoteStore
from firstprint.errors import InputError, UsageError

# Paramiko logs a traceback for each fault that it also raises.
_QUIET_LOG = "firstprint.archive.ssh"
logging.getLogger(_QUIET_LOG).setLevel(logging.CRITICAL)
# Left alone, paramiko asks for all of a file at once, at which some servers stall or hang up.
_READS_AT_ONCE = 256
# Only its words tell these from a refused login.
_LOGIN_UNANSWERED = ("Authentication timeout", "Authentication failed: transport shut down")


class _KnownHostsOnly(paramiko.MissingHostKeyPolicy):  # type: ignore[misc]
    def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
        raise InputError(
            f"The host key of {hostname} is not known: {key.get_name()} {key.fingerprint}.",
            "Confirm that fingerprint with the server's owner, then add the key to sftp_known_hosts.",
        )


class _VerifiedFileSystem(SFTPFileSystem):  # type: ignore[misc]
    """fsspec's own reads no known_hosts file, and can wait for ever."""

    def _connect(self) -> None:
        options = dict(self.ssh_kwargs)
        self.client = paramiko.SSHClient()
        self.client.set_log_channel(_QUIET_LOG)
        self.client.set_missing_host_key_policy(_KnownHostsOnly())
        for name, key in _known_keys(options.pop("known_hosts")):
            self.client.get_host_keys().add(name, key.get_name(), key)
        try:
            self.client.connect(self.host, **options)
            # Paramiko has no timeout for a server that takes the login and then starts no SFTP.
            watchdog = threading.Timer(options["timeout"], self.client.close)
            watchdog.start()
            try:
                self.ftp = self.client.open_sftp()
            finally:
                watchdog.cancel()
        except BaseException:
            self.client.close()
            raise
        self.ftp.get_channel().settimeout(options["timeout"])

    def get_file(self, rpath: str, lpath: str, **_: Any) -> None:
        self.ftp.get(rpath, lpath, max_concurrent_prefetch_requests=_READS_AT_ONCE)


def _known_keys(known_hosts: Path) -> list[tuple[str, Any]]:
    """Line by line, as paramiko gives up on a whole file that has a marker such as @cert-authority."""
    try:
        lines = known_hosts.read_text(errors="replace").splitlines()
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"Cannot read {known_hosts}: {error.strerror}.", "Check sftp_known_hosts.") from None
    known, revoked = [], []
    for words in filter(None, map(str.split, lines)):
        marker = words.pop(0) if words[0].startswith(("@", "#")) else None
        with suppress(InvalidHostKey, paramiko.SSHException, ValueError):
            if marker in (None, "@revoked") and (entry := HostKeyEntry.from_line(" ".join(words))):
                revoked += [entry.key] if marker else []
                known += [(name, entry.key) for name in entry.hostnames]
    return [(name, key) for name, key in known if key not in revoked]


class SftpStore(RemoteStore):
    def _connect(self) -> Any:
        settings = self.settings
        try:
            server = urlsplit(f"//{self.address.host}")
            port = server.port or 22
        except ValueError:
            raise UsageError(
                f"{self.label} has no valid port.", "Write sftp://USER@HOST:PORT/PATH."
            ) from None
        key_file = settings.sftp_key_file and settings.sftp_key_file.expanduser()
        if key_file and not key_file.is_file():
            raise UsageError(f"The key file {key_file} does not exist.", "Check sftp_key_file.")
        stored = settings.sftp_password.get_secret_value() if settings.sftp_password else None
        password = self.address.password or stored
        return _VerifiedFileSystem(
            server.hostname,
            port=port,
            username=self.address.user,
            password=password,
            key_filename=str(key_file) if key_file else None,
            allow_agent=not (password or key_file),
            look_for_keys=not (password or key_file),
            timeout=self.timeout,
            banner_timeout=self.timeout,
            auth_timeout=self.timeout,
            known_hosts=settings.sftp_known_hosts.expanduser(),
            skip_instance_cache=True,
        )

    def _disconnect(self, system: Any) -> None:
        system.client.close()

    def _locate(self, path: str) -> str:
        return "/" + "/".join(part for part in (self.address.path, path) if part)

    def _details(self, system: Any, folder: str) -> list[dict[str, Any]]:
        details = [_followed(system, detail) for detail in system.ls(folder, detail=True)]
        return [detail for detail in details if detail["name"].rpartition("/")[2] not in (".", "..")]

    def _remedy(self, error: BaseException) -> str | None:
        if isinstance(error, paramiko.BadHostKeyException):
            return "Ask the server's owner why its key changed before you update sftp_known_hosts."
        if str(error).startswith(_LOGIN_UNANSWERED):
            return None
        if isinstance(error, paramiko.AuthenticationException) or "authentication methods" in str(error):
            return "Check the user in the URL, and sftp_password or sftp_key_file."
        if isinstance(error, PermissionError):
            return "Ask the server's owner for permission to read it."
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return "Free some space on the warehouse's disk."
        return None


def _followed(system: Any, detail: dict[str, Any]) -> dict[str, Any]:
    try:
        return {**system.info(detail["name"]), "name": detail["name"]} if detail["type"] == "link" else detail
    except FileNotFoundError:
        return detail  # a broken link: fetching it will say so
