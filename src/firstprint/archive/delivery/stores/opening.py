"""Choosing the store that a path or URL names."""

from pathlib import Path
from urllib.parse import unquote

from firstprint.archive.delivery.stores.base import Store
from firstprint.archive.delivery.stores.directory import Directory
from firstprint.errors import MissingExtraError, UsageError
from firstprint.settings.sources import SourceSettings, redact


def open_store(location: str, settings: SourceSettings) -> Store:
    """A store that connects when it is first used."""
    scheme, is_url, rest = location.partition("://")
    match scheme.lower() if is_url else None:
        case None:
            return Directory(Path(location).expanduser())
        case "file":
            return Directory(Path(unquote(rest)))
        case "s3":
            try:
                from firstprint.archive.delivery.stores.s3 import S3Store
            except ImportError:
                raise MissingExtraError.of("s3", "An archive on S3") from None
            return S3Store(location, settings)
        case "sftp":
            try:
                from firstprint.archive.delivery.stores.sftp import SftpStore
            except ImportError:
                raise MissingExtraError.of("sftp", "An archive on SFTP") from None
            return SftpStore(location, settings)
    raise UsageError(f"Cannot read from {redact(location)}.", "Give a folder, or an s3:// or sftp:// URL.")
