"""The letters by which the stock tapes, and NYSE's own files, name stock markets."""

from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, meaning

TAPE_MARKETS = CodeTable(
    "taq_markets",
    {
        "A": "XASE",
        "B": "XBOS",
        "C": "XCIS",
        "D": "FINR",
        "F": "TXSE",
        "G": "24EQ",
        "H": "EPRL",
        "I": "XISX",
        "J": "EDGA",
    }
    | {"K": "EDGX", "L": "LTSE", "M": "XCHI", "N": "XNYS", "P": "ARCX", "Q": "XNAS", "T": "XNAS", "U": "MEMX"}
    | {"V": "IEXG", "W": "CBSX", "X": "XPSX", "Y": "BATY", "Z": "BATS"}
    | meaning(NO_MARKET, "E", "S"),  # the two processors
    NO_MARKET,
    shape="^[A-Z]$",
)
