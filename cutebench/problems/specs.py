"""The spelling that problems and methods share: `NAME` or `NAME:key=value,key=value`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Self

from cutebench.errors import InputError
from cutebench.problems.header import s2mpj_spelling

VARYING = ("perturb", "noise", "noisy", "distribution", "draw")  # they keep the solutions

# A name may hold colons of its own: `C:\work\mine.py`, `mine.py:solve`.
_FILE_SPEC = re.compile(
    r"(?P<name>.+?\.(?:py(?::[A-Za-z_]\w*(?=$|[:,]))?|sif|mps|qps|nl))(?:[:,](?P<options>.*))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Spec:
    """A name and its options, as text. Whoever owns the name checks and respells them."""

    name: str
    options: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> Self:
        text = text.strip()
        name, _, tail = text.partition(":")
        if (match := _FILE_SPEC.fullmatch(text)) and "=" not in match["name"].partition(":")[2]:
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


def is_pattern(text: str) -> bool:
    return any(wildcard in text for wildcard in "*?[")


def matches(name: str, pattern: str) -> bool:
    """Whether a problem's name fits a shell pattern, in CUTEst's spelling or in S2MPJ's."""
    return any(fnmatchcase(each.upper(), pattern.upper()) for each in (name, s2mpj_spelling(name)))


def folded(text: str) -> str:
    """The same for all spellings of a collection's problem."""
    try:
        spec = Spec.parse(text)
    except InputError:
        return text
    if re.search(r"\.py|/|\.([mq]ps|nl)$", spec.name, re.IGNORECASE):
        return text
    name = s2mpj_spelling(spec.name.upper().removesuffix(".SIF")).upper()
    return str(Spec(name, {key.upper(): value.upper() for key, value in spec.options.items()}))
