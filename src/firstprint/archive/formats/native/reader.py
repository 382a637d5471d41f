"""The native feeds, and in-house extracts mapped onto them, in any kind of table."""

from collections.abc import Iterator, Sequence

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.naming import holds_samples
from firstprint.archive.formats.native.codes import unknown_codes, without_unknown_reasons
from firstprint.archive.formats.native.damage import DamageWatch
from firstprint.archive.formats.native.habits import Habits
from firstprint.archive.formats.native.matching import feeds_in, table_for
from firstprint.archive.formats.native.tables import DelimitedTable
from firstprint.archive.raw import RawBatch
from firstprint.archive.source import Part


class Native:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        file, settings = probe.file, context.settings
        feeds = feeds_in(probe, settings)
        return [Part(file, feed, kind, holds_samples(file, feed, settings)) for feed, kind in feeds] or None

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        settings = context.settings
        if (found := table_for(part, settings, context.files)) is None:
            return
        layout, table = found
        if table.kind == "jsonl":
            layout = layout.with_optional_columns()
        # Semicolons are how a spreadsheet saves where the comma is the decimal mark.
        semicolons = isinstance(table, DelimitedTable) and table.header.delimiter == ";"
        stated = layout.mapping.decimal_mark or settings.decimal_mark
        marks_in_doubt = "" if stated else ".," if semicolons else ","
        habits = Habits(part, layout.spelling(settings), context.day, marks_in_doubt=marks_in_doubt)
        watch = DamageWatch(
            part, declared_format=bool(layout.mapping.time_format), typed_source=table.kind == "parquet"
        )
        for chunk in table.chunks(layout.sources, batch_rows):
            rows = layout.apply(chunk.rows)
            watch.observe(rows)
            spelling = habits.observe(rows)
            yield RawBatch(
                without_unknown_reasons(layout.with_symbol(rows, spelling), layout),
                spelling,
                filtered=chunk.rows.height - rows.height,
                original=chunk.original,
                open_end=(chunk.open_line, layout.last_column or "") if chunk.open_line else None,
                unknown=unknown_codes(rows, layout),
            )
        watch.conclude()


FORMAT = Native()
