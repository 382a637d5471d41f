"""The bodies of the evidence's tables. A template takes a microsecond a cell, and a pack has millions."""

from functools import lru_cache
from html import escape

from markupsafe import Markup

from firstprint.evidence.document import Listing

_LONG, _WRAPS = 30, 21


def listing_rows(listing: Listing) -> Markup:
    numeric = [name in listing.numeric for name in listing.columns]
    rows = (
        (f'<tr class="is-{line.tone}">' if line.tone else "<tr>") + "".join(map(_cell, line.cells, numeric))
        for line in listing.lines
    )
    return Markup("".join(f"{row}</tr>\n" for row in rows))


def hashed_bodies(listing: Listing) -> Markup:
    """Input rows are wide, so each one's hash, its last cell, goes on a line of its own."""
    below = f'</tr><tr><td class="hash" colspan="{len(listing.columns) - 1}">'
    rows = (
        "".join(map(_input_cell, line.cells[:-1])) + below + escape(line.cells[-1]) for line in listing.lines
    )
    return Markup("".join(f"<tbody><tr>{row}</td></tr></tbody>\n" for row in rows))


@lru_cache(maxsize=16_384)
def _cell(text: str, numeric: bool) -> str:
    kind = ' class="number"' if numeric else ' class="long"' * (len(text) > _LONG)
    return f"<td{kind}>{escape(text)}</td>"


@lru_cache(maxsize=16_384)
def _input_cell(text: str) -> str:
    kind = ' class="wraps"' * (len(text) > _WRAPS)
    return f"<td{kind}>{escape(text)}</td>"
