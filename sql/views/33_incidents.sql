CREATE VIEW incidents AS
WITH written AS (
    SELECT
        case_id AS incident_id,
        arg_min(struct_pack(reviewer, recorded_at), entry) AS opening,
        arg_max(struct_pack(assignee, details), entry) FILTER (action IN ('open', 'edit')) AS terms,
        arg_max(struct_pack(action, reviewer, recorded_at, reason), entry)
            FILTER (action IN ('open', 'propose', 'close', 'reject', 'reopen')) AS move,
        arg_max(struct_pack(disposition, reviewer, recorded_at, reason), entry) FILTER (action = 'propose') AS proposal
    FROM review_log
    WHERE starts_with(case_id, 'INC-')
    GROUP BY case_id
),
members AS (
    SELECT
        incident_id, count(*) AS cases, count(*) FILTER (needs_action) AS open_cases,
        count(*) FILTER (severity = 'high') AS high_cases, sum(exceptions) FILTER (NOT withdrawn) AS exceptions,
        min(trade_date) AS first_day, max(trade_date) AS last_day,
        list_sort(list(DISTINCT code)) AS codes, count(DISTINCT root) AS classes
    FROM cases
    WHERE incident_id IS NOT NULL
    GROUP BY incident_id
)
SELECT
    incident_id,
    json_extract_string(terms.details, '$.title') AS title,
    terms.assignee AS owner,
    json_extract_string(terms.details, '$.ticket') AS ticket,
    json_extract_string(terms.details, '$.filter') AS "filter",
    CASE move.action WHEN 'close' THEN 'closed' WHEN 'propose' THEN 'awaiting_approval' ELSE 'open' END AS state,
    CASE WHEN state <> 'open' THEN proposal.disposition END AS disposition,
    CASE WHEN state <> 'open' THEN proposal.reason END AS reason,
    CASE WHEN state <> 'open' THEN proposal.reviewer END AS proposed_by,
    CASE WHEN state <> 'open' THEN proposal.recorded_at END AS proposed_at,
    CASE WHEN state = 'closed' THEN move.reviewer END AS decided_by,
    CASE WHEN state = 'closed' THEN move.recorded_at END AS decided_at,
    CASE WHEN state = 'closed' THEN move.reason END AS approval_reason,
    opening.reviewer AS opened_by,
    opening.recorded_at AS opened_at,
    coalesce(members.cases, 0) AS cases,
    coalesce(open_cases, 0) AS open_cases,
    coalesce(high_cases, 0) AS high_cases,
    coalesce(exceptions, 0)::BIGINT AS exceptions,
    first_day, last_day,
    coalesce(codes, []) AS codes,
    coalesce(classes, 0) AS classes
FROM written
LEFT JOIN members USING (incident_id);

COMMENT ON VIEW incidents IS 'Each incident: one fault''s cases across days, classes and codes, decided once. cases.incident_id names its cases.';
COMMENT ON COLUMN incidents.incident_id IS 'The incident, such as INC-1.';
COMMENT ON COLUMN incidents.title IS 'What the fault is.';
COMMENT ON COLUMN incidents.owner IS 'Who is to see it through.';
COMMENT ON COLUMN incidents.ticket IS 'Its reference in an outside system.';
COMMENT ON COLUMN incidents."filter" IS 'Which cases it attaches as they come, as JSON. Null if cases are linked only by hand.';
COMMENT ON COLUMN incidents.state IS 'open, awaiting_approval or closed. A closed one still attaches later cases.';
COMMENT ON COLUMN incidents.disposition IS 'violation, no_violation or data_error. Only a proposal while it awaits approval.';
COMMENT ON COLUMN incidents.reason IS 'The proposer''s analysis.';
COMMENT ON COLUMN incidents.proposed_by IS 'Who proposed the finding.';
COMMENT ON COLUMN incidents.proposed_at IS 'When they did, in New York time.';
COMMENT ON COLUMN incidents.decided_by IS 'Who approved the finding.';
COMMENT ON COLUMN incidents.decided_at IS 'When they did, in New York time.';
COMMENT ON COLUMN incidents.approval_reason IS 'What the approver wrote.';
COMMENT ON COLUMN incidents.opened_by IS 'Who opened it.';
COMMENT ON COLUMN incidents.opened_at IS 'When they did, in New York time.';
COMMENT ON COLUMN incidents.cases IS 'How many cases it holds.';
COMMENT ON COLUMN incidents.open_cases IS 'How many of those need action. Once it is closed, these came or changed after the proposal.';
COMMENT ON COLUMN incidents.high_cases IS 'How many of its cases are of high severity.';
COMMENT ON COLUMN incidents.exceptions IS 'How many exceptions its cases hold, without those of withdrawn cases.';
COMMENT ON COLUMN incidents.first_day IS 'The trading day of its earliest case.';
COMMENT ON COLUMN incidents.last_day IS 'The trading day of its latest case.';
COMMENT ON COLUMN incidents.codes IS 'The codes of its cases.';
COMMENT ON COLUMN incidents.classes IS 'How many classes or stocks its cases are in.';
