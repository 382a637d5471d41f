import hashlib
import os
import pickle
from datetime import date

import pytest

from firstprint.archive.delivery import finding
from firstprint.archive.delivery.finding import archive_days, confirm_unchanged
from firstprint.errors import ArchiveNotArrivedError, InputError, UsageError
from firstprint.settings import Settings
from tests.archive.sources.trees import DAY, found, names, write

ORDERS = "2016-08-15/orders.csv"


def test_a_day_is_its_folder_and_the_reference_files_at_the_top(tmp_path):
    root = tmp_path / "it's [an] *archive*"
    write(root, "2016-08-16/orders.csv", "2016-08-15/README.md", "2016-08-15/.DS_Store", "notes.txt")
    write(root, ORDERS, "2016-08-15/opra_quotes/a.gz", "2016-08-15/vendor.dbn", "classes.csv")
    files = found(tmp_path, archive=write(root, "ARCOSymbolMapping.txt"))
    assert [(file.name, file.feed_hint) for file in files] == [
        ("2016-08-15/opra_quotes/a.gz", "opra_quotes"),
        (ORDERS, "orders"),
        ("2016-08-15/vendor.dbn", None),
        ("ARCOSymbolMapping.txt", None),
        ("classes.csv", "classes"),
    ]
    assert (files[1].sha256, files[1].size) == (hashlib.sha256(ORDERS.encode()).hexdigest(), len(ORDERS))


def test_a_days_own_reference_file_wins(tmp_path):
    archive = write(tmp_path, "classes.csv", "median_spreads.csv", "2016-08-15/Classes.parquet")
    assert names(found(tmp_path, archive=archive)) == ["2016-08-15/Classes.parquet", "median_spreads.csv"]


def test_of_dated_reference_files_only_the_one_in_force_applies(tmp_path):
    dated = [f"ARCOSymbolMapping_201608{day}.txt" for day in (11, 12, 16)]
    archive = write(tmp_path, ORDERS, *dated, "classes-2017-01-03.csv")
    assert names(found(tmp_path, archive=archive)) == [ORDERS, dated[1], "classes-2017-01-03.csv"]


@pytest.mark.parametrize("present", ["2016-08-16/orders.csv", "2016-08-15/README"])
def test_a_missing_or_empty_day_has_not_arrived(tmp_path, present):
    with pytest.raises(ArchiveNotArrivedError, match="no files for 2016-08-15"):
        found(tmp_path, archive=write(tmp_path, present, "classes.csv"))


def test_a_missing_archive_is_an_error_that_waiting_will_not_cure(tmp_path):
    with pytest.raises(InputError, match="not a folder that exists"):
        found(tmp_path, archive=str(tmp_path / "typo"))
    with pytest.raises(UsageError, match="No archive is named"):
        found(tmp_path)


@pytest.mark.parametrize(
    "name", ["q.csv.part", "q.TMP", ".q.csv.Xk29aB", "q.csv.gz.6eF1a2B3", "q.csv.filepart", "_temporary/0/q"]
)
def test_a_temporary_file_means_the_copy_is_under_way(tmp_path, name):
    with pytest.raises(ArchiveNotArrivedError, match="still being copied"):
        found(tmp_path, archive=write(tmp_path, ORDERS, f"2016-08-15/{name}"))


@pytest.mark.parametrize("name", ["q.csv.20160815", "part-0001.csv", ".q.csv.swp", "._q.csv", "~$q.xlsx"])
def test_other_odd_names_hold_nothing_up(tmp_path, name):
    assert ORDERS in names(found(tmp_path, archive=write(tmp_path, ORDERS, f"2016-08-15/{name}")))


def test_a_file_that_grows_while_it_is_hashed_is_not_taken(tmp_path, monkeypatch):
    def hash_then_grow(path, real=finding.sha256_of):
        digest = real(path)
        path.write_text("more rows than there were before")
        return digest

    monkeypatch.setattr(finding, "sha256_of", hash_then_grow)
    with pytest.raises(ArchiveNotArrivedError, match=r"orders\.csv changed"):
        found(tmp_path, archive=write(tmp_path, ORDERS))


def test_settle_time_waits_for_quiet(tmp_path):
    archive = write(tmp_path, ORDERS)
    with pytest.raises(ArchiveNotArrivedError, match="less than 1h ago"):
        found(tmp_path, archive=archive, settle_time="1h")
    os.utime(tmp_path / ORDERS, (0, 0))
    assert names(found(tmp_path, archive=archive, settle_time="1h")) == [ORDERS]


@pytest.mark.parametrize(("marker", "path"), [("DONE", "2016-08-15/DONE"), ("{date}.ok", "2016-08-15.ok")])
def test_a_marker_is_waited_for_and_is_not_data(tmp_path, marker, path):
    with pytest.raises(ArchiveNotArrivedError, match=path):
        found(tmp_path, archive=write(tmp_path, ORDERS), marker_file=marker)
    files = found(tmp_path, archive=write(tmp_path, path), marker_file=marker)
    confirm_unchanged(files)
    assert names(files) == [ORDERS]


@pytest.mark.parametrize(
    "change",
    [
        lambda path: path.write_text(ORDERS.upper()) and os.utime(path, (1, 1)),
        lambda path: path.unlink(),
        lambda path: path.with_name("orders-2.csv").write_text("late"),
    ],
    ids=["rewritten", "removed", "joined by another"],
)
def test_a_change_under_the_run_is_caught_and_a_mere_touch_is_not(tmp_path, change):
    files = pickle.loads(pickle.dumps(found(tmp_path, archive=write(tmp_path, ORDERS))))
    os.utime(tmp_path / ORDERS, (0, 0))
    confirm_unchanged(files)
    change(tmp_path / ORDERS)
    with pytest.raises(ArchiveNotArrivedError, match="during the run"):
        confirm_unchanged(files)


def test_links_are_followed_but_not_in_circles(tmp_path):
    archive = write(tmp_path, ORDERS, "elsewhere/q.csv")
    (tmp_path / "2016-08-15/opra_quotes").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "2016-08-15/again").symlink_to(tmp_path / "2016-08-15")
    assert names(found(tmp_path, archive=archive)) == ["2016-08-15/opra_quotes/q.csv", ORDERS]


def test_templates_add_files_from_anywhere(tmp_path):
    archive = write(tmp_path / "a", ORDERS, "q/2016/08/20160815-1.gz", "q/2016/08/20160812-1.gz")
    write(tmp_path, "b/2016-08-15/t.csv", "b/master.csv", "b/2016-08-11/t.csv")
    paths = {
        "opra_quotes": "q/{date:%Y/%m/%Y%m%d}-*.gz",
        "opra_trades": f"{tmp_path}/b/{{date}}",
        "classes": [f"{tmp_path}/b/master.csv"],
    }
    assert {(file.name, file.feed_hint) for file in found(tmp_path, archive=archive, feed_paths=paths)} == {
        (ORDERS, "orders"),
        ("q/2016/08/20160815-1.gz", "opra_quotes"),
        (f"{tmp_path}/b/2016-08-15/t.csv", "opra_trades"),
        (f"{tmp_path}/b/master.csv", "classes"),
    }
    days = archive_days(Settings(archive=archive, feed_paths=paths))
    assert days == [date(2016, 8, 11), date(2016, 8, 12), DAY]


def test_a_run_waits_for_each_templated_feed_unless_it_is_optional(tmp_path):
    settings = {"archive": write(tmp_path, ORDERS), "feed_paths": {"crosses": "floor/{date}.csv"}}
    with pytest.raises(ArchiveNotArrivedError, match=r"no crosses file at .*floor/2016-08-15\.csv"):
        found(tmp_path, **settings)
    assert names(found(tmp_path, **settings, optional_feeds="crosses")) == [ORDERS]
    write(tmp_path, "floor/2016-08-15.csv.part")
    with pytest.raises(ArchiveNotArrivedError, match="still being copied"):
        found(tmp_path, **settings, optional_feeds="crosses")


@pytest.mark.parametrize("template", ["o/{day}.csv", "o/{date:%j}.csv", "o/all.csv", "s3://{date}/o.csv"])
def test_a_template_that_cannot_work_is_refused(tmp_path, template):
    with pytest.raises(UsageError):
        found(tmp_path, archive=write(tmp_path, ORDERS), feed_paths={"orders": template})
