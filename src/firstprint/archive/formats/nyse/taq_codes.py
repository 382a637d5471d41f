"""What the codes of the stock tapes mean: CQS 2.10a and CTS 2.11b, and UTP 3.0c for Nasdaq's stocks."""

from firstprint.archive.formats.common.codes import CodeTable, meaning

_ANY = "^.$"
# On UTP, F is fast trading, which is not eligible for the NBBO at all.
UTP_FAST_TRADING = "F_UTP"

# The record of a cancel or a correction is not a trade. The trade that it undoes was seen at the time.
CORRECTIONS = CodeTable(
    "taq_corrections",
    meaning("keep", "00", "01", "07", "08", 0, 1, 7, 8) | meaning("skip", 10, 11, 12),
    "keep",
    may_be_empty=True,
)
# The official open, official close and corrected close announce prices, and are no trades.
SALE_CONDITIONS = CodeTable(
    "taq_sale_conditions",
    meaning("keep", *"@ABCDEFGHIKLNOPRSTUVWXYZ145678") | meaning("skip", *"QM9"),
    "keep",
    shape=_ANY,
    may_be_empty=True,
    each=r"\S",
)
# A halt withdraws the market's quote. An indication, a band or a circuit breaker's level leaves it as it was.
_HALTS, _NEWS = "DIMPTXZ", "G01239"
SECURITY_STATUSES = CodeTable(
    "taq_security_statuses",
    meaning("firm", "") | meaning("no_quote", *_HALTS, *"ACEFNOVY") | meaning("skip", *_NEWS),
    "no_quote",
    shape=_ANY,
)
# Files with no column for the security's status have its codes among the conditions.
QUOTE_CONDITIONS = CodeTable(
    "taq_quote_conditions",
    meaning("firm", "", *"ORY")
    | {"A": "slow_ask", "B": "slow_bid", "H": "slow", "W": "slow", "E": "no_bid", "F": "no_ask"}
    | meaning("no_quote", *"CLNU4", UTP_FAST_TRADING, *_HALTS)
    | meaning("skip", *_NEWS),
    "no_quote",
    shape=_ANY,
)
# A side beyond the price bands cannot be executed.
BAND_INDICATORS = CodeTable(
    "taq_luld_indicators",
    {"A": "no_bid", "B": "no_ask", "C": "no_quote"},
    "firm",
    shape=_ANY,
    may_be_empty=True,
)
