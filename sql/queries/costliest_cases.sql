-- Which cases did the most price harm, and how much premium did each affect?
SELECT case_id, count(*) AS exceptions, sum(impact_dollars) AS impact_dollars,
    sum(harm_dollars) AS harm_dollars, sum(premium_dollars) AS premium_dollars
FROM exceptions
WHERE explained_by IS NULL
GROUP BY case_id
ORDER BY harm_dollars DESC NULLS LAST, premium_dollars DESC NULLS LAST, exceptions DESC, case_id
LIMIT 25;
