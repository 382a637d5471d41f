-- Which days were tried and still have no published run, and why?
SELECT
    trade_date,
    count(*) AS attempts,
    arg_max(status, number) AS last_status,
    arg_max(error, number) AS last_error
FROM runs
GROUP BY trade_date
HAVING NOT bool_or(status IN ('published', 'retired'))
ORDER BY trade_date DESC;
