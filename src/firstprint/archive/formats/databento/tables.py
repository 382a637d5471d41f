"""Databento's records as a table, with the columns that its CSV has."""

from dataclasses import replace

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.common.tables import Tables
from firstprint.archive.formats.native.json_lines import JsonLinesTable
from firstprint.archive.formats.native.tables import Table

IDENTITY = ("ts_event", "rtype", "publisher_id", "instrument_id")
_IN_JSON = {name: f"/hd/{name}" for name in IDENTITY} | {
    f"{name}_00": f"/levels/0/{name}" for name in ("bid_px", "ask_px", "bid_sz", "ask_sz")
}


def record_table(probe: Probe) -> Table | None:
    table = Tables(probe).having(*IDENTITY)
    return (
        replace(table, nested=_IN_JSON)
        if isinstance(table, JsonLinesTable) and "hd" in table.names
        else table
    )
