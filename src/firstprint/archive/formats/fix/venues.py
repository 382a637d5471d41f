"""On which exchange a report's order rests, and on which it traded."""

import polars as pl

from firstprint.archive.formats.common.codes import rejecting, without
from firstprint.archive.formats.fix.codes import UNKNOWN, VENUES, Decoder
from firstprint.market.venues import OPTION_VENUES

_ROUTED_OUT = "3"  # of tag 851
# As a CompID, each of these could as well be a firm's name.
_TOO_SHORT = ("A", "N", "MKT")
_SENDER, _SENT_TO, _LISTED_ON, _TRADED_ON = (
    pl.col(f"{column}_venue") for column in ("sender", "sent_to", "listed_on", "traded_on")
)


def with_venue(rows: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    """Our venues' reports, with `venue`, whether it sent them (`from_venue`), and `routed` on a trade."""
    rows = rows.with_columns(
        decoder.meanings(rows[column], VENUES).replace("none", None).alias(f"{column}_venue")
        for column in ("sender", "sent_to", "listed_on", "traded_on")
    )
    mapped = decoder.settings.vendor_codes.get(VENUES.name, {})
    from_venue = _SENDER.is_in(OPTION_VENUES) & ~pl.col("sender").is_in(
        [name for name in _TOO_SHORT if name not in mapped]
    )
    rows = rows.with_columns(from_venue=from_venue.fill_null(False)).with_columns(
        venue=pl.coalesce(
            pl.when("from_venue").then(_SENDER),
            _SENT_TO,
            _LISTED_ON,
            pl.when(_SENDER == "other").then(_SENDER),
            pl.when(_TRADED_ON.is_in(OPTION_VENUES)).then(_TRADED_ON),
            pl.lit(decoder.settings.fix_venue, pl.String),
            _TRADED_ON,
        )
    )
    return _with_routing(_rejecting_unplaced(without(rows, pl.col("venue") == "other"), decoder), decoder)


def _rejecting_unplaced(rows: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    venue = pl.col("venue")
    if rows["venue"].is_in(OPTION_VENUES).all(ignore_nulls=False):
        return rows
    by_destination = (venue == UNKNOWN) & _SENT_TO.is_not_null()
    by_listing = (venue == UNKNOWN) & _SENT_TO.is_null() & _LISTED_ON.is_not_null()
    rows = decoder.rejecting(rows, by_destination, "sent_to", VENUES)
    rows = decoder.rejecting(rows, by_listing, "listed_on", VENUES)
    why = "no venue is named in tag 49, 100, 207 or 30; name it in the setting fix_venue"
    return rejecting(rows, venue.is_null(), pl.lit(why)).with_columns(venue.replace(UNKNOWN, None))


def _with_routing(rows: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    """Pillar puts its own code in tag 30 wherever the trade was, so the liquidity codes count too."""
    is_trade = pl.col("action").is_in(["fill", "bust"])
    marked = (pl.col("last_liquidity") == _ROUTED_OUT) | pl.col("liquidity").is_in(
        decoder.settings.fix_routed_codes
    )
    in_doubt = (_TRADED_ON == UNKNOWN) & (pl.col("venue").is_null() | (is_trade & ~marked.fill_null(False)))
    rows = decoder.rejecting(rows, in_doubt, "traded_on", VENUES)
    return rows.with_columns(routed=(is_trade & (marked | _TRADED_ON.ne(pl.col("venue")))).fill_null(False))
