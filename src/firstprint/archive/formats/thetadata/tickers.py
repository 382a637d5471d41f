"""Which stock a ThetaData file is of. Those from its API do not say."""

import re

from firstprint.archive.formats.base import UnrecognisedError
from firstprint.archive.formats.common.naming import stated_for
from firstprint.archive.source import SourceFile
from firstprint.settings import Settings

_TICKER = re.compile(r"(?<![A-Za-z])[A-Z]{1,5}(?:\.[A-Z](?![A-Za-z]))?(?![A-Za-z])")
_NOT_TICKERS = {"CSV", "GZ", "ZST", "ZIP", "NBBO", "STOCK", "TRADE", "QUOTE", "TICK", "THETA", "DATA", "UTC"}
# The letters of 20210614T093000Z, 1M and V3, and what follows a time of day.
_NOT_NAMES = re.compile(
    r"(?<=[0-9])[A-Z](?![A-Za-z])|(?<![A-Za-z])[A-Z](?=[0-9])"
    r"|(?:(?<=[^0-9][0-9]{4})|(?<=[^0-9][0-9]{6})|(?<=[0-9][:.h][0-9]{2}))[ _-]?(?:[AP]M|E[SD]?T)(?![A-Za-z])"
)


def ticker_of(file: SourceFile, settings: Settings) -> str:
    """From the setting, or else the one ticker in the name of the file or of its folder."""
    if stated := stated_for(file, settings.thetadata_tickers):
        return stated
    *folders, base = file.name.split("/")
    for text in (base, *folders[-1:]):
        if tickers := set(_TICKER.findall(_NOT_NAMES.sub("_", text))) - _NOT_TICKERS:
            if len(tickers) == 1:
                return str(tickers.pop())
            break
    raise UnrecognisedError(
        "it is a ThetaData stock file, which does not say which stock; put the one ticker in its name, "
        "in capitals (AAPL_trades.csv), or in the setting thetadata_tickers"
    )
