"""Who a reviewer is."""

import os
import sys
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from firstprint.errors import UsageError

NOBODY = "nobody"


def system_user() -> str:
    """The account that runs this process. Not $USER, which would let one person be the second one too."""
    if sys.platform == "win32":
        return os.getlogin()
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"uid{os.getuid()}"


def same_person(one: str, other: str) -> bool:
    """Directories ignore case, so two spellings of one name are not two people."""
    first, second = (unicodedata.normalize("NFKC", name).strip().casefold() for name in (one, other))
    return first == second


def assignable(name: str, reviewers: Sequence[str], acting: str) -> str:
    """`name` as the setting reviewers spells it. If the setting does not name them all, any name will do."""
    known = [*reviewers, acting, NOBODY]
    if spelled := next((other for other in known if other != "*" and same_person(name, other)), None):
        return spelled
    if not reviewers or "*" in reviewers or not name.strip():
        return name.strip()
    guess = "".join(f"Did you mean {near}? " for near in get_close_matches(name.strip(), reviewers, n=1))
    raise UsageError(
        f"{name.strip()} is not a reviewer.", f"{guess}The setting reviewers names {', '.join(reviewers)}."
    )
