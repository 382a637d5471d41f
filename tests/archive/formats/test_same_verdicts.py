"""A simulated day, written again in each vendor's layout, is judged as it is in the native one."""

import gzip

import polars as pl
import pytest
import zstandard
from polars.testing import assert_frame_equal

from firstprint.checks.engine import judge_day
from firstprint.market.records import INPUT_FILES
from firstprint.settings import Settings
from firstprint.simulate.day import simulate_day
from tests.archive.formats import vendor_text as text
from tests.archive.formats.vendor_days import DAY, load
from tests.archive.formats.vendor_dbn import as_csv, dbn

FIX = {"fix_whole_book": True, "fix_auction_codes": "OPEN"}


def databento(rows, encode):
    stocks = rows["underlying_quotes"] + rows["underlying_trades"]
    return {
        "a": encode(dbn("cmbp-1", rows["opra_quotes"] + rows["opra_trades"])),
        "b": encode(dbn("mbp-1", stocks, dataset="XNAS.ITCH")),
    }


VENDORS = {
    "thetadata": lambda rows: {
        "a": "\r\n".join(text.theta_quotes(rows["opra_quotes"])),
        "b": text.theta_trades(rows["opra_trades"]),
        "c": text.theta_stock_trades(rows["underlying_trades"]),
    },
    "massive": lambda rows: {
        "a": gzip.compress("\n".join(text.massive_quotes(rows["opra_quotes"])).encode()),
        "b": text.massive_trades(rows["opra_trades"]),
        "c": text.massive_stock_trades(rows["underlying_trades"]),
    },
    "dbn": lambda rows: databento(rows, zstandard.compress),
    "databento raw csv": lambda rows: databento(rows, lambda binary: as_csv(binary, pretty=False)),
    "cboe and nyse": lambda rows: {
        "a": text.cboe_trades(rows["opra_trades"]),
        "b": text.massive_quotes(rows["opra_quotes"]),
        "c": text.taq_trades(rows["underlying_trades"]),
        "d": text.taq_quotes(rows["underlying_quotes"]),
        "e": text.nyse_mapping("ARCO", rows["classes"], rows["listings"]),
        "f": text.nyse_mapping("AMXO", rows["classes"], rows["listings"]),
    },
    "fix 4.2": lambda rows: {"a": text.fix_log(rows["orders"])},
    "fix 4.4": lambda rows: {"a": text.fix_log(rows["orders"], "4.4", "|")},
}


def verdicts(feeds, parts=()):
    flags = [{"name": p.file.name, "sampled": p.sampled, "partial_book": p.partial_book} for p in parts]
    results = judge_day(feeds | {"input_files": pl.DataFrame(flags, INPUT_FILES.schema)}, DAY, Settings())
    openings = results["openings"].select(
        "venue", "symbol", "sequence", "opened_at", "expected_price", "actual_volume", "verdict", "gaps"
    )
    exceptions = results["exceptions"].select("exception_id", "severity", "explained_by", "impact_dollars")
    return openings.sort("venue", "symbol", "sequence"), exceptions.sort("exception_id")


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    """The day's openings, less what some vendor cannot say: conditions, relief and fractions of shares."""
    root = tmp_path_factory.mktemp("native")
    simulate_day(root, DAY, series=160, fault_rate=0.25, seed=4, quotes_per_series=4)
    feeds = load(root).feeds
    for name in ("crosses", "crowd", "peg_fills", "equity_quotes"):
        feeds.pop(name, None)
    known = pl.col("market").is_in(list(text.TAPE))
    feeds["opra_trades"] = feeds["opra_trades"].filter(pl.col("condition") != "complex")
    regular = pl.lit("regular", feeds["opra_trades"].schema["condition"])
    feeds["opra_trades"] = feeds["opra_trades"].with_columns(condition=regular)
    feeds["classes"] = feeds["classes"].with_columns(legal_width=pl.lit(None, pl.Int64))
    feeds["listings"] = feeds["listings"].join(feeds["classes"], on="root", how="semi")
    feeds["classes"] = feeds["classes"].join(feeds["listings"], on="root", how="semi")
    feeds["underlying_quotes"] = feeds["underlying_quotes"].filter(known)
    feeds["underlying_trades"] = feeds["underlying_trades"].filter(known, pl.col("size") % 10**6 == 0)
    return feeds, verdicts(feeds)


@pytest.mark.parametrize("vendor", VENDORS)
def test_the_verdicts_are_the_native_ones(native, vendor, tmp_path):
    feeds, (openings, exceptions) = native
    assert exceptions.height > 20
    loaded = load(tmp_path, VENDORS[vendor]({name: rows.to_dicts() for name, rows in feeds.items()}), **FIX)
    assert not loaded.unrecognised
    assert loaded.rejected.is_empty()
    loaded.feeds.pop("equity_quotes", None)
    for name, rows in loaded.feeds.items():
        assert rows.height == feeds[name].height or name in loaded.sampled
    got_openings, got_exceptions = verdicts(feeds | loaded.feeds, loaded.archive.parts)
    # Quotes beside trades give a series that had no quotes some samples.
    same_gap = pl.col("gaps").str.replace("sampled_quotes", "no_quotes") if loaded.sampled else pl.col("gaps")
    assert_frame_equal(got_openings.with_columns(same_gap), openings)
    assert_frame_equal(got_exceptions, exceptions)
