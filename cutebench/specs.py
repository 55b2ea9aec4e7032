"""The spelling that problems and methods share: `NAME` or `NAME:key=value,key=value`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

from cutebench.errors import InputError

REFORMULATING = ("AS", "BOUNDS")
# The variations that `run` has no flag for.
TRANSFORMING = ("scale_f", "scale_x", "permute", "rotate", "digits", "fail")
VARYING = ("perturb", "noise", "noisy", "distribution", "draw", *TRANSFORMING)
SWITCH_WORDS = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}

PACKED = r"(?:\.(?:gz|bz2|xz))?"
MODEL_SUFFIX = rf"\.(?P<format>sif|mps|qps|nl){PACKED}"
MODULE_FUNCTION = r"[^\W\d]\w*(?:\.\w+)+:[^\W\d]\w*"  # package.module:function

# A name may hold colons of its own: `C:\work\mine.py`, `mine.py:solve`.
_FILE_SPEC = re.compile(
    rf"(?P<name>.+?(?:\.py(?::[A-Za-z_]\w*(?=$|[:,]))?|{MODEL_SUFFIX}))(?:[:,](?P<options>.*))?",
    re.IGNORECASE,
)
_MODULE_SPEC = re.compile(rf"(?P<name>{MODULE_FUNCTION})(?:[:,](?P<options>.*))?")


@dataclass(frozen=True)
class Spec:
    """A name and its options, as text. Whoever owns the name checks and respells them."""

    name: str
    options: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> Self:
        text = text.strip()
        name, _, tail = text.partition(":")
        match = _FILE_SPEC.fullmatch(text) or _MODULE_SPEC.fullmatch(text)
        if match and "=" not in match["name"].partition(":")[2]:
            name, tail = match["name"], match["options"] or ""
        if not name.strip():
            raise InputError(f"'{text}' has no name. Write NAME or NAME:key=value,key=value.")
        options: dict[str, str] = {}
        for item in filter(str.strip, tail.split(",")):
            key, _, value = (part.strip() for part in item.partition("="))
            if not key or not value:
                raise InputError(f"in '{text}', '{item.strip()}' is not of the form key=value.")
            if key.lower() in map(str.lower, options):
                raise InputError(f"in '{text}', {key} is given twice.")
            options[key] = value
        return cls(name.strip(), options)

    def __str__(self) -> str:
        """Keys are sorted, so that their order makes no difference."""
        options = ",".join(f"{key}={value}" for key, value in sorted(self.options.items()))
        return f"{self.name}:{options}" if options else self.name


@cache
def parsed(text: str) -> Spec:
    """A table from elsewhere may name a problem in any way."""
    try:
        return Spec.parse(text)
    except InputError:
        return Spec(text)


def model_format(name: str) -> str | None:
    """One of sif, mps, qps and nl, if the name is that of such a file, compressed or not."""
    found = re.search(rf"{MODEL_SUFFIX}$", name, re.IGNORECASE)
    return found["format"].lower() if found else None


def read_value(key: str, text: str, default: object = None) -> Any:
    """An option's text as a value of its default's type; with no default, as what it looks like."""
    if isinstance(default, str):
        return text
    if isinstance(default, bool):
        switch = {**SWITCH_WORDS, "1": True, "0": False}.get(text.lower())
        if switch is None:
            raise InputError(f"{key} is on or off, not '{text}'.")
        return switch
    for kind in (float,) if isinstance(default, float) else (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    if isinstance(default, int | float):
        raise InputError(f"{key} must be a number, not '{text}'.")
    return SWITCH_WORDS.get(text.lower(), text)


def spell_value(value: object) -> str:
    """The canonical text of an option's value."""
    if isinstance(value, bool):
        return "on" if value else "off"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def spell_defaults(defaults: Mapping[str, object]) -> dict[str, str]:
    """Those that a spec could give."""
    return {k: spell_value(v) for k, v in defaults.items() if isinstance(v, str | int | float)}
