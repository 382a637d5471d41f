"""The steps of paragraph (c) that can decide an opening price."""

# The last three belong to other texts than that of July 2016.
DECIDERS = (
    "volume",
    "midpoint",
    "limit_order",
    "limit_size",
    "higher_price",
    "either",
    "traded_through",
    "collar",
)
