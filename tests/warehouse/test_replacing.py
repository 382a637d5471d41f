from firstprint.warehouse.verify import verify_warehouse
from tests.review.staging import exception, late, opening, publish
from tests.warehouse.runs import query


def series(root, strike=1):
    return f"{root}160819C0010{strike}000"


def test_each_way_of_losing_a_case_is_told_apart(tmp_path):
    high = [exception(series(root)) for root in ("CLEARED", "LOWERED", "KEPT")]
    medium = [late(series(root)) for root in ("FINE", "GAP", "OLDGAP", "GONE")]
    several = [exception(series("SOME", strike)) for strike in (1, 2)]
    off = exception(series("OFF"), "TAPE_MISMATCH", "medium")
    everything = [*high, *medium, *several, off]

    def openings(**gaps):
        return [opening(row["symbol"], gaps=gaps.get(row["root"])) for row in everything]

    publish(tmp_path, everything, openings=openings(OLDGAP="no_tape"), settings={"nbbo_lag": "50ms"})
    store = publish(
        tmp_path,
        [high[1] | {"severity": "low", "explained_by": "notice"}, high[2], several[0]],
        openings=[row for row in openings(OLDGAP="no_tape", GAP="no_orders") if row["root"] != "GONE"],
        settings={"nbbo_lag": "1s", "checks_off": ["TAPE_MISMATCH"]},
        run_by="operator1",
        reason="Resent.",
    )
    found = "SELECT split_part(case_id, '-', 4), change, unchecked, needs_another_look FROM case_changes"
    assert sorted(query(store, found)) == [
        ("CLEARED", "withdrawn", 0, True),
        ("FINE", "withdrawn", 0, False),
        ("GAP", "withdrawn", 1, True),
        ("GONE", "withdrawn", 1, True),
        ("LOWERED", "lowered", 0, True),
        ("OFF", "withdrawn", 1, True),
        ("OLDGAP", "withdrawn", 0, False),
        ("SOME", "reduced", 0, False),
    ]
    changes = ['checks_off: none -> ["TAPE_MISMATCH"]', "nbbo_lag: 50ms -> 1s"]
    assert query(store, "SELECT run_by, reason, replaces, changes FROM runs ORDER BY number") == [
        (None, None, None, []),
        ("operator1", "Resent.", store.runs()[0].run_id, changes),
    ]
    assert verify_warehouse(store).problems == []
    publish(tmp_path, everything)
    assert len(query(store, found)) == 8, "a later run erases nothing"
