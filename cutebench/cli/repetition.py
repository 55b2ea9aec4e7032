"""An option that is given twice adds up or is refused. Click alone would keep the last value."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import click

from cutebench.errors import InputError

_CHECKED_BY_THE_GLOSSARY = ("column_names", "status_words")


def refuse_conflicts(command: click.Command, ctx: click.Context, words: Sequence[str]) -> None:
    """Options with `multiple` add up, except that a pair gives its first word one meaning."""
    for option, values in _given(command, ctx, words):
        flag = "/".join([max(option.opts, key=len), *option.secondary_opts])
        if not option.multiple:
            _refuse_two(flag, option, values)
        elif option.nargs == 2 and option.name not in _CHECKED_BY_THE_GLOSSARY:
            for key in dict(values):
                _refuse_two(f"{flag} {key}", option, [text for of, text in values if of == key])


def _given(
    command: click.Command, ctx: click.Context, words: Sequence[str]
) -> Iterator[tuple[click.Option, list[Any]]]:
    """Each option with all of its values, from a twin of the command whose options all repeat."""
    options = [each for each in command.params if isinstance(each, click.Option) and not each.count]
    twins: list[click.Parameter] = [copy(each) for each in options]
    for twin in twins:
        twin.multiple = True
    parser = click.Command(command.name, params=twins).make_parser(ctx)
    parser.allow_interspersed_args = True
    with suppress(click.UsageError):  # which the command itself will report
        values = parser.parse_args(list(words))[0]
        yield from ((each, values[each.name]) for each in options if each.name in values)


def _refuse_two(flag: str, option: click.Option, values: list[Any]) -> None:
    distinct = [*{_meaning(option, each): each for each in values}.values()] if values[1:] else []
    if distinct[1:]:
        both = "both ways" if option.is_flag else f"as '{distinct[0]}' and as '{distinct[1]}'"
        raise InputError(f"{flag} is given {both}, and takes one value. Leave one out.")


def _meaning(option: click.Option, value: Any) -> Any:
    """The same for all spellings of a choice, a path or a number."""
    if option.name == "backend":  # a choice, which its own module checks
        return value.lower()
    with suppress(click.UsageError, ValueError, TypeError):
        if option.nargs == 1 and option.metavar != "TEXT":  # the tags 1.1 and 1.10 differ
            value = option.type.convert(value, option, None)
            return float(value)
    return value
