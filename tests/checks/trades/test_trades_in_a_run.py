"""Days with only crosses, or only pegged fills, from their files to the evidence."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from firstprint.checks.registry import RESULT_TABLES
from firstprint.cli.evidence_text import show_evidence
from firstprint.evidence.assembly import evidence_for
from firstprint.evidence.lookup import Wanted, find
from firstprint.evidence.stored import open_run
from firstprint.job.night import run_day
from firstprint.market.feeds import EQUITY_QUOTES
from firstprint.settings import Settings
from firstprint.warehouse.store import Warehouse
from tests.web.serving import client_of

DAY = date(2016, 8, 15)
A, B, Z = (f"{root}160916C00050000" for root in ("AAA", "BBB", "ZZZ"))
ODD_ID = "<b>7/1 &x=?"

# No OPRA quotes. The last three crosses lack, in turn, a readable price, symbol and id.
CROSSES = {
    "crosses": f"""ts,venue,symbol,cross_id,kind,side,price,order_quantity,crossed_quantity,exempt
        @11:00:00,ARCO,{A},{ODD_ID},regular,sell,2.00,100,90,
        @11:00:00,ARCO,{Z},share,facilitation,buy,2.00,100,70,
        @11:00:00,AMXO,{A},american,regular,sell,2.00,100,100,
        @11:00:01,ARCO,{B},leg,regular,sell,2.00,100,100,complex order
        @11:00:02,ARCO,{B},bad crowd,regular,sell,2.00,100,100,
        @11:00:03,ARCO,{Z},bad price,regular,sell,two,100,100,
        @11:00:04,?,?,bad symbol,regular,sell,2.00,100,100,
        @11:00:05,ARCO,{B},,regular,sell,2.00,100,100,""",
    "crowd": """cross_id,side,price,quantity,filled_quantity,capacity
        share,sell,2.00,80,30,market_maker
        bad crowd,buy,2.00,many,0,firm""",
    "orders": f"""ts,venue,symbol,order_id,event,side,type,price,quantity,capacity,participant
        @10:00:00,ARCO,{A},F,new,buy,limit,2.00,30,firm,BD1
        @10:00:01,ARCO,{A},C,new,buy,limit,2.00,10,customer,BD2
        @11:00:00,ARCO,{A},C,fill,buy,,2.00,10,,
        @11:00:09,ARCO,{A},F,fill,buy,,2.00,30,,""",
}
_MARKETS = ("ARCX", "XNYS", "XNAS", "BATS", "BATY", "EDGA", "EDGX", "XBOS")
PEGS = {
    "peg_fills": f"""ts,symbol,order_id,fill_id,side,limit_price,price,quantity,contra_price,resting
        @11:00:00.002,AAA,1,{ODD_ID},buy,10.05,10.01,100,10.01,true
        @11:00:00,BRK.B,2,unquoted,sell,10.00,10.02,0.5,,false
        @11:00:00,ONE,3,one-sided,buy,10.05,10.00,100,10.00,true
        @11:00:00,ZZZ,4,bad quote,buy,10.05,10.03,100,10.01,true
        @11:00:00,,6,no symbol,buy,10.05,10.01,100,10.01,true
        @11:00:00,ZZZ,5,bad price,buy,10.05,ten,100,10.01,true""",
    "equity_quotes": "\n".join(
        [
            "ts,symbol,market,bid,ask",
            "@09:30:00,AAA,XNYS,9.00,9.04",
            *(f"@10:00:00,AAA,{market},{10 if n < 5 else 9.99},10.04" for n, market in enumerate(_MARKETS)),
            *(f"@11:00:00,AAA,{market},9.99,10.04" for market in _MARKETS[:4]),
            "@12:00:00,AAA,XNYS,9.00,9.04",
            "@10:00:00,ONE,XNYS,10.00,",
            "@10:00:00,UNUSED,XNYS,10.00,10.04",
            "@10:00:00,ZZZ,XNYS,ten,10.04",
        ]
    ),
    "median_spreads": "symbol,median_spread\nAAA,0.04",
}


def publish(root, feeds, **settings):
    folder = root / "archive" / DAY.isoformat()
    folder.mkdir(parents=True)
    for name, text in feeds.items():
        lines = (line.strip().replace("@", f"{DAY} ") + "\n" for line in text.splitlines())
        (folder / f"{name}.csv").write_text("".join(lines))
    chosen = Settings(archive=str(folder.parent), warehouse=root / "warehouse", max_rejected=0.5, **settings)
    outcome = run_day(DAY, chosen)
    assert outcome.status == "published", outcome.error
    return Warehouse(chosen.warehouse)


@pytest.fixture(scope="module")
def crosses(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("crosses"), CROSSES)


@pytest.fixture(scope="module")
def pegs(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("pegs"), PEGS)


def query(warehouse, sql):
    with warehouse.connect() as connection:
        return connection.sql(sql).fetchall()


def evidence(warehouse, subject_id):
    run = open_run(warehouse, DAY)
    return evidence_for(run, find(run, Wanted(subject_id=subject_id))[0])


def cells(document, title):
    listing = next(listing for listing in document.listings if listing.title == title)
    return [" ".join(line.cells).strip() for line in listing.lines]


def test_every_cross_gets_a_verdict_on_a_day_with_nothing_else(crosses):
    assert set(query(crosses, "SELECT cross_id, venue, verdict, gaps FROM crosses")) == {
        (ODD_ID, "ARCO", "deviates", "no_quotes"),
        ("share", "ARCO", "deviates", "no_quotes"),
        ("american", "AMXO", "unverifiable", "other_venue"),
        ("leg", "ARCO", "unverifiable", "exempt_trade"),
        ("bad crowd", "ARCO", "unverifiable", "rejected_rows"),
        ("bad price", "ARCO", "unverifiable", "rejected_rows"),
        ("bad symbol", None, "unverifiable", "rejected_rows"),
        ("2016-08-15/crosses.csv:9", "ARCO", "unverifiable", "rejected_rows"),
    }
    assert query(crosses, "SELECT case_id FROM cases ORDER BY 1") == [
        ("20160815-ARCO-CROSS_CUSTOMER_PRIORITY-AAA",),
        ("20160815-ARCO-FACILITATION_SHARE-ZZZ",),
    ]


def test_every_pegged_fill_gets_a_verdict_on_a_day_with_nothing_else(pegs):
    assert set(query(pegs, "SELECT fill_id, verdict, gaps FROM peg_fills")) == {
        (ODD_ID, "deviates", None),
        ("unquoted", "unverifiable", "no_quotes"),
        ("one-sided", "unverifiable", "one_sided_pbbo"),
        ("bad quote", "unverifiable", "rejected_rows"),
        ("bad price", "unverifiable", "rejected_rows"),
        ("no symbol", "unverifiable", "rejected_rows"),
    }
    assert query(pegs, "SELECT exception_id FROM exceptions") == [
        (f"20160815-ARCX-AAA-{ODD_ID}-PEG_UNSTABLE_QUOTE",)
    ]


def test_only_the_equity_quotes_in_force_around_a_fill_are_stored(pegs):
    stored = open_run(pegs, DAY).rows(EQUITY_QUOTES.loaded).collect()

    assert stored["line"].to_list() == [*range(3, 15), 16]


def test_shards_change_no_result(crosses, pegs, tmp_path):
    split = open_run(publish(tmp_path, CROSSES | PEGS, shards=8), DAY)

    for table in RESULT_TABLES.values():
        whole = pl.concat(open_run(warehouse, DAY).rows(table) for warehouse in (crosses, pegs))
        assert_frame_equal(split.rows(table), whole, check_row_order=table.name != "exceptions")


def test_a_crosss_evidence_shows_the_queue_and_a_fill_that_came_too_late(crosses):
    shown = evidence(crosses, ODD_ID)

    assert cells(shown, "The queue") == [
        "1 bid 2.00 Ahead of a Customer firm F 30 30 0 30",
        "2 bid 2.00 Customer customer C 10 10 10 0",
    ]
    assert {(bar.name, bar.x) for bar in shown.pictures[0].areas} == {
        ("Owed and passed over", (0, 30)),
        ("Filled", (0, 10)),
    }
    assert [step.title for step in shown.steps if step.decided] == ["Then Customers on the book"]
    assert shown.timeline.events[-1].text == "Order F: fill, buy 30 at 2.00, not counted for this cross"


def test_a_pegged_fills_evidence_shows_the_pbbo_and_when_it_was_unstable(pegs):
    shown = evidence(pegs, ODD_ID)

    assert cells(shown, "Unstable spans") == ["bid 10.00 -2 ms +8 ms 1 8 5 8 0.628"]
    assert [line for line in cells(shown, "Each market's quote at T") if "PBB" in line] == [
        "BATY 10.00 10.04 10:00:00.000 PBB, PBO"
    ]
    (picture,) = shown.pictures
    assert [(area.name, area.x) for area in picture.areas] == [("Unstable bid", (-2_000_000, 8_000_000))]
    assert {point.y for trace in picture.traces if trace.name == "Bid" for point in trace.points} == {10**7}
    assert [term.name for term in shown.parameters if term.confirmed] == ["look_back"]


@pytest.mark.parametrize(
    ("rule", "subject_id", "text"),
    [
        ("crosses", "bad crowd", "many"),
        ("crosses", "bad symbol", "?,?"),
        ("crosses", "2016-08-15/crosses.csv:9", "11:00:05"),
        ("pegs", "bad quote", "XNYS,ten"),
        ("pegs", "no symbol", ",,6,"),
    ],
)
def test_the_evidence_for_an_unreadable_trade_leads_with_the_row_at_fault(
    request, capsys, rule, subject_id, text
):
    shown = evidence(request.getfixturevalue(rule), subject_id)

    show_evidence(shown)
    assert "was not judged" in " ".join(capsys.readouterr().out.split())
    (row,) = (row["text"] for row in shown.inputs[0].rows)
    assert text in row


@pytest.mark.parametrize(
    ("rule", "addresses"),
    [
        ("crosses", f"SELECT '/crosses/{DAY}', cross_id FROM crosses"),
        ("pegs", f"SELECT '/pegs/{DAY}/' || url_encode(symbol), fill_id FROM peg_fills"),
    ],
    ids=["crosses", "pegs"],
)
def test_every_trade_has_a_page_and_every_case_a_pack_with_a_picture(request, rule, addresses):
    warehouse = request.getfixturevalue(rule)
    with client_of(warehouse) as client:
        for path, subject_id in query(warehouse, addresses):
            page = client.get(path, params={"id": subject_id})
            assert page.status_code == 200
            assert "<b>7" not in page.text
        for (case_id,) in query(warehouse, "SELECT case_id FROM cases"):
            assert case_id in client.get("/cases").text
            pack = client.get(f"/cases/{case_id}/pack").text
            assert "<svg" in pack
            assert "Owed and passed over" in pack or "Unstable bid" in pack
