"""Putting the files of a zip or a tar in its place, as if it were a folder."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from firstprint.archive.delivery import layout
from firstprint.archive.files.bundles import members_of
from firstprint.archive.files.streams import check_expansion
from firstprint.archive.limits import MAX_BUNDLE_DEPTH, MAX_BUNDLE_FILES
from firstprint.archive.source import SourceFile
from firstprint.errors import InputError

_UNPACK = "Unpack it into the day's folder instead."


@dataclass(frozen=True)
class Member(SourceFile):
    bundle: SourceFile | None = field(default=None, compare=False, repr=False)  # as it was delivered


def unpacked(
    files: Iterable[SourceFile],
    scratch: Path,
    standing: Collection[str] = (),
    on_error: Callable[[SourceFile, InputError], None] | None = None,
) -> list[SourceFile]:
    """The files in name order. Reference data in a bundle of the day's replaces the `standing` files."""
    opened: dict[str, list[SourceFile]] = {}
    for file in files:
        try:
            opened[file.name] = _Bundle(file, scratch).files()
        except InputError as error:
            if on_error is None:
                raise
            on_error(file, error)
    own = [each for name, held in opened.items() if name not in standing for each in held]
    replaced = {each.feed_hint for each in own if isinstance(each, Member)} - {None}
    shared = [each for name, held in opened.items() if name in standing for each in held]
    return sorted(
        own + [each for each in shared if each.feed_hint not in replaced], key=lambda file: file.name
    )


class _Bundle:
    """The limits apply to all that one delivered file holds, however deep."""

    def __init__(self, delivered: SourceFile, scratch: Path) -> None:
        self._delivered, self._scratch = delivered, scratch
        self._names: set[str] = set()
        self._bytes = self._count = 0

    def files(self) -> list[SourceFile]:
        return list(self._opened(self._delivered, 0)) or [self._delivered]

    def _opened(self, file: SourceFile, depth: int) -> Iterator[SourceFile]:
        if (members := members_of(file)) is None:
            yield file
            return
        if depth == MAX_BUNDLE_DEPTH:
            raise InputError(
                f"{self._delivered.name} is packed over {MAX_BUNDLE_DEPTH} layers deep.", _UNPACK
            )
        for path, blocks in members:
            self._count += 1
            if self._count > MAX_BUNDLE_FILES:
                raise InputError(f"{self._delivered.name} holds over {MAX_BUNDLE_FILES:,} files.", _UNPACK)
            steps = [step for step in path.split("/") if step not in ("", ".", "..")]
            if steps and all(map(layout.is_data, steps)):
                inner = "/".join(steps).encode(errors="replace").decode()
                yield from self._opened(self._written(file, inner, blocks), depth + 1)

    def _written(self, file: SourceFile, inner: str, blocks: Iterator[bytes]) -> Member:
        name, digest, start = f"{file.name}/{inner}", hashlib.sha256(), self._bytes
        if name in self._names:
            raise InputError(f"{file.name} holds two files named {inner}.", "Pack it again with one of them.")
        self._names.add(name)
        # The name on disk is ours, so a member's own cannot lead out of the scratch folder.
        suffix = re.sub("[^.a-z]", "", PurePosixPath(inner).suffix.lower())[:10]
        try:
            self._scratch.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(suffix=suffix, dir=self._scratch, delete=False) as copy:
                for block in blocks:
                    self._bytes += len(block)
                    check_expansion(self._delivered, self._bytes)
                    digest.update(block)
                    copy.write(block)
        except OSError as error:
            raise InputError(
                f"Cannot unpack {name} into {self._scratch}: {error.strerror}.", "Make room on that disk."
            ) from None
        hint = layout.feed_hint(inner) or file.feed_hint
        return Member(name, Path(copy.name), self._bytes - start, digest.hexdigest(), hint, self._delivered)
