"""Settings for where things are, and how much of the machine a run may take."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field

from firstprint.settings.fields import Bytes, Section, written


class RunningSettings(Section):
    warehouse: Path = Path("warehouse")
    """The folder that holds results."""
    archive: str | None = None
    """The folder or URL that holds one folder of input files per day."""
    rulebook: Path | None = None
    """A TOML file of your own that overlays the built-in rulebook."""
    keep_ticks: Literal["needed", "all"] = "needed"
    """Whether to store every quote and stock trade, or only those that a verdict or its evidence needs."""
    keep_orders: Literal["all", "needed"] = "all"
    """Whether to store every order event, or only those that a verdict or its evidence needs: every fill, the
    events around each opening and floor cross, and enough earlier ones to give the book at those instants."""
    memory_limit: Bytes = written("4GB")
    """The memory that one process should stay within. It sizes batches and shards."""
    shards: int | None = Field(None, ge=1, le=100_000)
    """How many shards to split a day into, instead of the number that memory_limit calls for."""
    fail_on: Literal["low", "medium", "high"] | None = None
    """Exit with status 3 if an exception of this severity or above is found."""
    catch_up_from: date | None = None
    """The first day that a catch-up looks at, instead of the first in the archive or the warehouse."""
    dask: str | None = None
    """Run shards and days on Dask: a scheduler's address, or local for a cluster on this machine."""
    dask_workers: int = Field(2, ge=1, le=1_000)
    """How many worker processes a local Dask cluster has. Each may take memory_limit."""
    days_at_once: int = Field(4, ge=1, le=1_000)
    """On Dask, how many days may be under way together."""
    log_format: Literal["text", "json"] = "text"
    """Whether logs are lines of text or of JSON."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least serious log lines to show. With debug, an unexpected failure shows its traceback."""
