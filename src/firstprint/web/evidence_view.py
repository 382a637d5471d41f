"""What the evidence templates call, on a page and in a pack alike."""

from typing import Any

from firstprint.evidence.input_rows import HASH_METHOD, hashed_rows
from firstprint.evidence.opening.replay import replay_listing
from firstprint.evidence.resting import ORDER_COLUMNS
from firstprint.evidence.timeline import timeline_listing, timeline_picture
from firstprint.web.evidence_tables import hashed_bodies, listing_rows
from firstprint.web.rendering import templates

# An imported macro sees only the globals.
templates.globals |= {"hashed_bodies": hashed_bodies, "listing_rows": listing_rows}

HELPERS: dict[str, Any] = {
    "hash_method": HASH_METHOD,
    "hashed_rows": hashed_rows,
    "order_columns": ORDER_COLUMNS,
    "replay_listing": replay_listing,
    "timeline_listing": timeline_listing,
    "timeline_picture": timeline_picture,
}
