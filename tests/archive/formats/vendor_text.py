"""Loaded rows (dicts), written out in vendors' text layouts."""

from tests.archive.formats.vendor_days import DAY, dollars, series_parts, stamp, utc

ISO = "%Y-%m-%dT%H:%M:%S."
TAPE = {"XNYS": "N", "ARCX": "P", "XNAS": "T", "XASE": "A", "BATS": "Z", "EDGX": "K"}
THETA_MARKETS = {"XNYS": 3, "ARCX": 7, "XNAS": 1, "XASE": 4, "BATS": 60, "EDGX": 65}
THETA_CODES = {"ARCO": 7, "AMXO": 4, "regular": 18, "reopening": 21, "cancel": 40, "complex": 130}
MASSIVE_CODES = {"ARCO": 313, "AMXO": 300, "regular": 209, "reopening": 210, "cancel": 201, "complex": 232}
MASSIVE_MARKETS = {"XNYS": 10, "ARCX": 11, "XNAS": 12, "XASE": 1, "BATS": 19, "EDGX": 8}
FIX_REASONS = {
    "member": {11: "request", 41: "order"},
    "self_trade": {378: 17},
    "expired": {150: 3},
    "system": {58: "R168: Pillar Risk Mitigation"},
}

THETA_SERIES = "symbol,expiration,strike,right"
THETA_TRADE = (
    "sequence,ext_condition1,ext_condition2,ext_condition3,ext_condition4,condition,size,exchange,price"
)
THETA_QUOTE = "bid_size,bid_exchange,bid,bid_condition,ask_size,ask_exchange,ask,ask_condition"
MASSIVE_QUOTE = (
    "ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,sequence_number,sip_timestamp"
)
MASSIVE_TRADE = "ticker,conditions,correction,exchange,price,sip_timestamp,size"
CBOE = (
    "underlying_symbol,quote_datetime,sequence_number,root,expiration,strike,option_type,exchange_id,trade_size,"
    "trade_price,trade_condition_id,canceled_trade_condition_id,best_bid,best_ask,underlying_bid,underlying_ask,"
    "number_of_exchanges,{exchange,bid_size,bid,ask_size,ask}[number_of_exchanges]"
)
TAQ_TRADE = "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Trade Correction Indicator|Trade Id"
TAQ_QUOTE = "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition|Sequence_Number"


def line(*fields, between=","):
    return between.join(map(str, fields))


def _theta_row(row):
    root, expiry, right, strike = series_parts(row["symbol"])
    return line(root, expiry, strike, "CALL" if right == "C" else "PUT", stamp(row["ts"], ISO))


def theta_quotes(rows):
    return [f"{THETA_SERIES},timestamp,{THETA_QUOTE}"] + [
        line(
            _theta_row(r),
            r["bid_size"] or 0,
            5,
            dollars(r["bid"]),
            50,
            r["ask_size"] or 0,
            5,
            dollars(r["ask"]),
            50,
        )
        for r in rows
    ]


def theta_trades(rows):
    return [f"{THETA_SERIES},timestamp,{THETA_TRADE}"] + [
        line(
            _theta_row(r),
            "-7,255,255,255,255",
            THETA_CODES[r["condition"]],
            r["size"],
            THETA_CODES[r["venue"]],
            dollars(r["price"]),
        )
        for r in rows
    ]


def theta_stock_trades(rows):
    return [f"symbol,timestamp,{THETA_TRADE}"] + [
        line(
            r["symbol"],
            stamp(r["ts"], ISO),
            "1,32,255,255,255,0",
            dollars(r["size"]),
            THETA_MARKETS[r["market"]],
            dollars(r["price"]),
        )
        for r in rows
    ]


def massive_quotes(rows):
    return [MASSIVE_QUOTE] + [
        line(
            f"O:{r['symbol']}",
            302,
            dollars(r["ask"]),
            r["ask_size"] or 0,
            302,
            dollars(r["bid"]),
            r["bid_size"] or 0,
            1,
            utc(r["ts"]),
        )
        for r in rows
    ]


def massive_trades(rows):
    return [MASSIVE_TRADE] + [
        line(
            f"O:{r['symbol']}",
            MASSIVE_CODES[r["condition"]],
            0,
            MASSIVE_CODES[r["venue"]],
            dollars(r["price"]),
            utc(r["ts"]),
            r["size"],
        )
        for r in rows
    ]


def massive_stock_trades(rows):
    return [f"{MASSIVE_TRADE},tape"] + [
        line(
            r["symbol"],
            '"12,37"',
            0,
            MASSIVE_MARKETS[r["market"]],
            dollars(r["price"]),
            utc(r["ts"]),
            dollars(r["size"]),
            1,
        )
        for r in rows
    ]


def cboe_trades(rows):
    lines = [CBOE]
    for number, r in enumerate(rows):
        root, expiry, right, strike = series_parts(r["symbol"])
        trade = line(THETA_CODES[r["venue"]], r["size"], dollars(r["price"]), THETA_CODES[r["condition"]])
        groups = [number % 3, *["5,1,0.05,1,9.00"] * (number % 3)]
        when = stamp(r["ts"], "%Y-%m-%d %H:%M:%S.")
        lines.append(
            line(root, when, number, root, expiry, strike, right, trade, "0,0.05,9.00,25,26", *groups)
        )
    return lines


def _taq(header, rows, fields):
    lines = [
        line(stamp(r["ts"], "%H%M%S"), TAPE[r["market"]], r["symbol"], *fields(r), 1, between="|")
        for r in rows
    ]
    return [header, *lines, f"END|{DAY:%Y%m%d}|{len(lines)}|||"]


def taq_trades(rows):
    return _taq(TAQ_TRADE, rows, lambda r: (" F  ", dollars(r["size"]), dollars(r["price"]), "00"))


def taq_quotes(rows):
    return _taq(TAQ_QUOTE, rows, lambda r: (dollars(r["bid"]), 1, dollars(r["ask"]), 1, "R"))


def nyse_mapping(venue, classes, listings):
    market = {"ARCO": 4, "AMXO": 8}[venue]
    resolution = {"penny_all": 0, "penny": 1, "standard": 5}
    lines, known = [], {}
    for index, r in enumerate(classes):
        known[r["root"]] = index, r["underlying"]
        listed = TAPE.get(r["primary_market"], " ").replace("T", "Q")
        fields = (r["underlying"], market, 2, listed, 4, "C", resolution[r["increments"]], 1, 1, 1)
        lines.append(line(3, index, *fields, between="|"))
    for number, r in enumerate(row for row in listings if row["venue"] == venue):
        root, expiry, right, strike = series_parts(r["symbol"])
        index, underlying = known[root]
        fields = (index, 100, f"{expiry:%y%m%d}", right, strike, 4, underlying, root, 0, 0, 0)
        lines.append(line(50, 900 + number, market, 2, *fields, between="|"))
    return lines


def fix_message(tags, version="4.2", between="\x01"):
    body = "".join(f"{tag}={value}\x01" for tag, value in tags.items() if value is not None)
    message = f"8=FIX.{version}\x019={len(body)}\x01{body}"
    return f"{message}10={sum(message.encode()) % 256:03d}\x01".replace("\x01", between)


def fix_tags(row, number, version="4.2"):
    """The execution report for an order event."""
    root, expiry, right, strike = series_parts(row["symbol"])
    event, older = row["event"], version == "4.2"
    tags = {
        35: 8,
        34: number,
        49: row["venue"],
        56: row["participant"],
        37: row["order_id"],
        17: f"E{number}",
    }
    tags |= {55: root, 167: "OPT", 202: strike, 54: {"buy": 1, "sell": 2}.get(row["side"])}
    if older:
        tags |= {200: f"{expiry:%Y%m}", 205: expiry.day, 201: int(right == "C"), 20: int(event == "bust")}
    else:
        tags |= {541: f"{expiry:%Y%m%d}", 461: f"O{right}XXXX"}
    tags[20010] = stamp(utc(row["ts"]), "%Y%m%d-%H:%M:%S.")
    tags[60] = tags[20010][:-6]
    tags[204] = {"customer": 0, "firm": 1, "broker_dealer": 2, "market_maker": 3, "professional": 8}.get(
        row["capacity"]
    )
    if event == "cancel":
        return tags | {150: 4, 151: 0} | FIX_REASONS.get(row.get("reason"), {})
    if event in ("fill", "auction_fill", "bust"):
        kind = 2 if older else "H" if event == "bust" else "F"
        liquidity = "OPEN" if event == "auction_fill" else "A"
        return tags | {150: kind, 31: dollars(row["price"]), 32: row["quantity"], 9730: liquidity}
    return tags | {
        150: 0 if event == "new" else 5,
        40: {"market": 1, "limit": 2, "quote": 2}.get(row["type"]),
        117: row["order_id"] if row["type"] == "quote" else None,
        44: dollars(row["price"], None),
        38: row["quantity"],
        151: row["quantity"],
        111: row.get("display_quantity"),
        59: {"day": 0, "gtc": 1, "opg": 2, "ioc": 3, "fok": 4}.get(row["tif"]),
        18: "G" if row["contingency"] else None,
    }


def fix_log(rows, version="4.2", between="\x01"):
    return [fix_message(fix_tags(row, number, version), version, between) for number, row in enumerate(rows)]
