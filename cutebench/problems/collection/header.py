"""What a problem's file says about it. S2MPJ keeps SIF's comments, so one reader serves."""

import re
import warnings
from dataclasses import dataclass

from cutebench.errors import InputError

_CLASSIFICATION = re.compile(r"classification\W+(?:C-[A-Z]+?)?([A-Z]{3}\d-[A-Z]{2}-\w+-\w+)", re.I)
_SOURCE = re.compile(r"^[#*]\s*Sources?\b\s*:?(.*?)^[#*]\s*SIF input", re.I | re.M | re.S)
PARAMETER_CARD = re.compile(
    r"^(?P<comment>[#*] ?| )(?P<kind>[IR])E[ \t]+(?P<name>\S+)[ \t]+"
    r"(?P<value>[-+]?(?:\d{1,20}\.?\d*|\.\d+)(?:[EeDd][-+]?\d{1,2})?)[ \t]*\$-PARAMETER",
    re.M,
)


@dataclass(frozen=True)
class Parameter:
    name: str
    default: int | float
    offered: tuple[int | float, ...] = ()  # the values that the SIF file lists; others work too

    def read(self, text: str) -> int | float:
        try:
            value = number(text)
        except ValueError:
            value = float("nan")
        whole = isinstance(self.default, int)
        if not abs(value) < float("inf") or (whole and not value.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{self.name} must be {kind}, such as {self.default}, not '{text}'.")
        return int(value) if whole else value


@dataclass(frozen=True)
class Header:
    classification: str
    source: str
    parameters: tuple[Parameter, ...]


def number(text: str) -> float:
    """A Fortran literal, whose exponent may be marked by D."""
    return float(text.lower().replace("d", "e"))


def read_header(text: str, defaults: dict[str, int | float]) -> Header:
    offered = {name: {default} for name, default in defaults.items()}
    for card in PARAMETER_CARD.finditer(text):
        if card["name"] in offered:
            offered[card["name"]].add(type(defaults[card["name"]])(number(card["value"])))
    source = _SOURCE.search(text)
    return Header(
        classification=read_classification(text),
        source=" ".join(re.sub(r"(?m)^[#*]", "", source[1]).split()) if source else "",
        parameters=tuple(
            Parameter(name, default, tuple(sorted(offered[name])))
            for name, default in defaults.items()
        ),
    )


def read_classification(text: str) -> str:
    found = _CLASSIFICATION.search(text)
    return found[1].upper() if found else ""


def warn_of_integers(name: str) -> None:
    warnings.warn(f"{name} has integer variables, which are relaxed to real ones.", stacklevel=4)


def cutest_spelling(name: str) -> str:
    """Undo S2MPJ's renaming of what is no Python identifier: n3PK is 3PK, S316m322 is S316-322."""
    if name.islower():
        return name.upper()
    return re.sub(r"^n(?=\d)", "", name).replace("m", "-")


def s2mpj_spelling(name: str) -> str:
    return (f"n{name}" if name[:1].isdecimal() else name).replace("-", "m")
