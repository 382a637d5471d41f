-- The review log stores facts_hash, so its recipe is part of the warehouse format: a change to it would
-- flag every closed case. fits_reading is left out because it is a hint and not a finding.
CREATE VIEW case_facts AS
SELECT
    case_id,
    trade_date,
    min(venue) AS venue,
    min(code) AS code,
    min(root) AS root,
    min(rule) AS rule,
    CASE WHEN bool_or(severity = 'high') THEN 'high' WHEN bool_or(severity = 'medium') THEN 'medium' ELSE 'low' END AS severity,
    count(*) AS exceptions,
    count(explained_by) AS explained,
    sum(impact_dollars) AS impact_dollars,
    list_sort(list_distinct(flatten(list(participants)))) AS participants,
    sha256(list_aggregate(list_sort(list(to_json([
        exception_id, severity, explained_by, citation, message, impact_dollars::VARCHAR,
        epoch_ns(occurred_at)::VARCHAR, to_json(list_sort(participants))::VARCHAR
    ])::VARCHAR)), 'string_agg', '')) AS facts_hash,
    run_id,
    sum(harm_dollars) AS harm_dollars,
    sum(premium_dollars) AS premium_dollars,
    min(counted_in) AS counted_in
FROM all_exceptions
GROUP BY trade_date, case_id, run_id;

COMMENT ON VIEW case_facts IS 'Each case as each run found it, superseded runs too. Join it to reviews on case_id and run_id.';
COMMENT ON COLUMN case_facts.case_id IS 'The case: one day, venue, code and class or stock.';
COMMENT ON COLUMN case_facts.trade_date IS 'The trading day.';
COMMENT ON COLUMN case_facts.venue IS 'ARCO, AMXO, or ARCX for pegged fills.';
COMMENT ON COLUMN case_facts.code IS 'What went wrong.';
COMMENT ON COLUMN case_facts.root IS 'The option class, or the stock.';
COMMENT ON COLUMN case_facts.rule IS 'The rule that raised it, such as opening, cross or peg.';
COMMENT ON COLUMN case_facts.severity IS 'That of its most severe exception.';
COMMENT ON COLUMN case_facts.exceptions IS 'How many exceptions it holds.';
COMMENT ON COLUMN case_facts.explained IS 'How many of those have an innocent explanation.';
COMMENT ON COLUMN case_facts.impact_dollars IS 'The sum over its exceptions. Null if none has a price. Do not add it up across cases, which may share trades.';
COMMENT ON COLUMN case_facts.participants IS 'The participants whose orders were affected.';
COMMENT ON COLUMN case_facts.facts_hash IS 'A digest of its exceptions. It changes when one is added, withdrawn or altered.';
COMMENT ON COLUMN case_facts.run_id IS 'The run that found these facts.';
COMMENT ON COLUMN case_facts.harm_dollars IS 'Price harm: what orders lost against the rule''s outcome. A sum over cases counts each trade once.';
COMMENT ON COLUMN case_facts.premium_dollars IS 'Premium affected: the value of the trades concerned, which is no loss. A sum over cases counts each trade once.';
COMMENT ON COLUMN case_facts.counted_in IS 'Another case that carries the harm and premium of trades which the two share.';
