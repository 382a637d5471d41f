"""The rule for floor crosses, as the job sees it: gathers the facts, raises the codes and gives verdicts."""

import polars as pl

from firstprint.checks.clocks import possible_offsets, venue_clock
from firstprint.checks.cross import codes, parties
from firstprint.checks.cross.book import books_at_crosses, with_unknown_orders
from firstprint.checks.cross.queue import facilitation_terms, queues, with_queue_facts, with_traded
from firstprint.checks.cross.tables import CROSS_QUEUES, JUDGED_CROSSES
from firstprint.checks.dollars import GAINS
from firstprint.checks.exceptions import finish_exceptions, raise_codes, switched_on, with_verdicts
from firstprint.checks.nbbo import is_valid, series_quotes, with_earlier_nbbos, with_nbbo
from firstprint.checks.reports import all_reports, rejected, with_explanations, with_unjudged
from firstprint.checks.rule import Context, Frames, Inputs, Plan, Rule
from firstprint.market.feeds import CROSSES
from firstprint.market.numbering import Numbering
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.market.venues import ARCA_OPTIONS
from firstprint.rulebook.book import Version

# Any of these leaves a cross wholly unjudged.
_UNJUDGED = {
    "other_venue": "The cross was made on NYSE American, whose floor rules are not checked.",
    "exempt_trade": "The cross is marked as governed by other rules.",
    "rejected_rows": "Its own row, one of its crowd's, or an order or quote of its series could not be read.",
}
_PARTLY_JUDGED = {
    "no_quotes": "OPRA has no quote for the series at or before the cross.",
    "sampled_quotes": "The source holds only samples of the NBBO.",
    "no_valid_nbbo": "The NBBO was crossed, or had no offer.",
    "no_orders": "The venue has no order rows.",
    "incomplete_book": "The cross filled an order that was never entered, or the orders are a drop copy.",
    "no_crowd": "The day has no crowd feed, and this kind of trade needs one.",
    "no_capacity": "Interest at the price was left, and its feed does not say in what capacity it stood.",
}

_CITED = "NYSE Arca Rule "

_ts, _kind, _subject = pl.col("ts"), pl.col("kind"), pl.col("subject")
_on_arca = pl.col("venue") == ARCA_OPTIONS
_has_valid_nbbo = is_valid("nbbo_bid", "nbbo_ask")


def _plan(inputs: Inputs, context: Context) -> Plan:
    lag = context.settings.nbbo_lag
    least, greatest = possible_offsets(context.settings)
    spans = (
        inputs["crosses"].filter(_on_arca).select("symbol", start=_ts + least - lag, end=_ts + greatest + lag)
    )
    skew = context.settings.clock_skew
    books = inputs["crosses"].filter(_on_arca).select("venue", "symbol", start=_ts - skew, end=_ts + skew)
    return Plan(quote_spans=(spans.collect(),), order_spans=(books.collect(),))


def _judge(inputs: Inputs, _: Frames, context: Context) -> Frames:
    reports = _with_reasons_not_to_judge(all_reports(inputs, CROSSES, "cross_id"), inputs)
    crosses = reports.filter(~pl.any_horizontal(list(_UNJUDGED)))
    if crosses.is_empty():
        return {JUDGED_CROSSES.name: with_unjudged(JUDGED_CROSSES, reports, list(_UNJUDGED))}

    text = context.rulebook.in_force("cross", ARCA_OPTIONS, context.day)
    series = Numbering(crosses["symbol"])
    crosses = crosses.with_columns(series=series.find(crosses["symbol"]))
    offset = venue_clock(context, ARCA_OPTIONS).offset
    quotes = series_quotes(inputs, series, context, offset)
    events, crowd = _order_events(inputs, crosses), inputs["crowd"].collect()
    crosses, queue = _with_facts(with_nbbo(crosses, quotes, _ts), events, crowd, inputs, text, context)

    checked = switched_on(codes.CODES, context.settings)
    raised = raise_codes(crosses, checked, _CITED, ["subject", "venue", "symbol", "root", "kind"])
    outside = crosses.filter(codes.CROSS_OUTSIDE_NBBO.raised)
    earlier = with_earlier_nbbos(outside, quotes, _ts, context.settings.nbbo_lag).filter(_has_valid_nbbo)
    raised = with_explanations(raised, earlier, [codes.CROSS_OUTSIDE_NBBO], text, context)
    as_stamped = crosses.with_columns(pl.col("nbbo_at") + offset)
    judged = with_verdicts(as_stamped, raised, "subject", list(_PARTLY_JUDGED))
    faulty = crosses.join(raised, "subject", "semi")
    its_queue = queue.join(faulty, "subject", "semi", maintain_order="left")
    affected = parties.participants(faulty, its_queue, crowd, events)
    return {
        JUDGED_CROSSES.name: with_unjudged(JUDGED_CROSSES, reports, list(_UNJUDGED), judged),
        GAINS.name: parties.gains(faulty, its_queue, crowd),
        CROSS_QUEUES.name: queue,
        "exceptions": finish_exceptions(_described(raised, crosses, affected), "cross", context.day),
    }


def _with_reasons_not_to_judge(reports: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    in_series = rejected(inputs, "orders", "opra_quotes").filter(_on_arca.fill_null(True))["symbol"]
    in_crowd = rejected(inputs, "crowd")["subject_id"]
    tainted = pl.col("symbol").is_in(in_series.implode()) | pl.col("cross_id").is_in(in_crowd.implode())
    other_venue, exempt = ~_on_arca.fill_null(True), pl.col("exempt").is_not_null()
    return reports.with_columns(
        root=pl.col("symbol").str.head(-OSI_TAIL_LENGTH),
        other_venue=other_venue,
        exempt_trade=exempt,
        rejected_rows=pl.col("unreadable") | (tainted & ~other_venue & ~exempt),
    )


def _orders_in_classes(inputs: Inputs, crosses: pl.DataFrame) -> pl.LazyFrame:
    return inputs["orders"].filter(_on_arca, pl.col("root").is_in(crosses["root"].unique().implode()))


def _order_events(inputs: Inputs, crosses: pl.DataFrame) -> pl.DataFrame:
    return (
        _orders_in_classes(inputs, crosses)
        .join(crosses.lazy().select("symbol", "series").unique(), "symbol", maintain_order="left")
        .drop("venue", "symbol", "root", "file", "line")
        .collect()
    )


def _with_facts(
    crosses: pl.DataFrame,
    events: pl.DataFrame,
    crowd: pl.DataFrame,
    inputs: Inputs,
    text: Version,
    context: Context,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The crosses with all that the codes read and their gaps, and their queues."""
    coverage, skew = context.coverage, context.settings.clock_skew
    orders = _orders_in_classes(inputs, crosses)
    with_capacity = orders.filter(pl.col("capacity").is_not_null()).select("root").unique().collect()["root"]
    crosses = with_traded(crosses, crowd)
    queue = queues(crosses, books_at_crosses(events, crosses, skew), crowd, text["facilitation_share"])

    has_orders, has_crowd = ARCA_OPTIONS in coverage.venues["orders"], "crowd" in coverage.delivered
    quoted = pl.col("nbbo_at").is_not_null() & ~pl.col("sampled_quotes")
    crosses = with_queue_facts(crosses, queue).with_columns(
        pl.when(has_orders).then(pl.col("book_owed", "book_passed_over")),
        pl.when(has_crowd).then(pl.col("crowd_owed", "crowd_passed_over")),
        **facilitation_terms(pl.col("protected_filled"), text["facilitation_share"]),
        facilitation_share=text["facilitation_share"],
        contract_size=text["contract_size"],
        rule_version=pl.lit(text.label(context.day)),
        # With no offer there is still a bid to respect.
        checks_nbbo=quoted & (_has_valid_nbbo | pl.col("nbbo_ask").is_null()),
    )
    # Only the crowd's fills can show that a trade which crossed nothing took place.
    needs_crowd = ~_kind.is_in(["customer", "crowd"]) | (pl.col("crossed_quantity") == 0)
    may_be_customers = ~pl.col("root").is_in(with_capacity.implode()) & (pl.col("non_customer_left") > 0)
    may_be_makers = codes.TAKES_OVER_ITS_SHARE & (pl.col("unnamed_crowd_left") > 0)
    return crosses.with_columns(
        no_quotes=pl.col("nbbo_at").is_null() & ~pl.col("sampled_quotes"),
        no_valid_nbbo=quoted & ~_has_valid_nbbo,
        no_orders=not has_orders,
        incomplete_book=_subject.is_in(with_unknown_orders(events, crosses, skew).implode())
        | (ARCA_OPTIONS in coverage.partial_books),
        no_crowd=needs_crowd & (not has_crowd),
        no_capacity=may_be_customers | may_be_makers,
    ), queue


def _described(raised: pl.DataFrame, crosses: pl.DataFrame, affected: pl.DataFrame) -> pl.DataFrame:
    """Add when it happened, whom it affected, and the paragraph for its kind of trade."""
    own_paragraph = _CITED + _kind.replace_strict(codes.PARAGRAPH_BY_KIND, return_dtype=pl.String)
    general = pl.col("citation") == _CITED + codes.EVERY_KIND
    return (
        raised.join(crosses.select("subject", subject_id="cross_id", occurred_at="ts"), "subject")
        .join(affected, ["subject", "code"], "left")
        .with_columns(citation=pl.when(general).then(own_paragraph).otherwise("citation"))
    )


RULE = Rule(
    name="cross",
    subjects=(CROSSES,),
    codes=codes.CODES,
    tables=(JUDGED_CROSSES, CROSS_QUEUES),
    key=("cross_id",),
    gaps=_UNJUDGED | _PARTLY_JUDGED,
    plan=_plan,
    judge=_judge,
)
