"""Pricing books of one's own, with the same code and rulebook as the nightly job."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

import polars as pl

from firstprint.api.arguments import GivenFrame, as_day
from firstprint.checks.nbbo import is_valid
from firstprint.checks.opening.books import with_book_facts
from firstprint.checks.opening.expectation import Auctions
from firstprint.checks.opening.fills import allocated
from firstprint.checks.opening.texts import text_in_force
from firstprint.checks.phrases import as_decimal
from firstprint.errors import UsageError
from firstprint.market.clock import NEVER
from firstprint.market.feeds import IMBALANCE_OFFSET, INCREMENTS, ORDERS, SIDES
from firstprint.market.prices import to_dollars
from firstprint.market.venues import OPTION_VENUE_SPELLINGS
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings import settings_of

Dollars = Decimal | str | int | float


@dataclass(frozen=True)
class Order:
    """An eligible order, or one side of a market-maker quote. With no price it is a market order."""

    side: Literal["buy", "sell"]
    quantity: int
    price: Dollars | None = None
    quote: bool = False
    display_quantity: int | None = None  # what a reserve order shows
    capacity: str | None = None  # under Pillar, American fills "customer" first
    imbalance_offset: bool = False  # only the Pillar rules let such an order into an auction


@dataclass(frozen=True)
class Auction:
    """What the rule gives. With no auction due, `price` and `decided_by` are None and `volume` is 0."""

    price: Decimal | None
    volume: int
    decided_by: str | None
    fills: tuple[int, ...]  # contracts for each order, in the order given


def price_book(
    orders: Iterable[Order],
    bid: Dollars | None,
    ask: Dollars | None,
    *,
    increments: Literal["standard", "penny", "penny_all"] = "standard",
    legal_width: Dollars | None = None,
    width_multiplier: int = 1,
    venue: str = "ARCO",
    day: date | str | None = None,
    settings: Mapping[str, object] | None = None,
) -> Auction:
    """Price one book, given in order of entry, on an NBBO. `day` chooses the text: by default, today's.

    From a venue's Pillar date, `settings={"rule_text": "in_force"}` prices by the Pillar clauses. Most of
    them are unconfirmed. `width_multiplier` counts only then.
    """

    def text(amount: Dollars | None) -> str | None:
        return None if amount is None else f"{amount:f}" if isinstance(amount, Decimal) else str(amount)

    rows = [
        (
            *("", o.side, str(o.quantity), text(o.price), "quote" if o.quote else None),
            *(text(o.display_quantity), o.capacity, IMBALANCE_OFFSET if o.imbalance_offset else None),
        )
        for o in orders
    ]
    names = ("book", "side", "quantity", "price", "type", "display_quantity", "capacity", "contingency")
    book = pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")
    market = {
        "book": "",
        "bid": text(bid),
        "ask": text(ask),
        "increments": increments,
        "legal_width": text(legal_width),
        "width_multiplier": text(width_multiplier),
    }
    auctions, priced = _price(book, pl.DataFrame([market]), venue, day, settings)
    price, volume, decided_by = priced.select("expected_price", "expected_volume", "decided_by").row(0)
    due = allocated(auctions.book, priced, "expected_price", "expected_volume", auctions.text)
    fills = pl.zeros(book.height, pl.Int64, eager=True).scatter(due["order_id"], due["due"])
    return Auction(None if price is None else to_dollars(price), volume, decided_by, tuple(fills))


def price_books(
    orders: pl.DataFrame,
    markets: pl.DataFrame,
    *,
    venue: str = "ARCO",
    day: date | str | None = None,
    settings: Mapping[str, object] | None = None,
) -> pl.DataFrame:
    """Price many books at once: `book`, `price`, `volume` and `decided_by`, a row for each of `markets`.

    `orders` has `book`, `side`, `quantity`, `price` (null at market) and perhaps `type`, `display_quantity`,
    `capacity` and `contingency`, in order of entry.
    `markets` has `book`, `bid`, `ask` and perhaps `increments`, `legal_width` and `width_multiplier`.
    """
    _, priced = _price(orders, markets, venue, day, settings)
    return priced.select(
        "book",
        price=as_decimal(pl.col("expected_price")).cast(pl.Decimal(18, 6)),
        volume="expected_volume",
        decided_by=pl.col("decided_by").cast(pl.String),
    )


def _price(
    orders: pl.DataFrame,
    markets: pl.DataFrame,
    venue: str,
    day: date | str | None,
    settings: Mapping[str, object] | None,
) -> tuple[Auctions, pl.DataFrame]:
    if venue.upper() not in OPTION_VENUE_SPELLINGS:
        raise UsageError(f"{venue!r} is not a venue.", "Give ARCO or AMXO.")
    chosen = settings_of(settings or {})
    rulebook, when = load_rulebook(chosen.rulebook), as_day(day or date.today())
    text = text_in_force(rulebook, OPTION_VENUE_SPELLINGS[venue.upper()], when, chosen)
    openings = _openings(GivenFrame("markets", markets, ("book", "bid", "ask")))
    book = _book(GivenFrame("orders", orders, ("book", "side", "quantity", "price")), openings)
    auctions = Auctions(text.with_eligibility(book).filter("eligible"), text)
    return auctions, auctions.expect(with_book_facts(openings, auctions.book), chosen)


def _openings(markets: GivenFrame) -> pl.DataFrame:
    books = markets.rows["book"]
    markets.refuse("book", books.is_duplicated() | books.is_null(), "a name that no other row has")
    bid, ask = pl.col("nbbo_bid"), pl.col("nbbo_ask")
    return (
        pl.DataFrame(
            {
                "book": books,
                "nbbo_bid": markets.prices("bid").fill_null(0),
                "nbbo_ask": markets.prices("ask").replace(0, None),
                "increments": markets.choices("increments", INCREMENTS, "standard"),
                "relief": markets.prices("legal_width"),
                "width_multiplier": markets.counts("width_multiplier", 1),
            }
        )
        .with_row_index("opening")
        .with_columns(
            recomputed=True,
            twice_first_midpoint=pl.when(is_valid("nbbo_bid", "nbbo_ask")).then(bid + ask),
            **dict.fromkeys(("first_valid_at", "nbbo_at", "opened_at"), pl.lit(0, pl.Int64)),
            **dict.fromkeys(("actual_price", "trigger_at"), pl.lit(None, pl.Int64)),
        )
    )


def _book(orders: GivenFrame, openings: pl.DataFrame) -> pl.DataFrame:
    price = orders.prices("price")
    usual = price.is_null().replace_strict({True: "market", False: "limit"}, return_dtype=pl.String)
    kind = orders.choices("type", ORDERS.column("type").choices, usual)
    orders.refuse(
        "price", ((kind == "market") != price.is_null()) | (price == 0), "above 0, or null at market"
    )
    names = orders.rows.select(pl.col("book").cast(openings.schema["book"], strict=False))
    opening = names.join(openings, on="book", how="left", maintain_order="left")["opening"]
    orders.refuse("book", opening.is_null(), "a book of markets")
    columns = {"side": orders.choices("side", SIDES), "quantity": orders.counts("quantity")}
    book = pl.DataFrame({"opening": opening, "type": kind, "price": price, **columns})
    offset = orders.text("contingency").eq_missing(IMBALANCE_OFFSET)
    return book.with_row_index("rank_row").with_columns(
        order_id="rank_row",
        ranked_at=0,
        in_force=True,
        contingent=offset,
        offset_only=offset,
        display_quantity=orders.counts("display_quantity", NEVER, least=0),
        capacity=orders.text("capacity"),
        participant=None,
    )
