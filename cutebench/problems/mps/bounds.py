"""The BOUNDS section, and the bounds that a file implies."""

from collections.abc import Set
from math import inf

from cutebench.problems.mps.words import Words
from cutebench.problems.sif.cards import number
from cutebench.problems.sif.faults import Fault

_VALUE = "the line's value"
_TYPES: dict[str, tuple[float | str | None, float | str | None]] = {  # the lower and upper bounds
    **dict.fromkeys(("LO", "LI"), (_VALUE, None)),
    **dict.fromkeys(("UP", "UI"), (None, _VALUE)),
    "FX": (_VALUE, _VALUE),
    "FR": (-inf, inf),
    "MI": (-inf, None),
    "PL": (None, inf),
    "BV": (0.0, 1.0),
}
_INTEGER = ("LI", "UI", "BV")
_REFUSED = {"SC": "semi-continuous", "SI": "semi-integer"}


class Bounds:
    def __init__(self, words: Words) -> None:
        self._words, self._model = words, words.model

    def read(self, line: str) -> None:
        model = self._model
        if not (words := self._words.of(line, coded=True)):
            return
        code = words.pop(0).upper()
        if code in _REFUSED:
            raise Fault(
                f"the bound {code} makes a variable {_REFUSED[code]}, which no method takes"
            )
        if code not in _TYPES:
            raise Fault(f"the code '{code}' has no meaning in BOUNDS")
        valued = _VALUE in _TYPES[code]
        if not self._words.fixed and self._is_unnamed(words, valued):
            words.insert(0, "")
        if len(words) < 2:
            raise Fault("the line names no column")
        if len(words) > 3:
            model.remarks.add(
                "has more than a bound on a line, and '{}' is left out.", " ".join(words[3:])
            )
        if not self._words.in_first_set(words[0]):
            return
        name, column = words[1], self._words.column(words[1])
        value = self._words.value(name, words[2:]) if valued else number("".join(words[2:3]))
        model.integer |= code in _INTEGER
        for side, bound in zip((model.lower, model.upper), _TYPES[code], strict=True):
            if bound is not None:
                new = value if isinstance(bound, str) else bound
                if side.given.get(column, new) != new:
                    model.remarks.add("bounds '{}' twice on one side, and the last is taken.", name)
                side.given[column] = new

    def _is_unnamed(self, words: list[str], valued: bool) -> bool:
        """Two words are a set and a column, or a column and a value."""
        if len(words) != 2:
            return len(words) == 1
        first, second = (word in self._model.columns for word in words)
        return first if first != second else valued

    def finish(self, marked: Set[int]) -> None:
        model = self._model
        lower, upper = model.lower.given, model.upper.given
        for name, column in model.columns.items():
            if column not in lower and upper.get(column, 0) < 0:
                lower[column] = -inf
                model.remarks.add(
                    "gives '{}' a negative upper bound and no lower one, which is taken as −∞.",
                    name,
                )
            if column in marked and column not in lower and column not in upper:
                upper[column] = 1.0  # an integer with no bound is binary
