"""Kinds of file that no reader opens, known by their first bytes so that a refusal can name them."""

import re

_UNPACK = "unpack it, or pack it as zip, tar, gzip or zstd"
_KINDS = {
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive; {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive; {_UNPACK}",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4; {_UNPACK}",
    rb"\x1f\x9d": f"compressed with Unix compress; {_UNPACK}",
    rb"PK\x05\x06": "a zip with no files in it; have it delivered again",
    rb"\xd0\xcf\x11\xe0": "an Excel 97 workbook, or one with a password; save it as xlsx or CSV",
    rb"ARROW1": "an Arrow (Feather) file; save it as Parquet",
    rb"SQLite format 3\x00|.{8}DUCK": "a database; export its tables as Parquet or CSV",
    rb"%PDF-": "a PDF document; deliver the data as CSV or Parquet",
    rb"-----BEGIN PGP MESSAGE|\x85..\x03|\x8c\x0d\x04": "encrypted with PGP; decrypt it first",
    rb"\s*<(?i:!doctype html|html)": "a web page, as a failed download leaves; download it again",
    rb"\s*(?:<\?xml[^>]*>\s*)?<Error>": "a server's error message; download it again",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file that it stands for",
    rb'\s*\[\s*\{\s*"|\s*\{\s*\n\s*"': "one JSON document; save it as JSON Lines, one row to a line",
}


def foreign_kind(head: bytes) -> str | None:
    """Completes "it is ...", with what to do about it."""
    return next((kind for start, kind in _KINDS.items() if re.match(start, head[:1024], re.DOTALL)), None)
