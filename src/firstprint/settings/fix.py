"""Settings for reading FIX logs."""

from typing import Literal

from firstprint.market.feeds import CANCEL_REASONS, CAPACITIES
from firstprint.settings.fields import Names, Section

# What the codes of each table in vendor_codes may mean, as a pattern.
FIX_CODE_TABLES = {
    "fix_cancel_reasons": "|".join(CANCEL_REASONS),
    "fix_capacities": "|".join(CAPACITIES),
    "fix_exec_types": "new|replace|cancel|fill|bust|skip",
    "fix_order_capacities": "|".join(CAPACITIES),
    "fix_order_types": "market|limit|stop|at_the_close|conditional",
    "fix_times_in_force": "day|gtc|opg|ioc|fok",
    "fix_venues": "ARCO|AMXO|other|none",
}


class FixSettings(Section):
    fix_whole_book: bool = False
    """Whether the FIX logs hold every order and quote on their venues, and not only some members'.

    It is overruled on a day whose logs show makers' quotes that are not read: quote messages, or 9478=1.
    """
    fix_auction_codes: Names = ()
    """The liquidity codes (tag 9730, or else 851) that mark a FIX fill as made in an opening auction."""
    fix_routed_codes: Names = ()
    """The liquidity codes (tag 9730) that mark a FIX fill as made on another exchange. 851=3 always does."""
    fix_venue: Literal["ARCO", "AMXO"] | None = None
    """The venue of FIX messages that name none."""
