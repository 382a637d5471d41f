"""The base and the value types of settings."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from firstprint.market.clock import DAY, format_duration, parse_duration

_BYTES = {"KB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12, "KIB": 2**10, "MIB": 2**20, "GIB": 2**30}


class Section(BaseModel):
    """A group of settings. Each field's docstring is its entry in the settings reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_default=True, use_attribute_docstrings=True
    )


def _parse_bytes(value: object) -> int:
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([A-Z]+)\s*", str(value).upper())
    if not found or found[2] not in _BYTES:
        raise ValueError(f"{value!r} is not a size, such as 4GB or 512MB")
    return int(Decimal(found[1]) * _BYTES[found[2]])


def _format_bytes(size: int) -> str:
    unit = "GB" if size >= _BYTES["GB"] else "MB"
    return f"{Decimal(size) / _BYTES[unit]:f}{unit}"


def _parse_share(value: object) -> object:
    percent = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*%\s*", str(value))
    return Decimal(percent[1]) / 100 if percent else str(value)


# Written as text with a unit ("50ms", "4GB", "0.1%"); held as nanoseconds, bytes and a fraction.
Duration = Annotated[
    int,
    Field(le=366 * DAY),
    BeforeValidator(lambda value: parse_duration(str(value))),
    PlainSerializer(format_duration),
]
Bytes = Annotated[int, Field(gt=0), BeforeValidator(_parse_bytes), PlainSerializer(_format_bytes)]
Share = Annotated[Decimal, Field(ge=0, le=1), BeforeValidator(_parse_share)]
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: value.replace(",", " ").split() if isinstance(value, str) else value),
]


def written(default: str) -> int:
    """A default as a user would write it, for a `Duration` or `Bytes` field."""
    return Field(default)  # type: ignore[return-value]
