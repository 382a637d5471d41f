"""Signs that market makers quoted. Their quotes are not read, so the logs cannot be the whole book."""

from collections import Counter
from contextlib import suppress

import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.siblings import once_per_day
from firstprint.archive.formats.fix.codes import VENUES, Decoder
from firstprint.archive.formats.fix.recognition import logs_of
from firstprint.archive.formats.fix.tags import TAGS
from firstprint.archive.unknown import UnknownCodes, count_unknown
from firstprint.errors import InputError

# Quotes, mass quotes, their cancels and acknowledgements. Of a quote, Pillar copies only the fills (9478=1).
_SIGNS = {"message": (35, ("S", "i", "Z", "b", "AI", "CW")), "interest_type": (9478, ("1",))}
_PLACES = ("sender", "target", "sent_to", "listed_on")
_EFFECT = "a sign of makers' quotes that are not read, so the book is not taken as whole"


def unread_quotes(messages: pl.DataFrame, decoder: Decoder) -> UnknownCodes:
    """Count the signs among the messages, but for those that name another exchange and none of ours."""
    found: UnknownCodes = Counter()
    for column, (tag, values) in _SIGNS.items():
        if (is_sign := messages[column].is_in(values)).any():
            signs = messages.select(column, *_PLACES).filter(is_sign)
            places = [pl.lit(decoder.meanings(signs[each], VENUES)).fill_null("") for each in _PLACES]
            elsewhere = pl.any_horizontal(place == "other" for place in places)
            here = pl.any_horizontal(place.is_in(["ARCO", "AMXO"]) for place in places)
            ours = signs.filter(here | ~elsewhere)[column]
            found += count_unknown(ours, f"FIX tag {tag}", "fix_whole_book", _EFFECT)
    return found


@once_per_day
def has_unread_quotes(context: Context) -> bool:
    """Quotes often come by a connection of their own, so a sign in one log counts against them all."""
    tags = {name: TAGS[name] for name in ("interest_type", *_PLACES)}
    fields = [f"{tag}=(?:{'|'.join(values)})".encode() for tag, values in _SIGNS.values()]
    decoder = Decoder(context.settings)
    for log in logs_of(context):
        with suppress(InputError):  # reported when that file is read
            for messages in log.messages_near(fields, tags):
                if unread_quotes(messages, decoder):
                    return True
    return False
