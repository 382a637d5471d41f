"""An archive in an S3 bucket."""

import errno
from typing import Any

import s3fs
from aiobotocore.session import AioSession
from botocore import exceptions
from fsspec.asyn import sync

from firstprint.archive.delivery.stores.remote import RemoteStore

_CREDENTIALS = (
    "Check s3_access_key and s3_secret_key or the AWS_* variables, and what they are allowed to read. "
    "To use a cloud machine's own role, set s3_instance_role."
)
# s3fs holds ten parts of a download in memory at once, by default of 50 MB each.
_PART_BYTES = 16 * 1024 * 1024


class S3Store(RemoteStore):
    def _connect(self) -> Any:
        settings = self.settings
        session = AioSession()
        if not settings.s3_instance_role:
            # Left in, this provider calls the metadata address whenever no other has credentials.
            session.get_component("credential_provider").remove("iam-role")
        key, secret = (
            value.get_secret_value() if value else None
            for value in (settings.s3_access_key, settings.s3_secret_key)
        )
        system = s3fs.S3FileSystem(
            key=self.address.user or key,
            secret=self.address.password or secret,
            endpoint_url=settings.s3_endpoint,
            session=session,
            config_kwargs={
                "connect_timeout": self.timeout,
                "read_timeout": self.timeout,
                "retries": {"total_max_attempts": 1},
            },
            default_block_size=_PART_BYTES,
            use_listings_cache=False,
            skip_instance_cache=True,
        )
        system.retries = 1  # fetch_attempts is the only count
        system.connect()
        return system

    def _disconnect(self, system: Any) -> None:
        sync(system.loop, system.s3.close)

    def _locate(self, path: str) -> str:
        return "/".join(part for part in (self.address.host, self.address.path, path) if part)

    def _details(self, system: Any, folder: str) -> list[dict[str, Any]]:
        # A key that ends in a slash only marks a folder, and a key equal to `folder` is not in it.
        return [
            {**detail, "mtime": detail.get("LastModified")}
            for detail in system.ls(folder, detail=True)
            if not detail["name"].endswith("/") and detail["name"] != folder
        ]

    def _remedy(self, error: BaseException) -> str | None:
        answer = getattr(error.__cause__, "response", None) or {}
        status = answer.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        if isinstance(error, exceptions.NoCredentialsError | exceptions.PartialCredentialsError):
            return _CREDENTIALS
        if status in (401, 403):
            return _CREDENTIALS
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return "Free some space on the warehouse's disk."
        refused = 300 <= status < 500 and status not in (408, 429)
        misnamed = exceptions.ParamValidationError | exceptions.ProfileNotFound | exceptions.SSLError
        if refused or isinstance(error, misnamed | ValueError):
            return "Check the URL, s3_endpoint and the AWS_* variables."
        return None
