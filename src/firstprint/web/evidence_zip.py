"""A zip that is sent as it is made, and that ends with the hash of every file in it."""

import hashlib
import io
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime


def zipped(folder: str, files: Iterable[tuple[str, bytes]], made_at: datetime) -> Iterator[bytes]:
    """A piece for each file. Without the last piece it will not open."""
    pieces, sums = _Pieces(), []
    with zipfile.ZipFile(pieces, "w") as archive:

        def add(name: str, content: bytes) -> None:
            entry = zipfile.ZipInfo(f"{folder}/{name}", made_at.timetuple()[:6])
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=3)
            sums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")

        for name, content in files:
            add(name, content)
            yield pieces.take()
        add("SHA256SUMS", "".join(sums).encode())
    yield pieces.take()


class _Pieces(io.BytesIO):
    """Cannot tell its position, so zipfile writes straight through and never goes back."""

    def tell(self) -> int:
        raise OSError

    def take(self) -> bytes:
        piece = self.getvalue()
        self.seek(0)
        self.truncate()
        return piece
