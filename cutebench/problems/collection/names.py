"""The names that a back end knows, and what to say of those that it does not."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache

from cutebench.errors import LONGEST_NAME, InputError, some
from cutebench.problems.backends import files_of, get_backend
from cutebench.problems.collection.spelling import spellings
from cutebench.problems.python.builtin import BUILTINS
from cutebench.problems.sif.collection import HOW_TO_GET

CLOSE = 0.85  # the likeness at which a name may be a misspelling of another
MOST_NAMED = 10
_NUMBERED = re.compile(r"(\D+)(\d+)")


class UnknownProblem(InputError):
    def __init__(self, name: str, backend: str) -> None:
        super().__init__(name, backend)
        self.name, self._backend = name, backend

    def __str__(self) -> str:
        """Guessing is slow, and a list may hold thousands of unknown names."""
        return explain([self.name], self._backend)


def names(backend: str) -> dict[str, str]:
    """Every name that `backend` can load, by each of its spellings in capitals."""
    return _spellings(tuple(files_of(backend)))


@lru_cache(maxsize=4)
def _spellings(of_files: tuple[str, ...]) -> dict[str, str]:
    return spellings(sorted({*of_files, *BUILTINS}))


def explain(unknown: Sequence[str], backend: str, most: int = MOST_NAMED) -> str:
    """The first names, with a guess where one is close, and the way to get those that exist."""
    known = sorted(set(names(backend).values()))
    shown = [name[:LONGEST_NAME] for name in unknown]
    guesses = {name: " or ".join(_guesses(name.upper(), known)) for name in shown[:MOST_NAMED]}
    if len(shown) == 1:
        guess = guesses[shown[0]]
        opening = f"unknown problem '{shown[0]}'." + (f" Did you mean {guess}?" if guess else "")
    else:
        each = [n + (f" (did you mean {guesses[n]}?)" if guesses.get(n) else "") for n in shown]
        opening = f"{len(shown)} unknown problems: {some(each, most)}."
    return f"{opening} {_advice(shown, backend, most)}"


def _guesses(name: str, known: Sequence[str]) -> list[str]:
    """HS110 fills a gap in its family, and is no misspelling of HS100."""
    if numbered := _NUMBERED.fullmatch(name):
        family = (_NUMBERED.fullmatch(each) for each in known if each.startswith(numbered[1]))
        last = max((int(each[2]) for each in family if each and each[1] == numbered[1]), default=0)
        if int(numbered[2]) <= 2 * last:
            return []
    return get_close_matches(name, known, cutoff=CLOSE)


def _advice(unknown: Sequence[str], backend: str, most: int) -> str:
    sentences = []
    for other in ("s2mpj", "sif"):
        known = {} if get_backend(other).missing() else names(other)
        if there := [name for name in unknown if name.upper() in known]:
            sentences.append(f"--backend {other} has {some(there, most) if unknown[1:] else 'it'}.")
            unknown = [name for name in unknown if name.upper() not in known]
    if unknown and get_backend("sif").missing():
        sentences.append(
            f"The embedded collection lacks some of CUTEst. For all of it, {HOW_TO_GET}."
        )
    elif unknown:
        sentences.append("The folder that MASTSIF names has no such SIF file.")
    return " ".join(sentences)
