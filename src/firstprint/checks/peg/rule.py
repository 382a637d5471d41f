"""The rule for pegged fills, as the job sees it: gathers the facts, raises the codes and gives verdicts."""

import polars as pl

from firstprint.auction.asof import in_force_during, index_at
from firstprint.checks.dollars import GAINS
from firstprint.checks.exceptions import (
    finish_exceptions,
    raise_codes,
    raises_any,
    switched_on,
    with_verdicts,
)
from firstprint.checks.peg import codes
from firstprint.checks.peg.instability import COEFFICIENTS, timeline, unstable_spans
from firstprint.checks.peg.pbbo import in_stretch, quotes_in_force, rebuild, with_stretches
from firstprint.checks.peg.tables import JUDGED_FILLS, PBBOS, UNSTABLE_SPANS
from firstprint.checks.reports import all_reports, rejected, with_explanations, with_unjudged
from firstprint.checks.rule import Context, Frames, Inputs, Plan, Rule
from firstprint.market.feeds import EQUITY_QUOTES, PEG_FILLS
from firstprint.market.venues import ARCA_EQUITIES
from firstprint.rulebook.book import Version

_UNJUDGED = {"rejected_rows": "The fill's row, or a quote in its stock, could not be read."}
_PARTLY_JUDGED = {
    "no_quotes": "No market had a bid or an offer in the stock at the fill.",
    "one_sided_pbbo": "The PBBO lacked a bid or an offer, so it had no midpoint.",
    "no_contra_price": "The order used discretion, and the other order's price is not given.",
    "no_median_spread": "The order used discretion, and the stock has no median spread.",
}
_PARTIES = ("participant", "contra_participant")
_KEPT = (
    "subject",
    "venue",
    "symbol",
    "root",
    "fill_id",
    "ts",
    "order_id",
    "side",
    *_PARTIES,
    "capacity",
    "contra_capacity",
)

_ts, _symbol = pl.col("ts"), pl.col("symbol")


def _stocks(inputs: Inputs) -> Frames:
    return {EQUITY_QUOTES.name: inputs["peg_fills"].select("symbol", root=_symbol).unique().collect()}


def _plan(inputs: Inputs, context: Context) -> Plan:
    fills = _reports(inputs).filter(~pl.col("rejected_rows"))
    if fills.is_empty():
        return Plan()
    stretches = _stretches(fills, context).select("symbol", "stretch", "first", "last").unique()
    quotes = quotes_in_force(inputs[EQUITY_QUOTES.name], stretches)
    shown = {EQUITY_QUOTES.name: EQUITY_QUOTES.loaded.conform(quotes)}
    return Plan(stock_ticks=shown, carried={"pbbo": rebuild(quotes)})


def _judge(inputs: Inputs, carried: Frames, context: Context) -> Frames:
    reports = _reports(inputs)
    fills = reports.filter(~pl.col("rejected_rows"))
    if fills.is_empty():
        return {JUDGED_FILLS.name: with_unjudged(JUDGED_FILLS, reports, list(_UNJUDGED))}

    text, pbbo = _text(context), carried["pbbo"]
    confirmed = all(text.parameters[name].confirmed for name in COEFFICIENTS)
    medians = inputs["median_spreads"].group_by("symbol").agg(pl.min("median_spread")).collect()
    fills = (
        _stretches(fills, context)
        .join(medians, "symbol", "left", maintain_order="left")
        .with_columns(confirmed=confirmed, rule_version=pl.lit(text.label(context.day)))
    )
    stretches = fills.select("stretch", "symbol", "root", "first", "last", "median_spread").unique()
    spans = unstable_spans(pbbo, stretches, text)
    market = timeline(pbbo, spans)
    fills = _with_gaps(_under(fills, market, index_at(fills, market, "stretch", _ts)))

    checked = switched_on(codes.CODES, context.settings)
    flagged = fills.filter(raises_any(checked))
    lagged = in_force_during(flagged, market, "stretch", _ts - context.settings.pbbo_lag, _ts)
    earlier = _under(lagged, market, lagged["index"]).filter(codes.IS_TRADABLE)
    raised = raise_codes(flagged, checked, text["title"], _KEPT)
    raised = with_explanations(raised, earlier, codes.CODES, text, context).with_columns(
        subject_id="fill_id",
        occurred_at="ts",
        severity=pl.lit("high") if confirmed else pl.col("severity"),
        participants=pl.concat_list(_PARTIES).list.drop_nulls().list.unique().list.sort(),
    )
    judged = with_verdicts(fills, raised, "subject", list(_PARTLY_JUDGED))
    return {
        JUDGED_FILLS.name: with_unjudged(JUDGED_FILLS, reports, list(_UNJUDGED), judged),
        "exceptions": finish_exceptions(raised, "peg", context.day),
        GAINS.name: _gains(raised),
        PBBOS.name: _as_spans(pbbo, stretches),
        # A stretch's first instants show nothing of what went before them.
        UNSTABLE_SPANS.name: spans.filter(pl.col("end") > pl.col("first") + _warm_up(text)),
    }


def _gains(raised: pl.DataFrame) -> pl.DataFrame:
    """What the pegged order overpaid went to the other order."""
    pegged = raised.with_columns(sequence=None, trades=pl.lit(""), gain_dollars=-pl.col("harm_dollars"))
    contra = pegged.with_columns(
        participant="contra_participant",
        capacity="contra_capacity",
        side=pl.when(pl.col("side") == "buy").then(pl.lit("sell")).otherwise(pl.lit("buy")),
        order_id=None,
        gain_dollars="harm_dollars",
    )
    return pl.concat(map(GAINS.conform, (pegged, contra)))


def _text(context: Context) -> Version:
    return context.rulebook.in_force("peg", ARCA_EQUITIES, context.day)


def _reports(inputs: Inputs) -> pl.DataFrame:
    tainted = _symbol.is_in(rejected(inputs, EQUITY_QUOTES.name)["symbol"].implode())
    return all_reports(inputs, PEG_FILLS, "fill_id").with_columns(
        venue=pl.lit(ARCA_EQUITIES),
        root=_symbol,
        contra_price=pl.when(pl.col("contra_price") > 0).then("contra_price"),
        rejected_rows=pl.col("unreadable") | tainted,
    )


def _warm_up(text: Version) -> int:
    """How far back the quotes must go to tell whether a side is unstable now."""
    return int(text["unstable_for"] + text["look_back"])


def _stretches(fills: pl.DataFrame, context: Context) -> pl.DataFrame:
    # The verdict needs only the warm-up and the lag. The rest shows a reviewer each span in full.
    text = _text(context)
    margin = text["unstable_for"] + context.settings.pbbo_lag
    return with_stretches(fills, before=_warm_up(text) + margin, after=margin)


def _under(fills: pl.DataFrame, market: pl.DataFrame, index: pl.Series) -> pl.DataFrame:
    """The fills' facts, each under one row of the market's timeline."""
    return codes.with_prices(fills.with_columns(market.select(pl.exclude("stretch", "ts").gather(index))))


def _with_gaps(fills: pl.DataFrame) -> pl.DataFrame:
    sides = pl.sum_horizontal(pl.col("pbb", "pbo").is_not_null())
    uses_discretion = codes.USES_DISCRETION.fill_null(False)
    return fills.with_columns(
        no_quotes=sides == 0,
        one_sided_pbbo=sides == 1,
        no_contra_price=uses_discretion & pl.col("contra_price").is_null(),
        no_median_spread=uses_discretion & pl.col("median_spread").is_null(),
    )


def _as_spans(pbbo: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    return pbbo.join(stretches, "stretch", maintain_order="left").with_columns(
        start=_ts, end=pl.coalesce(in_stretch("ts", -1), pl.col("last") + 1)
    )


RULE = Rule(
    name="peg",
    subjects=(PEG_FILLS,),
    codes=codes.CODES,
    tables=(JUDGED_FILLS, PBBOS, UNSTABLE_SPANS),
    key=("symbol", "fill_id"),
    gaps=_UNJUDGED | _PARTLY_JUDGED,
    plan=_plan,
    judge=_judge,
    stocks=_stocks,
)
