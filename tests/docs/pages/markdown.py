"""What the generated pages share."""

from types import UnionType
from typing import Literal, Union, get_args, get_origin


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(str(cell).split()).replace("|", "\\|") for cell in cells) + " |"

    return [line(header), line(["---"] * len(header)), *map(line, rows), ""]


def names(items):
    return ", ".join(f"`{item}`" for item in items)


def choices(annotation):
    """The values of a type that allows only a few words, or None."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if get_origin(annotation) not in (Union, UnionType):
        return []
    allowed = [choices(each) for each in get_args(annotation) if each is not type(None)]
    return [choice for each in allowed for choice in each] if all(allowed) else []


def fields_table(heading, fields, defaults):
    rows = [(f"`{name}`", _default(defaults[name]), _meaning(field)) for name, field in fields.items()]
    return table((heading, "default", "meaning"), rows)


def _default(value):
    if value in (None, [], {}):
        return ""
    text = " ".join(value) if isinstance(value, list) else str(value)
    return f"`{text.lower() if isinstance(value, bool) else text}`"


def _meaning(field):
    allowed = choices(field.annotation)
    return field.description + (f" One of {names(allowed)}." if allowed else "")
