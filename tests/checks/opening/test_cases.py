from collections import defaultdict
from decimal import Decimal

import pytest

from firstprint.market.prices import to_dollars
from tests.checks.frames import typed_rows
from tests.checks.opening import results
from tests.checks.opening.rule_cases import day_of, load_cases
from tests.oracle import day as oracle

CASES = load_cases()
BATCHES = defaultdict(list)
for each in CASES:
    BATCHES[each.batch].append(each)

KNOWN_TO_THE_ORACLE = {"openings", "raises", "gaps", "expected", "verdict"}
CODES = {
    "EARLY_OPEN": ("(b)", "high"),
    "NO_UNDERLYING_TRIGGER": ("(b)", "high"),
    "LATE_OPEN": ("(b), (b)(E)", "medium"),
    "NEVER_OPENED": ("(b)", "high"),
    "TRADED_WHILE_CLOSED": ("(b), (d)", "high"),
    "NO_VALID_NBBO": ("(b)(E), (c)", "high"),
    "WIDE_AUCTION": ("(b)(D)", "high"),
    "WIDE_OPEN": ("(b)(E)", "medium"),
    "OUTSIDE_NBBO": ("(c)", "high"),
    "MISSED_AUCTION": ("(b), (c)", "high"),
    "UNEXPECTED_AUCTION": ("(c)", "high"),
    "MULTIPLE_PRICES": ("(b)(A)", "high"),
    "PRICE_DEVIATION": ("(c)", "high"),
    "VOLUME_DEVIATION": ("(c)", "medium"),
    "PRIORITY_VIOLATION": ("(b)(B)", "medium"),
    "INELIGIBLE_FILL": ("(b)", "high"),
    "LIMIT_VIOLATION": ("(c)", "high"),
    "OPENING_ONLY_TRADED_LATE": ("(b)(C)", "medium"),
    "TAPE_MISMATCH": ("(b)(A)", "medium"),
    "UNBACKED_PRINT": ("(b)(A), (d)", "high"),
    "LEFTOVER_STRANDED": ("(b)(C)", "high"),
    "LEFTOVER_CANCELLED": ("(b)(C)", "medium"),
    "LEFTOVER_TRADED_THROUGH": (None, "medium"),
}
RULES = {"ARCO": "6.64", "AMXO": "952NY"}


def listed(text):
    return sorted(item.strip() for item in text.split(",") if item.strip())


def stated(case, key):
    value = case.outcome[key]
    if key.endswith("_at"):
        return case.time(value) if value else None
    if key == "impact":
        return Decimal(value) if value else None
    return listed(value) if key in ("raises", "gaps", "due", "gains", "affects") else value


def found(case, judged, key):
    opening = judged[case.venue, case.symbol, case.given["sequence"]]
    if key in ("impact", "says", "affects"):
        exception = opening["details"].get(case.outcome["raises"].split()[0].strip(","), defaultdict(str))
    match key:
        case "openings":
            return sum(symbol == case.symbol for _, symbol, _ in judged)
        case "raises":
            return sorted(
                code + (f" explained {why}" if why else "") + (f" fits {reading}" if reading else "")
                for code, (why, reading) in opening["exceptions"].items()
            )
        case "fit":
            nbbo = (to_dollars(opening[f"fit_nbbo_{side}"]) for side in ("bid", "ask"))
            return f"cut {opening['fit_cut']} on {' '.join(map(str, nbbo))}"
        case "gaps":
            return sorted(opening["gaps"])
        case "expected" if opening["expected_price"] is None:
            return {None: "unknown", 0: "no auction"}[opening["expected_volume"]]
        case "expected":
            price = to_dollars(opening["expected_price"])
            return f"{opening['expected_volume']} at {price} by {opening['decided_by']}"
        case "due":
            return sorted(f"{row['order_id']} {row['expected_quantity']}" for row in opening["orders"])
        case "gains":
            return sorted(f"{row['order_id']} {to_dollars(row['gain_dollars'])}" for row in opening["orders"])
        case "impact":
            return exception["impact_dollars"] and to_dollars(exception["impact_dollars"])
        case "says":
            return case.outcome[key] if case.outcome[key] in exception["message"] else exception["message"]
        case "affects":
            return list(exception["participants"])
    return opening[key]


def mismatches(case, judged, keys):
    pairs = {key: (stated(case, key), found(case, judged, key)) for key in keys}
    return [
        f"{case.name}: {key} is {got!r}, not {want!r}" for key, (want, got) in pairs.items() if want != got
    ]


def citation(exception, opening):
    code, venue = exception["code"], exception["venue"]
    if code == "LEFTOVER_TRADED_THROUGH":
        return {"ARCO": "6.94", "AMXO": "991NY"}[venue]
    if "text not held" in opening["rule_version"]:
        return {"ARCO": "6.64P-O", "AMXO": "952NYP"}[venue] + " (text not held"
    reopening = code in ("LATE_OPEN", "NEVER_OPENED") and exception["sequence"]
    return RULES[venue] + ("(d)" if reopening else CODES[code][0])


@pytest.mark.parametrize("batch", BATCHES)
def test_the_product_gives_each_case_its_outcome(batch, tmp_path):
    cases = BATCHES[batch]
    judged, *_ = results.judge(day_of(cases), cases[0].day, cases[0].settings, cases[0].rulebook(tmp_path))

    wrong = [line for case in cases for line in mismatches(case, judged, case.outcome)]
    assert not wrong, "\n".join(wrong)
    for opening in judged.values():
        for code, exception in opening["details"].items():
            severity = CODES[code][1]
            assert exception["severity"] == ("low" if exception["explained_by"] else severity)
            assert citation(exception, opening) in exception["citation"]
            assert exception["message"].endswith(".")


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if case.settings.rule_text is None and not case.given["bare_tape"]],
    ids=lambda case: case.name,
)
def test_the_brute_force_reading_gives_each_case_its_outcome(case):
    rows = {feed: typed_rows(case.day, feed, rows) for feed, rows in day_of([case]).items()}
    judged, _ = oracle.judge(rows, case.day, case.settings)

    assert mismatches(case, judged, case.outcome.keys() & KNOWN_TO_THE_ORACLE) == []


def test_every_code_has_a_case():
    assert {item.split()[0] for case in CASES for item in listed(case.outcome.get("raises", ""))} == set(
        CODES
    )
