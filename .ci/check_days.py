"""Runs a folder of reference days and compares the answers with theirs."""

import csv
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

# The least share of each kind of planted fault that must deviate.
CAUGHT = {
    "wrong price, priority or stale book": (
        0.94,
        "tick collar through_nbbo tiebreak lifo quotes_first stale_book stale_book_20ms",
    ),
    "skipped auctions": (0.94, "no_auction"),
    "stale NBBOs": (0.70, "stale_nbbo_200ms stale_nbbo_2s"),
    "re-openings": (0.95, "late_reopen never_reopen"),
    "cancelled leftovers": (0.95, "dropped"),
    "unbacked prints": (0.85, "phantom_print phantom_marked"),
    "stranded orders": (0.80, "left_crossed left_marketable"),
    "trade-throughs": (0.75, "sweep_through"),
}
MOST_CORRECT = {"deviates": 0.001, "explained": 0.025}


def firstprint(*arguments, warehouse):
    command = [sys.executable, "-m", "firstprint", *map(str, arguments), "--warehouse", warehouse]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def table(sql, warehouse):
    return list(csv.reader(firstprint("sql", "--format", "csv", sql, warehouse=warehouse).splitlines()))[1:]


def check_simulated(folder, warehouse):
    day = ("--archive", folder / "archive", "--date", "2016-08-15", "--config", folder / "firstprint.toml")
    firstprint("run", *day, warehouse=warehouse)
    # The expected files have no row for a re-opening that never came.
    came = "SEMI JOIN (FROM openings WHERE sequence = 0 OR opened_at NOTNULL) USING (venue, symbol, sequence)"
    for view in ("openings", "exceptions"):
        header, *expected = csv.reader((folder / "expected" / f"{view}.csv").read_text().splitlines())
        found = table(f"SELECT {', '.join(header)} FROM {view} {came}", warehouse)
        assert sorted(found) == sorted(expected), set(map(tuple, found)) ^ set(map(tuple, expected))
        print(f"simulated day: all {len(found):,} {view} are as expected")


def check_real(folder, warehouse):
    shown = firstprint(
        "run", "--archive", folder / "archive", "--date", "2024-06-14", "--direct", warehouse=warehouse
    )
    assert "superseded" in shown
    assert table("SELECT venue, verdict FROM openings", warehouse) == [["ARCO", "unverifiable"]]
    counts = (
        "SELECT (SELECT count(*) FROM opra_trades WHERE venue = 'ARCO'), (SELECT count(*) FROM exceptions)"
    )
    assert table(counts, warehouse) == [["10", "0"]]
    print("real day: as expected")


def score(folder, warehouse):
    """How many openings have each fault and verdict. A correct opening's fault is empty."""
    firstprint(
        "run", "--archive", folder / "archive", "--date", "2016-08-15", "--direct", warehouse=warehouse
    )
    found = table("SELECT venue, symbol, sequence, verdict FROM openings", warehouse)
    truth = list(csv.reader((folder / "truth.csv").read_text().splitlines()))[1:]
    verdicts, faults = ({tuple(row[:3]): row[3] for row in rows} for rows in (found, truth))
    return Counter(
        (faults.get(key, ""), verdicts.get(key, "no row")) for key in faults.keys() | verdicts.keys()
    )


def check_exchange(folder, scratch):
    counts = sum((score(day, f"{scratch}/{day.name}") for day in sorted(folder.iterdir())), Counter())

    def share(faults, verdict):
        total = sum(count for (fault, _), count in counts.items() if fault in faults)
        return sum(counts[fault, verdict] for fault in faults), total

    assert {fault for fault, _ in counts} <= {"", *" ".join(faults for _, faults in CAUGHT.values()).split()}
    for verdict, most in MOST_CORRECT.items():
        found, total = share([""], verdict)
        print(f"exchange days: {found:,} of {total:,} correct openings have the verdict {verdict}")
        assert found <= most * total
    for kind, (least, faults) in CAUGHT.items():
        found, total = share(faults.split(), "deviates")
        print(f"exchange days: {kind}, {found} of {total} caught")
        assert found >= least * total > 0


if __name__ == "__main__":
    days = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        check_simulated(days / "simulated", f"{scratch}/simulated")
        check_real(days / "real", f"{scratch}/real")
        check_exchange(days / "exchange", scratch)
