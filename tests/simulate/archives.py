"""Reading a simulated day back, as a stranger's program would."""

import polars as pl

from firstprint.checks.engine import judge_day
from firstprint.checks.opening.texts.pillar import CLAUSES
from firstprint.market.feeds import FEEDS
from firstprint.market.prices import DOLLAR
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.market.tables import Kind
from firstprint.settings.judging import JudgingSettings
from firstprint.simulate.session import PILLAR_FROM

FINDING = ["venue", "symbol", "sequence", "code", "explained_by", "gap"]


def read_feeds(simulated):
    """The feeds of a day written in Parquet, as the checks take them."""
    feeds = {}
    for path in simulated.folder.iterdir():
        feed = FEEDS[path.stem]
        amounts = [column.name for column in feed.columns if column.kind in (Kind.PRICE, Kind.MILLIONTHS)]
        rows = pl.read_parquet(path).with_columns(pl.col(amounts) * DOLLAR, file=pl.lit(path.name))
        if "symbol" in rows.columns:
            rows = rows.with_columns(root=pl.col("symbol").str.head(-OSI_TAIL_LENGTH))
        feeds[feed.name] = feed.loaded.conform(rows.with_row_index("line", 1))
    return feeds


def judged(simulated, clocks=None, rulebook=None, **settings):
    """The day's results. With `clocks`, those of the same events as other clocks would have stamped them."""
    feeds = read_feeds(simulated)
    if clocks:
        feeds = {name: clocks.stamp(FEEDS[name], rows) for name, rows in feeds.items()}
    return judge_day(feeds, simulated.day, JudgingSettings(**settings), rulebook)


def findings(tables):
    """Each exception and gap, in the form of the planted list."""
    exceptions = tables["exceptions"].with_columns(gap=None)
    gaps = tables["openings"].drop_nulls("gaps").with_columns(code=None, explained_by=None, gap="gaps")
    return {*exceptions.select(FINDING).rows(), *gaps.select(FINDING).rows()}


def planted(simulated):
    return set(simulated.planted.select(FINDING).rows())


def confirming_overlay(folder):
    """A rulebook file that confirms each unconfirmed Pillar clause as it stands."""
    clauses = "".join(f"{clause} = {{ confirmed = true }}\n" for clause in CLAUSES)
    path = folder / "confirmed.toml"
    path.write_text("".join(f'[pillar.{venue}."{day}"]\n{clauses}' for venue, day in PILLAR_FROM.items()))
    return path
