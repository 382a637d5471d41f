"""Refusing a flag that is given twice, of which the parser would keep only the last."""

from collections import Counter
from typing import Any

from typer.core import TyperGroup


class RepeatsRefused(TyperGroup):
    """For the top command. A flag may be repeated only if it is declared as a list."""

    # Typer's releases differ in where they keep the types of these values.
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command:
            _refuse_repeats(command, name, ctx, list(rest))
        return name, command, rest


def _refuse_repeats(command: Any, name: str | None, parent: Any, args: list[str]) -> None:
    context = command.context_class(command, parent, name, resilient_parsing=True)
    _, rest, given = command.make_parser(context).parse_args(args)
    for option, times in Counter(given).items():
        if times > 1 and option.param_type_name == "option" and not option.multiple:
            context.fail(f"{option.opts[0]} is given {times} times, but counts only once. Give it once.")
    if rest and isinstance(command, TyperGroup) and (inner := command.get_command(context, rest[0])):
        _refuse_repeats(inner, rest[0], context, rest[1:])
