"""Packs of whatever a filter selects, and the Openings page over a range of days."""

import csv
import hashlib
import io
import zipfile
from datetime import date

import pytest

from firstprint.errors import UsageError
from firstprint.evidence import assembly
from firstprint.evidence.opening import loading
from firstprint.review.filters import Filter
from firstprint.review.reading import reading
from firstprint.web import evidence_pack as packing
from tests.evidence.published import MISPRICED, publish_cases, stated
from tests.review.staging import do
from tests.web.serving import TEAM, serving

CASE = "20160815-ARCO-PRICE_DEVIATION-CAB"
RANGE = {"from": "2016-08-15", "to": "2016-08-17"}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """Monday and Wednesday were judged, and Tuesday never was."""
    path = tmp_path_factory.mktemp("packs")
    publish_cases(path, [stated("AB", **MISPRICED), stated("AB", venue="AMXO"), stated("X", **MISPRICED)])
    warehouse = publish_cases(path, [stated("AB", date=date(2016, 8, 17))])
    do(warehouse, "reviewer1", "close", CASE, disposition="violation", reason="The tie-break is wrong.")
    do(warehouse, "reviewer2", "close", CASE, disposition="violation", reason="Checked against the ladder.")
    return warehouse


def files_of(warehouse, subject, asked):
    made = []
    with reading(warehouse) as connection:
        pack = packing.read_selection(warehouse, connection, subject, Filter.parse(asked))
    archive = zipfile.ZipFile(io.BytesIO(b"".join(packing.as_zip(pack, lambda: made.append(1)))))
    files = {name.partition("/")[2]: archive.read(name).decode() for name in archive.namelist()}
    assert len(made) == pack.total == sum(name.startswith("evidence/") for name in files)
    return files


def index_of(files):
    return list(csv.DictReader(io.StringIO(files["index.csv"])))


def test_a_class_s_pack_has_every_opening_its_hashes_its_decisions_and_the_day_never_judged(warehouse):
    files = files_of(warehouse, "openings", RANGE | {"class": "cab"})
    index = index_of(files)
    assert [(row["trade_date"], row["venue"], row["verdict"], row["cases"]) for row in index] == [
        ("2016-08-15", "AMXO", "conforms", ""),
        ("2016-08-15", "ARCO", "deviates", CASE),
        ("2016-08-17", "ARCO", "conforms", ""),
    ]
    sums = dict(line.split()[::-1] for line in files.pop("SHA256SUMS").splitlines())
    assert sums == {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
    assert all(sums[row["file"]] == row["sha256"] and row["summary"] in files[row["file"]] for row in index)
    assert "2016-08-16" in files["index.html"].partition('id="unjudged"')[2].partition("</p>")[0]
    decision = files["cases.html"].partition("Review history")[0]
    for part in ("reviewer1", "The tie-break is wrong.", "reviewer2", "Checked against the ladder."):
        assert part in decision
    assert "PRICE_DEVIATION-CX" not in files["cases.html"]


@pytest.mark.parametrize(
    ("subject", "asked", "roots"),
    [
        ("exceptions", {"code": "PRICE_DEVIATION"}, ["CAB", "CX3"]),
        ("exceptions", {"case": [CASE, CASE.replace("CAB", "CX")]}, ["CAB", "CX3"]),
        ("cases", {"state": "closed"}, ["CAB"]),
    ],
)
def test_exceptions_and_cases_select_their_openings(warehouse, subject, asked, roots):
    assert [row["symbol"][:3] for row in index_of(files_of(warehouse, subject, asked))] == roots


@pytest.mark.parametrize(
    ("subject", "asked", "says"),
    [
        ("openings", {"date": "2016-08-16"}, "2016-08-16"),
        ("reviews", {}, "no evidence pack of reviews"),
        ("exceptions", {"case": [CASE, "nothing"]}, "no case nothing"),
    ],
)
def test_an_empty_pack_is_never_made(warehouse, subject, asked, says):
    with pytest.raises(UsageError, match=says):
        files_of(warehouse, subject, asked)


def test_batches_of_any_size_give_the_same_documents_and_a_long_list_is_split(warehouse, monkeypatch):
    together = files_of(warehouse, "openings", RANGE)
    monkeypatch.setattr(assembly, "_BATCH", 3)
    monkeypatch.setattr(loading, "_MOST_ROWS", 1)
    monkeypatch.setattr(packing, "_LISTED_PER_FILE", 3)
    apart = files_of(warehouse, "openings", RANGE)
    assert apart["index.csv"] == together["index.csv"]
    lists = [text for name, text in apart.items() if name.startswith("index") and name.endswith(".html")]
    assert len(lists) > 1
    assert all(sum(row["file"] in text for text in lists) == 1 for row in index_of(apart))


def test_an_officer_picks_a_range_downloads_its_pack_and_reads_it_offline(page, warehouse, tmp_path):
    with serving(warehouse, **TEAM) as (home, _):
        page.goto(f"{home}/openings")
        page.get_by_label("First day").fill("2016-08-15")
        page.get_by_label("Class or stock").fill("CAB")
        page.get_by_role("button", name="Filter").click()
        page.get_by_text("3 openings from 2016-08-15 up to 2016-08-17").wait_for()
        assert "2016-08-16" in page.locator("#unjudged").inner_text()
        page.get_by_text("Export", exact=True).click()
        with page.expect_download() as download:
            page.get_by_text("Evidence (zip)").click()
        zipfile.ZipFile(download.value.path()).extractall(tmp_path)
    page.context.set_offline(True)
    page.goto((tmp_path / "firstprint-openings-CAB-2016-08-15-2016-08-17" / "index.html").as_uri())
    page.locator("#documents tr", has_text="Deviates").get_by_role("link").click()
    assert "the rule gives 10 contracts at 1.10" in page.locator(".headline").inner_text()
