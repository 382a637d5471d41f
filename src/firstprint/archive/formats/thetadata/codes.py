"""ThetaData's published tables of exchanges and conditions."""

from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, meaning

VENUES = CodeTable("thetadata_venues", meaning("other", range(1, 78)) | {"7": "ARCO", "4": "AMXO"}, "other")
MARKETS = CodeTable(
    "thetadata_markets",
    {"1": "XNAS", "2": "XADF", "3": "XNYS", "4": "XASE", "5": "CBSX", "6": "XISX", "7": "ARCX", "8": "XCIS"}
    | {"9": "XPSX", "11": "XBOS", "12": "XNAS", "13": "XNAS", "17": "XCHI", "43": "EPRL", "47": "XBOS"}
    | {"57": "FINN", "58": "FINC", "59": "FINY", "60": "BATS", "63": "BATY", "64": "EDGA", "65": "EDGX"}
    | {"68": "IEXG", "69": "EPRL", "73": "MEMX", "75": "LTSE", "77": "24EQ"}
    | meaning(NO_MARKET, 14, 15, 62),  # over the counter
    NO_MARKET,
)
# 5 to 7 are late reports of an opening, whose stamps are not the opening's: they stay regular.
CONDITIONS = CodeTable(
    "thetadata_conditions",
    meaning("regular", range(149), 255)
    | meaning("reopening", 21, 97)
    | meaning("cancel", range(40, 45))
    | meaning("complex", range(35, 39), range(130, 145))
    | meaning("skip", 19, 49, 51, 66, 117),  # a halt, a blanked price and official prices are no trades
    "regular",
    may_be_empty=True,
)
# All that the vendor does not mark as firm. Six of those speak of one side.
QUOTE_CONDITIONS = CodeTable(
    "thetadata_quote_conditions",
    meaning("no_quote", range(31), range(32, 75))
    | meaning("firm", 0, 1, 3, 4, 5, 7, 8, range(12, 17), 42, range(48, 55), 56)
    | meaning("no_bid", 57, 70, 72)
    | meaning("no_ask", 58, 71, 73),
    "firm",
    may_be_empty=True,
)
