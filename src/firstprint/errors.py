"""The errors that a user can act on. The command line shows each as a message, never a traceback."""

import logging
from typing import ClassVar

_log = logging.getLogger(__name__)


class FirstprintError(Exception):
    """A known failure: what went wrong, and what to do next."""

    exit_status: ClassVar[int] = 1

    def __init__(self, cause: str, next_step: str = "") -> None:
        super().__init__(cause, next_step)
        self.cause = cause
        self.next_step = next_step

    def __str__(self) -> str:
        return ("\n" if "\n" in self.cause else " ").join((self.cause, self.next_step)).strip()


class UsageError(FirstprintError):
    """A flag, setting or argument is wrong."""

    exit_status = 2


class InputError(FirstprintError):
    """An archive file cannot be read, or cannot be trusted."""


class ArchiveNotArrivedError(FirstprintError):
    """The day's archive is absent or still being copied. Trying again later may work."""

    exit_status = 75


class UnreachableError(InputError):
    """The archive's server did not answer, however often it was tried."""


class RulebookError(FirstprintError):
    """A rulebook file is wrong, or no version of a rule covers the date."""


class GateError(FirstprintError):
    """A blocking expectation failed, so nothing is published."""


class WarehouseError(FirstprintError):
    """The warehouse is absent, damaged, of a newer format, or cannot be written."""


class DamagedError(WarehouseError):
    """A stored file is not as it was committed. The other days can still be read."""


class MissingExtraError(FirstprintError):
    """An optional dependency is not installed."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> "MissingExtraError":
        return cls(
            f"{purpose} needs the '{extra}' extra, which is not installed.",
            f"Add it, in the environment where firstprint is installed: pip install 'firstprint[{extra}]'",
        )


def explained(error: Exception) -> FirstprintError:
    """Any failure, as a cause and a next step."""
    if isinstance(error, FirstprintError):
        return error
    _log.debug("Unexpected failure", exc_info=error)
    first_line = next(iter(str(error).splitlines()), "").rstrip(".")
    if isinstance(error, OSError):
        return WarehouseError(
            f"firstprint could not use the disk: {first_line}.", "Check free space and permissions."
        )
    if isinstance(error, MemoryError):
        return FirstprintError("firstprint ran out of memory.", "Lower memory_limit, and run again.")
    return FirstprintError(
        f"firstprint failed unexpectedly with {type(error).__name__}: {first_line}.",
        "Run it again with FIRSTPRINT_LOG_LEVEL=debug, and report the traceback.",
    )
