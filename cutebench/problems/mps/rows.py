"""The sections of the linear part: ROWS, COLUMNS, RHS and RANGES."""

from cutebench.problems.mps.words import Words
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.tables import Names, Values


class Rows:
    def __init__(self, words: Words) -> None:
        self._words, self._model = words, words.model
        self.named: str | None = None  # the objective, by OBJNAME

    def read(self, section: str, line: str) -> None:
        model = self._model
        if not (words := self._words.of(line, coded=True)):
            return
        sense = words[0].upper()
        if sense not in ("N", "E", "L", "G"):
            raise Fault(f"the code '{words[0]}' has no meaning in {section}")
        if len(words) != 2:
            several = sense == "N" and len(words) == 6  # as Gurobi writes them
            raise Fault("it has several objectives" if several else "a row has a code and one name")
        name = words[1]
        if name in model.rows:
            model.remarks.add("declares the row '{}' twice, and the second is left out.", name)
            return
        row = model.rows.add(name)
        if section == "USERCUTS":  # they are no part of the model, and cut its relaxation
            model.remarks.add("has the user cut '{}', which is left out.", name)
        elif sense == "N" and model.objective is None and self.named in (None, name):
            model.objective = row
        elif sense == "N":
            model.remarks.add(
                "has the free row '{}', which is not the objective and is left out.", name
            )
        model.senses.append("N" if section == "USERCUTS" else sense)

    def finish(self) -> None:
        model = self._model
        if self.named and model.objective is None:
            raise Fault(f"OBJNAME is '{self.named}', which is no row of type N")
        for name, row in model.rows.items():
            if model.senses[row] == "N" and row in model.ranges.given:
                model.remarks.add("gives a range to the free row '{}', which is left out.", name)


class Columns:
    def __init__(self, words: Words) -> None:
        self._words, self._model = words, words.model
        self._name, self._integer = "", False
        self.marked: set[int] = set()  # the columns between integer markers

    def read(self, line: str) -> None:
        model = self._model
        if not (words := self._words.of(line)):
            return
        if (
            any(
                word.strip("'\"").upper() == "MARKER" and word not in model.rows
                for word in words[1:3]
            )
            or words[0] == "'MARKER'"
        ):
            self._mark(words[-1].strip("'\"").upper())
            return
        name = words[0] or self._name
        if name != self._name and name in model.columns:
            model.remarks.add(
                "returns to the column '{}' after another, and it is one column.", name
            )
        self._name, column = name, model.columns.add(name)
        if self._integer:
            self.marked.add(column)
        for row, value in self._words.coefficients(words[1:]):
            model.linear.add(model.rows[row], column, value)

    def _mark(self, kind: str) -> None:
        if kind in ("INTORG", "INTEND"):
            self._integer = kind == "INTORG"
        elif kind != "SOSEND":
            self._model.remarks.add("has the marker {}, whose condition is left out.", kind)

    def finish(self) -> None:
        model = self._model
        model.integer |= bool(self.marked)
        rows, columns = list(model.rows), list(model.columns)
        for row, column in model.linear.repeated():
            model.remarks.add(
                "gives the column '{}' two coefficients in the row '{}', and they are summed.",
                columns[column],
                rows[row],
            )


class Vectors:
    """A section of named sets, each with a number for some rows or columns."""

    def __init__(self, words: Words, values: Values, names: Names) -> None:
        self._words, self._given, self._names = words, values.given, names

    def read(self, line: str) -> None:
        if not (words := self._words.of(line)):
            return
        # In free form the set's name may be left out.
        unnamed = words[0] in self._names and (len(words) % 2 == 0 or len(words) == 1)
        if not self._words.fixed and (
            unnamed or (len(words) % 2 == 0 and words[1] not in self._names)
        ):
            words.insert(0, "")
        if self._words.in_first_set(words[0]):
            for name, value in self._words.pairs(words[1:]):
                if (index := self._names[name]) in self._given:
                    self._words.model.remarks.add(
                        f"gives '{{}}' two values in {self._words.section}, and the last is taken.",
                        name,
                    )
                self._given[index] = value
