"""What a reader must know before trusting a day's verdicts. Each is stored as a warning or a note."""

from collections.abc import Iterator, Mapping

import polars as pl

from firstprint.checks.opening.readings import other_fits_better
from firstprint.checks.opening.rule import RULE as OPENING
from firstprint.checks.opening.texts import text_in_force
from firstprint.checks.registry import RULES
from firstprint.checks.rule import Context
from firstprint.market import words
from firstprint.market.clock import format_duration
from firstprint.market.records import FINDINGS
from firstprint.settings.judging import Readings

SUITE = "rule"

# The codes that the mere absence of rows can raise, and the feeds that would lack them.
_RESTS_ON = {
    "NO_UNDERLYING_TRIGGER": "underlying_quotes or underlying_trades",
    "NEVER_OPENED": "status",
    "LATE_OPEN": "status",
    "NO_VALID_NBBO": "opra_quotes",
    "WIDE_AUCTION": "opra_quotes",
    "MISSED_AUCTION": "orders",
    "TAPE_MISMATCH": "opra_trades",
}
_MANY_CLASSES, _LARGE_SHARE = 10, 0.1
_MANY_TIMED, _FAR_MORE_OFTEN, _CLASSES_NAMED = 8, 6, 10

_Tables = Mapping[str, pl.LazyFrame]
_Caution = tuple[str, int, str]  # its name, how many things it is about, and its message


def cautions(tables: _Tables, context: Context) -> pl.DataFrame:
    """In the order in which to show them."""
    warnings = [
        *_no_auction_fills(tables),
        *_clocks_at_edge(tables, context),
        *_widespread(tables),
        *_stale_classes(tables),
    ]
    notes = list(_standing_facts(tables, context))
    # Once the user has chosen a text, its standing is no news.
    (warnings if context.settings.rule_text is None else notes).extend(_superseded(tables, context))
    warnings += _other_readings(tables)
    rows = [
        (SUITE, f"{SUITE}.{name}", severity, severity == "note", count, text, list[str]())
        for severity, found in (("warning", warnings), ("note", notes))
        for name, count, text in found
    ]
    return pl.DataFrame(rows, schema=FINDINGS.schema, orient="row")


def _no_auction_fills(tables: _Tables) -> Iterator[_Caution]:
    event = pl.col("event")
    venues = (
        tables["orders"]
        .filter(pl.col("cross_id").is_null())  # a floor trade's fills are not continuous trading
        .group_by("venue")
        .agg(fills=(event == "fill").sum(), auction=(event == "auction_fill").sum())
    )
    for venue, fills, _ in (
        venues.filter(pl.col("fills") > 0, pl.col("auction") == 0).sort("venue").collect().rows()
    ):
        yield (
            "auction_fills_are_marked",
            fills,
            f"{venue} has continuous fills but not one auction fill: either no auction ran, or the feed does "
            "not mark them. Find out which before acting on its MISSED_AUCTION exceptions.",
        )


def _widespread(tables: _Tables) -> Iterator[_Caution]:
    """A hole too small for the gate to prove shows as one code all over a venue. So does a broken engine."""
    openings = tables["openings"].group_by(pl.col("venue").cast(pl.String)).agg(openings=pl.len())
    common = (
        tables["exceptions"]
        .filter(pl.col("code").is_in(list(_RESTS_ON)), pl.col("explained_by").is_null())
        .group_by(pl.col("venue").cast(pl.String), "code")
        .agg(raised=pl.len(), classes=pl.col("root").n_unique())
        .join(openings, on="venue")
        .filter(pl.col("classes") >= _MANY_CLASSES, pl.col("raised") >= pl.col("openings") * _LARGE_SHARE)
    )
    for venue, code, raised, classes, total in common.sort("venue", "code").collect().rows():
        yield (
            "faults_are_scattered",
            raised,
            f"{code} is raised on {raised:,} of {venue}'s {total:,} openings, in {classes:,} classes: "
            f"either the whole engine failed, or rows are missing from {_RESTS_ON[code]}. "
            "Find out which before acting on them.",
        )


def _clocks_at_edge(tables: _Tables, context: Context) -> Iterator[_Caution]:
    skew = format_duration(context.settings.clock_skew)
    for venue, offset in tables["clocks"].filter("at_edge").select("venue", "offset_ms").collect().rows():
        yield (
            "clocks_agree",
            1,
            f"The clocks of OPRA and {venue} may differ by more than clock_skew ({skew}): the best fit lies "
            f"at its edge or beyond it, and the run used {words.offset(offset)}. Have the clocks checked, "
            "then raise clock_skew or set clock_offset before acting on that venue's exceptions.",
        )


def _stale_classes(tables: _Tables) -> Iterator[_Caution]:
    """An engine that reads old quotes or books is excused by timing, one opening after another."""
    key = [pl.col("venue").cast(pl.String), pl.col("root")]
    timed = (
        tables["exceptions"]
        .filter(pl.col("explained_by").is_in(["nbbo_timing", "book_timing"]), rule="opening")
        .group_by(key)
        .agg(timed=pl.struct("symbol", "sequence").n_unique())
    )
    count, total = pl.col("timed").fill_null(0), pl.col("openings")
    elsewhere, others = (each.sum().over("venue") - each for each in (count, total))
    stale = (
        tables["openings"]
        .drop_nulls("opened_at")
        .group_by(key)
        .agg(openings=pl.len())
        .join(timed, on=["venue", "root"], how="left")
        .with_columns(elsewhere=elsewhere, others=others)
        .filter(
            count >= _MANY_TIMED,
            count >= total * _LARGE_SHARE,
            count / total >= _FAR_MORE_OFTEN * pl.col("elsewhere") / pl.col("others"),
            pl.col("others") > 0,
        )
        .sort("venue", "timed", "root", descending=[False, True, False])
        .collect()
    )
    for (venue,), classes in stale.partition_by("venue", as_dict=True).items():
        worst = classes.row(0, named=True)
        named = ", ".join(classes["root"][1:_CLASSES_NAMED])
        yield (
            "timing_is_even",
            classes.height,
            f"On {venue}, timing explains {worst['timed']:,} of the {worst['openings']:,} openings of "
            f"{worst['root']}, and only {worst['elsewhere']:,} of {worst['others']:,} in other classes. "
            + f"The same holds for {named}. " * bool(named)
            + "An engine that works from stale quotes or a stale book looks like that.",
        )


def _superseded(tables: _Tables, context: Context) -> Iterator[_Caution]:
    """One line for each rule, however many venues it has."""
    for rule in RULES:
        judged = tables[rule.tables[0].name].filter(pl.col("rule_version").str.contains("superseded"))
        if venues := dict(judged.group_by("venue").len().sort("venue").collect().rows()):
            texts = [context.rulebook.in_force(rule.name, venue, context.day) for venue in venues]
            changes = " and ".join(
                f"{text['title']} was superseded by {text['superseded_by']} from {text['superseded_on']}"
                for text in texts
            )
            offer = ""
            if rule is OPENING and context.settings.rule_text is None:
                offer = (
                    " Set rule_text=in_force to judge by the Pillar rules, or rule_text=2016 to keep this."
                )
            yield (
                "text_is_in_force",
                sum(venues.values()),
                f"{changes}, and this day is judged under the older text.{offer}",
            )


def _other_readings(tables: _Tables) -> Iterator[_Caution]:
    totals = (
        tables["readings"]
        .filter(pl.col("setting").is_in(list(Readings.model_fields)))
        .group_by("venue", "setting", "other_value")
        .agg(pl.sum("differing", "match_current", "match_other"))
    )
    for venue, setting, value, differing, current, other in totals.sort("venue", "setting").collect().rows():
        if other_fits_better(current, other):
            yield (
                "reading_fits",
                differing,
                f"{venue} may follow another reading: where {setting} changes the price, {other:,} of "
                f"{differing:,} openings match {value} and {current:,} the current one. "
                f"To judge by it, use --set {setting}={value}.",
            )


def _standing_facts(tables: _Tables, context: Context) -> Iterator[_Caution]:
    settings = context.settings
    if settings.checks_off:
        yield (
            "checks_off",
            len(settings.checks_off),
            f"These checks are switched off: {', '.join(settings.checks_off)}.",
        )
    stopping = tables["venue_habits"].filter(~pl.col("log_goes_on")).collect()["venue"]
    for venue in sorted(context.coverage.venues["orders"].intersection(stopping)):
        yield (
            "log_stops_at_the_auction",
            1,
            f"The order log of {venue} has no fill or cancel after any opening. So its leftovers were not "
            "checked. A print with no fill behind it was looked for only among those marked as openings.",
        )
    venues = context.measured["clocks"]["venue"]
    for caveat in sorted(
        {text_in_force(context.rulebook, venue, context.day, settings).caveat for venue in venues} - {""}
    ):
        yield "text_is_not_held", 1, caveat
