"""Results go to standard output; progress, logs and errors to standard error."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from firstprint.errors import FirstprintError

# Archive text must never be read as Rich markup or emoji codes.
results = Console(markup=False, emoji=False, highlight=False)
messages = Console(markup=False, emoji=False, highlight=False, stderr=True)

_CONTROLS = {
    code: "\N{REPLACEMENT CHARACTER}" for code in (*range(32), *range(127, 160)) if code not in (9, 10)
}


def printable(text: object) -> str:
    """Text from an archive or a comment, without the control characters that drive a terminal."""
    return str(text).translate(_CONTROLS)


def figures_table(*headers: str, numbers_from: int, numbers_to: int | None = None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    numbers = range(len(headers))[numbers_from:numbers_to]
    for place, header in enumerate(headers):
        table.add_column(header, justify="right" if place in numbers else "left", overflow="fold")
    return table


def show_error(error: FirstprintError) -> None:
    messages.print(Text.assemble(("Error: ", "bold red"), printable(error.cause)), soft_wrap=True)
    if error.next_step:
        messages.print(printable(error.next_step), soft_wrap=True)
