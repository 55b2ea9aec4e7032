"""Patterns of names, and the spellings that stand for one problem."""

import re
from fnmatch import fnmatchcase
from functools import cache
from pathlib import PurePath

from cutebench.errors import InputError
from cutebench.problems.collection.header import s2mpj_spelling
from cutebench.specs import Spec, model_format


def is_pattern(text: str) -> bool:
    return any(wildcard in text for wildcard in "*?[")


def matches(name: str, pattern: str) -> bool:
    """Whether a problem's name fits a shell pattern, in CUTEst's spelling or in S2MPJ's."""
    return any(fnmatchcase(each.upper(), pattern.upper()) for each in (name, s2mpj_spelling(name)))


@cache
def folded(text: str) -> str:
    """The same for all spellings of a collection's problem, or of a model's path."""
    try:
        spec = Spec.parse(text)
    except InputError:
        return text
    if model_format(spec.name) and not spec.name.upper().endswith(".SIF"):
        return str(Spec(PurePath(spec.name).as_posix(), spec.options))  # ./a.mps is a.mps
    if re.search(r"\.py|/", spec.name, re.IGNORECASE):
        return text
    name = s2mpj_spelling(spec.name.upper().removesuffix(".SIF")).upper()
    return str(Spec(name, {key.upper(): value.upper() for key, value in spec.options.items()}))
