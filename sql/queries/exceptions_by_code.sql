-- Which codes are raised most, how often are they explained, and what did they cost?
SELECT
    code,
    venue,
    count(*) AS exceptions,
    count(explained_by) AS explained,
    count(DISTINCT trade_date) AS days,
    sum(harm_dollars) AS harm_dollars,
    sum(premium_dollars) AS premium_dollars
FROM exceptions
GROUP BY code, venue
ORDER BY exceptions DESC, code, venue;
