"""Patterns of names, and the spellings that stand for one problem."""

import re
from collections.abc import Collection
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path, PurePath

from cutebench.errors import InputError
from cutebench.problems.collection.header import s2mpj_spelling
from cutebench.specs import Spec, model_format


def is_pattern(text: str) -> bool:
    return any(wildcard in text for wildcard in "*?[")


def is_bare_pattern(text: str) -> bool:
    """A pattern of the collection's names, with no options."""
    return is_pattern(text) and not re.search(r"[.:/\\]", text)


def spellings(names: Collection[str]) -> dict[str, str]:
    """Each name, by its spellings in capitals: CUTEst's, S2MPJ's, and AMPL's, as in hs006."""
    padded = {
        f"{parts[1]}{parts[2].zfill(width)}{parts[3]}": name
        for name in names
        if (parts := re.fullmatch(r"([A-Z]+)(\d{1,3})([A-Z]*)", name.upper()))
        for width in (2, 3, 4)
    }
    return padded | {s2mpj_spelling(n).upper(): n for n in names} | {n.upper(): n for n in names}


@cache
def _of_cutest() -> dict[str, str]:
    rows = Path(__file__).with_name("cutest.csv").read_text(encoding="utf-8")
    return spellings(re.findall(r'(?m)^"?([^:,\n]+)', rows)[1:])


def without_py(name: str) -> str:
    """HS71 for HS71.py, which is its file in S2MPJ. Any other name stays."""
    return name[:-3] if name[-3:].lower() == ".py" and name[:-3].upper() in _of_cutest() else name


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
    name = without_py(spec.name).upper().removesuffix(".SIF")
    if ".PY" in name or "/" in name:
        return text
    options = {key.upper(): value.upper() for key, value in spec.options.items()}
    return str(Spec(folded_name(name), options))


def folded_name(name: str) -> str:
    return s2mpj_spelling(_of_cutest().get(name.upper(), name)).upper()
