"""What has been delivered for a day, in the archive's folders and at the feeds' own paths."""

import time
from datetime import date

from firstprint.archive.delivery import layout
from firstprint.archive.delivery.layout import Delivery
from firstprint.archive.delivery.stores.base import Store
from firstprint.archive.delivery.stores.opening import open_store
from firstprint.archive.delivery.templates import Template
from firstprint.errors import ArchiveNotArrivedError, InputError, UsageError
from firstprint.market.clock import format_duration
from firstprint.market.feeds import FEEDS, Subject
from firstprint.settings import Settings

WAIT = "Run again when the copy has finished."


class Deliveries:
    """Holds one connection to each place that the settings name, until it is closed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stores: dict[str, Store] = {}
        self._templates = [
            (feed, Template.parse(text)) for feed, texts in settings.feed_paths.items() for text in texts
        ]
        for feed, template in self._templates:
            if not template.is_dated and FEEDS[feed].subject is not Subject.REFERENCE:
                raise UsageError(f"The path of {feed} in feed_paths has no date.", "Put {date} in it.")
        self._has_archive = bool(settings.archive) or not self._templates
        marker = settings.marker_file
        self._marker = Template.parse(marker if "{" in marker else "{date}/" + marker) if marker else None

    def close(self) -> None:
        for store in self._stores.values():
            store.close()

    def days(self) -> set[date]:
        days = layout.folder_days(self._store(None)) if self._has_archive else set()
        return days.union(*(template.days(self._store(template.root)) for _, template in self._templates))

    def complete(self, day: date) -> list[Delivery]:
        """The day's files in name order, provided that nothing shows them to be incomplete."""
        files = self.so_far(day)
        for feed, template in self._templates:
            self._check_present(feed, template, day)
        if all(file.standing for file in files):
            where = f"The archive {self._store(None).label} has" if self._has_archive else "There are"
            raise ArchiveNotArrivedError(
                f"{where} no files for {day}.", f"Run again when the folder {day} has arrived."
            )
        if self._marker and not self._markers(day):
            raise ArchiveNotArrivedError(f"The marker file {self._marker.on(day)} is not there yet.", WAIT)
        for file in files:
            self._check_settled(file, day)
        return files

    def so_far(self, day: date) -> list[Delivery]:
        """Whatever is there for the day, in name order."""
        own = layout.day_files(self._store(None), day) if self._has_archive else []
        for feed, template in self._templates:
            own += self._templated(feed, template, day)
        markers = self._markers(day)
        own = [file for file in own if (file.store, file.entry.path) not in markers]
        standing = layout.standing_files(self._store(None), day, own) if self._has_archive else []
        return sorted({file.name: file for file in (*standing, *own)}.values(), key=lambda file: file.name)

    def _store(self, root: str | None) -> Store:
        location = root or self._settings.archive
        if not location:
            raise UsageError("No archive is named.", "Give --archive, or set archive in firstprint.toml.")
        if location not in self._stores:
            self._stores[location] = open_store(location, self._settings)
        return self._stores[location]

    def _templated(self, feed: str, template: Template, day: date) -> list[Delivery]:
        store = self._store(template.root)
        prefix = f"{store.label.rstrip('/')}/" if template.root else ""
        return [
            Delivery(store, entry, prefix + entry.path, feed, standing=not template.is_dated)
            for match in template.matches(store, day)
            for entry in layout.walk(store, match)
        ]

    def _check_present(self, feed: str, template: Template, day: date) -> None:
        if feed in self._settings.optional_feeds or self._templated(feed, template, day):
            return
        cause = (
            f"There is no {feed} file at {self._store(template.root).label.rstrip('/')}/{template.on(day)}."
        )
        if not template.is_dated:
            raise InputError(cause, "Check feed_paths.")
        raise ArchiveNotArrivedError(
            cause, f"Run again when it has arrived. If some days have none, add {feed} to optional_feeds."
        )

    def _markers(self, day: date) -> list[tuple[Store, str]]:
        if self._marker is None:
            return []
        store = self._store(self._marker.root)
        found = self._marker.matches(store, day)
        return [(store, entry.path) for entry in found if not layout.is_being_copied(entry.name)]

    def _check_settled(self, file: Delivery, day: date) -> None:
        if layout.is_being_copied(file.entry.name):
            raise ArchiveNotArrivedError(
                f"{file.name} is a temporary file, so {day} is still being copied.",
                f"{WAIT} If a failed copy left it behind, delete it.",
            )
        settle_time = self._settings.settle_time
        if settle_time and time.time_ns() - file.entry.modified < settle_time:
            wait = format_duration(settle_time)
            raise ArchiveNotArrivedError(f"{file.name} was modified less than {wait} ago.", WAIT)
