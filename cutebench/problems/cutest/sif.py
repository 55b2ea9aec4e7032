"""Fills other values of its parameters into a SIF file, for SIFDecode."""

import re
from collections.abc import Mapping
from pathlib import Path

from cutebench.errors import InputError
from cutebench.problems.collection.header import PARAMETER_CARD
from cutebench.text import read_bytes

VALUE_WIDTH = 12  # SIF's columns 25 to 36
# SIFDecode overlooks a mark that lacks its quotes.
_INTEGER_MARK = re.compile(r"^ .{13}'?(INTEGER|ZERO-ONE)\b", re.M)


def has_integers(file: Path) -> bool:
    return bool(_INTEGER_MARK.search(_text(file)))


def check(parameters: Mapping[str, int | float]) -> None:
    for name, value in parameters.items():
        _field(name, value)


def with_parameters(file: Path, parameters: Mapping[str, int | float]) -> str:
    """The file's text with these values. SIFDecode's -param takes only values that it lists."""

    def fill(card: re.Match[str]) -> str:
        name = card["name"]
        if card["comment"] != " " or name not in parameters:
            return card[0]
        return f" {card['kind']}E {name:<20}{_field(name, parameters[name]):<15}$-PARAMETER"

    return PARAMETER_CARD.sub(fill, _text(file))


def _text(file: Path) -> str:
    return re.sub("\r\n?", "\n", read_bytes(file).decode("latin-1"))


def _field(name: str, value: int | float) -> str:
    text = str(value).upper()
    if isinstance(value, float) and "." not in text:
        text = text.replace("E", ".E")
    if len(text) > VALUE_WIDTH:
        raise InputError(f"{name}={value} is longer than SIF's {VALUE_WIDTH} characters.")
    return text
