-- Who gained and who lost through unexplained exceptions, in what capacity, month by month?
SELECT
    strftime(trade_date, '%Y-%m') AS month,
    participant,
    capacity,
    sum(gain_dollars) AS gain_dollars,
    sum(loss_dollars) AS loss_dollars
FROM harm
GROUP BY month, participant, capacity
ORDER BY month DESC, loss_dollars DESC, gain_dollars DESC, participant, capacity;
