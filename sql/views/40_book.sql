-- The orders resting before an instant, as auction/book.py rebuilds them:
--     FROM book_at('SPY160916C00215000', 'ARCO', '2016-08-15 09:30:00.125')
-- Each step is a macro of its own, because DuckDB 1.4 cannot read a WITH in a macro that a later one stored.
CREATE MACRO internal.is_series(day, root, symbol, venue, series, market, instant) AS
    day = instant::TIMESTAMP_NS::DATE
    AND root = left(regexp_replace(upper(series), '^O:| ', '', 'g'), -15)
    AND symbol = regexp_replace(upper(series), '^O:| ', '', 'g')
    AND venue = upper(market);

CREATE MACRO internal.book_judged(series, market, instant) AS TABLE
SELECT run_id, symbol, venue FROM openings
WHERE internal.is_series(trade_date, root, symbol, venue, series, market, instant);

-- An empty book must never stand for one that is not known.
CREATE MACRO internal.book_refusal(series, market, instant) AS TABLE
SELECT CASE
    WHEN NOT EXISTS (FROM internal.book_judged(series, market, instant)) THEN
        concat('No run has judged ', series, ' on ', market, ' on the day of ', instant,
            '. Give a series, ARCO or AMXO, and a day and time in New York.')
    WHEN EXISTS (
        FROM internal.runs
        WHERE run_id IN (SELECT run_id FROM internal.book_judged(series, market, instant)) AND contains(settings, '"keep_orders": "needed"')
    ) AND NOT EXISTS (
        FROM order_spans SEMI JOIN internal.book_judged(series, market, instant) USING (symbol, venue)
        WHERE trade_date = instant::TIMESTAMP_NS::DATE
            AND instant::TIMESTAMP_NS BETWEEN
                least(start, concat(trade_date, ' 23:59:59.999999999')::TIMESTAMP_NS) AND "end"
    ) THEN
        concat('The book of ', series, ' at ', instant, ' is not known: the run kept only the order rows ',
            'that its verdicts need. The view order_spans says when it is known.')
END AS why;

CREATE MACRO internal.book_events(series, market, instant) AS TABLE
SELECT
    * EXCLUDE (side),
    unnest(CASE WHEN side IS NULL THEN ['buy', 'sell'] ELSE [side] END) AS side,
    event IN ('new', 'replace') AS sets_terms
FROM orders
WHERE internal.is_series(trade_date, root, symbol, venue, series, market, instant)
    AND ts < instant::TIMESTAMP_NS
    AND event <> 'bust';

-- An id that is entered again starts afresh, and one that was never entered has no state.
CREATE MACRO internal.book_lives(series, market, instant) AS TABLE
FROM internal.book_events(series, market, instant)
WINDOW
    whole AS (PARTITION BY order_id, side),
    so_far AS (PARTITION BY order_id, side ORDER BY ts, file, line ROWS UNBOUNDED PRECEDING)
QUALIFY count(*) FILTER (event = 'new') OVER so_far = count(*) FILTER (event = 'new') OVER whole
    AND count(*) FILTER (event = 'new') OVER whole > 0;

CREATE MACRO internal.book_fills(series, market, instant) AS TABLE
SELECT *, sum(CASE WHEN event IN ('fill', 'auction_fill') THEN quantity ELSE 0 END) OVER so_far AS filled
FROM internal.book_lives(series, market, instant)
WINDOW so_far AS (PARTITION BY order_id, side ORDER BY ts, file, line ROWS UNBOUNDED PRECEDING);

-- What a replace leaves empty keeps its value.
CREATE MACRO internal.book_states(series, market, instant) AS TABLE
SELECT
    order_id, side, ts, file, line, event, sets_terms, tif, contingency, capacity, participant, display_quantity,
    row_number() OVER so_far AS step,
    last_value(CASE WHEN sets_terms THEN type END IGNORE NULLS) OVER so_far AS kind,
    CASE WHEN kind <> 'market' THEN last_value(CASE WHEN sets_terms THEN price END IGNORE NULLS) OVER so_far END
        AS limit_price,
    last_value(CASE WHEN sets_terms THEN quantity + filled END IGNORE NULLS) OVER so_far - filled AS open_size
FROM internal.book_fills(series, market, instant)
WINDOW so_far AS (PARTITION BY order_id, side ORDER BY ts, file, line ROWS UNBOUNDED PRECEDING);

-- A replace keeps its place in time only if the price is unchanged and the size does not rise.
CREATE MACRO internal.book_ranks(series, market, instant) AS TABLE
SELECT
    *,
    event = 'new' OR (
        sets_terms AND (limit_price IS DISTINCT FROM lag(limit_price) OVER steps OR open_size > lag(open_size) OVER steps)
    ) AS reranked
FROM internal.book_states(series, market, instant)
WINDOW steps AS (PARTITION BY order_id, side ORDER BY step);

CREATE MACRO internal.book_resting(series, market, instant) AS TABLE
SELECT
    side,
    order_id,
    arg_max(kind, step) AS type,
    last(limit_price ORDER BY step) AS price,
    arg_max(open_size, step)::BIGINT AS quantity,
    arg_max(display_quantity, step) FILTER (sets_terms) AS display_quantity,
    coalesce(arg_max(tif, step) FILTER (sets_terms), 'day') AS tif,
    bool_or(sets_terms AND contingency IS NOT NULL) AS contingent,
    any_value(capacity) FILTER (event = 'new') AS capacity,
    any_value(participant) FILTER (event = 'new') AS participant,
    min(ts) AS entered_at,
    max(ts) FILTER (reranked) AS ranked_at,
    arg_max(file, step) FILTER (reranked) AS file,
    arg_max(line, step) FILTER (reranked) AS line
FROM internal.book_ranks(series, market, instant)
GROUP BY side, order_id
-- Once cancelled or filled an order stays gone, whatever replace follows.
HAVING NOT bool_or(step > 1 AND (event = 'cancel' OR open_size <= 0)) AND arg_max(open_size, step) > 0;

CREATE MACRO book_at(series, market, instant) AS TABLE
SELECT * EXCLUDE (file, line)
FROM (
    FROM internal.book_resting(series, market, instant)
    UNION ALL BY NAME
    SELECT error(why)::VARCHAR AS side FROM internal.book_refusal(series, market, instant) WHERE why IS NOT NULL
)
ORDER BY side, CASE WHEN side = 'buy' THEN -price ELSE price END NULLS FIRST, ranked_at, file, line;
