"""Settings for reading FIX logs."""

from typing import Literal

from firstprint.market.feeds import CAPACITIES
from firstprint.settings.fields import Names, Section

# What the codes of each table in vendor_codes may mean, as a pattern.
FIX_CODE_TABLES = {
    "fix_capacities": "|".join(CAPACITIES),
    "fix_venues": "ARCO|AMXO|other",
}


class FixSettings(Section):
    fix_whole_book: bool = False
    """Whether the FIX logs hold every order and quote on their venues, and not only some members'."""
    fix_auction_codes: Names = ()
    """The liquidity codes (tag 9730, or else 851) that mark a FIX fill as made in an opening auction."""
    fix_venue: Literal["ARCO", "AMXO"] | None = None
    """The venue of FIX messages that name none."""
