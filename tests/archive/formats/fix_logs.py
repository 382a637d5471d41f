"""Small FIX logs about one order."""

from collections import Counter

from tests.archive.formats.vendor_days import CALL, load
from tests.archive.formats.vendor_text import fix_message

ORDER = {35: 8, 49: "ARCO", 56: "FIRM1", 55: CALL, 54: 1, 37: "007", 11: "c1", 40: 2, 44: "1.05", 38: 10}
FILL = {150: 1, 31: "1.05", 32: 4, 14: 4, 151: 6}


def log(*changes, version="4.2"):
    """Reports about one order, a second apart."""
    base = [ORDER | {17: f"E{n}", 60: f"20160815-13:30:{n:02}.125"} for n in range(len(changes))]
    return [fix_message(tags | change, version) for tags, change in zip(base, changes, strict=True)]


def events(tmp_path, *changes, version="4.2", show="event order_id price quantity", **given):
    loaded = load(tmp_path, {"drop.log": log(*changes, version=version)}, **given)
    assert loaded.rejected.is_empty()
    assert loaded.feeds["orders"].height + loaded.filtered["orders"] == len(changes)
    return loaded.rows("orders", *show.split())


def column(tmp_path, name, *changes, **given):
    return [value for (value,) in events(tmp_path, *changes, show=name, **given)]


def unknown_codes(loaded):
    """Each as its tag, value, setting and number of rows."""
    archive = loaded.archive
    found = sum((batch.unknown for part in archive.parts for batch in archive.batches(part, 2)), Counter())
    return sorted((code.field, code.value, code.setting, rows) for code, rows in found.items())
