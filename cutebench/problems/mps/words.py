"""What the readers of all sections share: a line's words, its numbers, and its set."""

import math
from collections.abc import Iterator

from cutebench.problems.mps.lines import fixed_fields, free_words
from cutebench.problems.mps.model import Model
from cutebench.problems.sif.cards import number
from cutebench.problems.sif.faults import Fault


class Words:
    def __init__(self, model: Model, fixed: bool) -> None:
        self.model, self.fixed = model, fixed
        self.section = ""
        self._first_set: str | None = None
        self._set = ""
        self._strict = False

    def begin(self, section: str) -> None:
        self.section, self._first_set, self._set = section, None, ""

    def of(self, line: str, coded: bool = False) -> list[str]:
        """In fixed form a blank field is an empty word, and none is left out."""
        self._strict = not line[0].isspace()  # it may as well be a heading that is not known
        if self.fixed and (fields := fixed_fields(line)):
            while fields and not fields[-1]:
                fields.pop()
            if not coded and fields and fields[0]:
                raise Fault(f"the code '{fields[0]}' has no meaning in {self.section}")
            return fields[not coded :]
        rows, columns = self.model.rows, self.model.columns
        words = free_words(line, rows, columns)
        if len(words) == coded and len(every := line.split()) > coded and len(every[coded]) > 1:
            rest = free_words(" ".join(every[coded + 1 :]), rows, columns)
            if (rest[0] in rows or rest[0] in columns) if rest else coded:
                return [*every[: coded + 1], *rest]  # a new name that starts with $ or *
        if len(words) < 2 and not line[0].isspace() and words:
            raise Fault(f"'{words[0][:20]}' starts no section that is known")
        return words

    def value(self, name: str, words: list[str]) -> float:
        """The number that starts the words."""
        if words and words[0]:
            return number(words[0])
        if self._strict:
            raise Fault(f"'{name}' is given no value")
        self.model.remarks.add("gives '{}' no value in {}, and 0 is taken.", name, self.section)
        return 0.0

    def column(self, name: str) -> int:
        """HiGHS leaves a column with no coefficient out of COLUMNS."""
        columns = self.model.columns
        if name not in columns and not self.fixed:
            self.model.remarks.add(
                "names '{}' in {} and not in COLUMNS, and it is a new variable.", name, self.section
            )
            columns.add(name)
        return columns[name]

    def pairs(self, words: list[str]) -> Iterator[tuple[str, float]]:
        for place in range(0, len(words), 2):
            if words[place] or words[place + 1]:
                yield words[place], self.value(words[place], words[place + 1 :])

    def coefficients(self, words: list[str]) -> Iterator[tuple[str, float]]:
        for name, value in self.pairs(words):
            if not math.isfinite(value):
                raise Fault(f"the coefficient at '{name}' is not finite")
            yield name, value

    def in_first_set(self, name: str) -> bool:
        """The first is the problem's, as for CPLEX and CLP. A line with no name continues a set."""
        self._set = name or self._set
        if self._first_set is None:
            self._first_set = self._set
        if self._set != self._first_set:
            self.model.remarks.add(
                f"has several sets in {self.section}. Only the first, '{{}}', is read, and a "
                "line of '{}' is left out.",
                self._first_set,
                self._set,
            )
        return self._set == self._first_set
