"""What the settings say of a file by its name."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import TypeVar

from firstprint.archive.source import SourceFile
from firstprint.settings import Settings

_Value = TypeVar("_Value")


def stated_for(file: SourceFile, by_pattern: Mapping[str, _Value]) -> _Value | None:
    """The value of the first pattern that fits the file's name, with or without its folders."""
    steps = file.name.split("/")
    tails = ["/".join(steps[start:]) for start in range(len(steps))]
    fits = (
        value
        for pattern, value in by_pattern.items()
        if any(tail == pattern or fnmatchcase(tail, pattern) for tail in tails)
    )
    return next(fits, None)


def holds_samples(file: SourceFile, feed: str, settings: Settings, *, guess: bool = False) -> bool:
    """Whether a feed of the file is only samples of the quotes. The setting quote_files has the last word."""
    stated = stated_for(file, settings.quote_files)
    return feed.endswith("quotes") and (guess if stated is None else stated == "samples")
