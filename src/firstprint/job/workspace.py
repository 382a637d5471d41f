"""What the steps of one day's run share: its terms, and where its files lie."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from firstprint.market.feeds import ORDERS, Feed
from firstprint.market.records import JUDGED_ORDERS
from firstprint.market.tables import Table
from firstprint.rulebook.book import Rulebook
from firstprint.settings import Settings
from firstprint.warehouse.folder import RunFolder

# A row of a batch takes about this much while it is read, typed, profiled, sorted and written.
_BYTES_PER_BATCH_ROW = 4_000
_LARGEST_BATCH = 1_000_000


@dataclass(frozen=True)
class Workspace:
    """Holds only values and paths, so a worker on shared storage can take it."""

    run_id: str
    day: date
    settings: Settings
    rulebook: Rulebook
    stored: RunFolder  # becomes the published run
    scratch: Path

    @property
    def batch_rows(self) -> int:
        return max(1_000, min(_LARGEST_BATCH, self.settings.memory_limit // _BYTES_PER_BATCH_ROW))

    @property
    def order_log(self) -> RunFolder:
        """Where every order event is."""
        return self.stored if self.settings.keep_orders == "all" else self.aside("orders")

    @property
    def sieved_orders(self) -> Table:
        """The stored table that takes what the order sieve keeps."""
        return JUDGED_ORDERS if self.settings.keep_orders == "all" else ORDERS.loaded

    def aside(self, purpose: str) -> RunFolder:
        return RunFolder(self.scratch / purpose)

    def judged_from(self, feed: Feed) -> RunFolder:
        """Where the rows that the rules choose from are. What is stored may be more or less than that."""
        if feed is ORDERS:
            return self.order_log
        stored_as_judged = not feed.ticks or (
            feed.name == "opra_quotes" and self.settings.keep_ticks == "needed"
        )
        return self.stored if stored_as_judged else self.aside("ticks")
