"""One module or folder per source. A module that defines FORMAT is found without being listed anywhere."""

import importlib
import pkgutil
import re
from functools import cache

from firstprint.archive.formats.base import Format


@cache
def formats() -> dict[str, Format]:
    """Formats by name. Native comes last: a vendor's file may carry a feed's name and columns."""
    modules = (importlib.import_module(each.name) for each in pkgutil.walk_packages(__path__, f"{__name__}."))
    found = {_name(module.__name__): module.FORMAT for module in modules if hasattr(module, "FORMAT")}
    return {name: found[name] for name in sorted(found, key=lambda name: (name == "native", name))}


def _name(module: str) -> str:
    """`fix` for fix/reader.py, and `databento_csv` for databento/csv_reader.py."""
    return re.sub(r"[._]reader$", "", module.removeprefix(f"{__name__}.")).replace(".", "_")
