import gzip
import io
from datetime import date

import polars as pl
import pytest
import zstandard
from polars.testing import assert_frame_equal

from firstprint.errors import FirstprintError, UsageError
from firstprint.market.clock import MILLISECOND, SECOND
from firstprint.market.feeds import MEDIAN_SPREADS
from firstprint.simulate import day as simulation
from firstprint.simulate.clocks import Clocks
from firstprint.simulate.day import simulate_day
from firstprint.simulate.records import PLANTED, TRUTH

DAY = date(2016, 8, 15)


def simulate(archive, day=DAY, **options):
    return simulate_day(archive, day, **{"series": 40, "fault_rate": 0.2, "quotes_per_series": 3} | options)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_same_seed_gives_the_same_bytes_and_another_does_not(tmp_path):
    for name, seed in (("first", 5), ("again", 5), ("other", 6)):
        simulate(tmp_path / name, seed=seed, file_format="csv.gz")

    assert contents(tmp_path / "first") == contents(tmp_path / "again") != contents(tmp_path / "other")


def test_every_format_holds_the_same_rows(tmp_path):
    def orders(file_format):
        folder = simulate(tmp_path / "it's [a] *folder*", file_format=file_format).folder
        assert all(path.name.endswith(f".{file_format}") for path in folder.iterdir())
        return (folder / f"orders.{file_format}").read_bytes()

    text = orders("csv")
    assert gzip.decompress(orders("csv.gz")) == text
    assert zstandard.ZstdDecompressor().stream_reader(orders("csv.zst")).read() == text
    typed = pl.read_parquet(io.BytesIO(orders("parquet")))
    assert_frame_equal(pl.read_csv(text, schema=typed.schema), typed)


def test_classes_stay_the_same_from_day_to_day_while_trading_differs(tmp_path):
    monday, tuesday = (simulate(tmp_path, date(2016, 8, day), series=300).folder for day in (15, 16))

    assert (monday / "classes.csv").read_text() == (tuesday / "classes.csv").read_text()
    assert (
        pl.read_csv(monday / "orders.csv")["price"].sum()
        != pl.read_csv(tuesday / "orders.csv")["price"].sum()
    )


def test_the_archive_says_that_it_is_simulated_and_lists_the_faults_outside_the_day(tmp_path):
    simulated = simulate(tmp_path)

    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "2016-08-15",
        "README.simulated.md",
        "planted",
    ]
    assert "made up" in (tmp_path / "README.simulated.md").read_text()
    assert simulated.planted.height >= 4
    assert_frame_equal(pl.read_csv(simulated.planted_file, schema=PLANTED.schema), simulated.planted)


def test_clocks_change_stamps_and_nothing_else(tmp_path):
    true, skewed = (
        simulate(tmp_path / name, file_format="parquet", clocks=clocks).folder
        for name, clocks in (("true", Clocks()), ("skewed", Clocks(-3 * MILLISECOND, MILLISECOND)))
    )

    for feed, offset in (("opra_quotes", "-3ms"), ("opra_trades", "-3ms"), ("orders", "0ms")):
        restamped = pl.col("ts").dt.offset_by(offset).dt.truncate("1ms")
        due = pl.read_parquet(true / f"{feed}.parquet").with_columns(restamped)
        assert_frame_equal(pl.read_parquet(skewed / f"{feed}.parquet"), due)


def test_only_a_messy_day_has_a_truth_table(tmp_path):
    messy = simulate(tmp_path, clocks=Clocks())

    assert_frame_equal(pl.read_csv(messy.truth_file, schema=TRUTH.schema), messy.truth)
    assert messy.truth.height == 40 > messy.truth["fault"].count() > 0
    assert simulate(tmp_path).truth_file is None
    assert not messy.truth_file.exists()


@pytest.mark.parametrize("simulated_before", [False, True])
@pytest.mark.parametrize("name", ["orders.csv", "notes.txt"])
def test_files_that_it_did_not_write_are_never_replaced(tmp_path, simulated_before, name):
    if simulated_before:
        simulate(tmp_path)
    (tmp_path / "2016-08-15").mkdir(exist_ok=True)
    (tmp_path / "2016-08-15" / name).write_text("real data")
    before = contents(tmp_path)

    with pytest.raises(FirstprintError, match="did not write"):
        simulate(tmp_path)
    assert contents(tmp_path) == before


def test_an_edit_that_keeps_a_files_size_is_still_not_replaced(tmp_path):
    listings = simulate(tmp_path).folder / "listings.csv"
    listings.write_text(listings.read_text().replace("SIM", "OUR"))

    with pytest.raises(FirstprintError, match="did not write"):
        simulate(tmp_path)


def test_a_failed_write_leaves_the_earlier_day_as_it_was(tmp_path, monkeypatch):
    simulate(tmp_path)
    before = contents(tmp_path)

    def full_disk(path, *_):
        path.write_text("ts,")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(simulation, "write_feed", full_disk)
    with pytest.raises(FirstprintError, match="No space left"):
        simulate(tmp_path, seed=1)
    assert contents(tmp_path) == before


def test_other_trading_adds_its_own_feeds_and_faults(tmp_path, monkeypatch):
    def add_trading(session, records):
        records.add(MEDIAN_SPREADS, symbol="SIMPEG", median_spread=12_500)
        records.add(PLANTED, venue="ARCX", symbol="SIMPEG", subject_id=session.next_id(), code="PEG")

    monkeypatch.setattr(simulation, "OTHER_TRADING", (add_trading,))
    simulated = simulate(tmp_path, fault_rate=0)

    assert (simulated.folder / "median_spreads.csv").read_text() == "symbol,median_spread\nSIMPEG,0.0125\n"
    assert simulated.planted.select("symbol", "code").rows() == [("SIMPEG", "PEG")]


@pytest.mark.parametrize(
    "wrong",
    [
        {"day": date(2012, 12, 31)},
        {"series": 0},
        {"fault_rate": 0.26},
        {"fault_rate": float("nan")},
        {"seed": -1},
        {"quotes_per_series": 0},
        {"file_format": "xlsx"},
        {"quote_order": "size"},
        {"rule_text": "pillar"},
        {"clocks": Clocks(offset=-2 * SECOND)},
        {"clocks": Clocks(step=0)},
    ],
    ids=str,
)
def test_impossible_requests_are_refused_before_anything_is_written(tmp_path, wrong):
    with pytest.raises(UsageError):
        simulate(tmp_path / "archive", **wrong)
    assert not (tmp_path / "archive").exists()
