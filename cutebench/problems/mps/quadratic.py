"""The sections that give the objective or a constraint a quadratic part."""

from collections.abc import Callable

from cutebench.problems.mps.lines import Section, free_words
from cutebench.problems.mps.words import Words
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.tables import Entries


class Quadratic:
    def __init__(self, words: Words) -> None:
        self._words, self._model = words, words.model
        self._found: list[tuple[str, int | None, Entries]] = []  # a section, its row, its entries

    def begin(self, section: Section) -> Callable[[str], None]:
        entries = Entries()

        def read(line: str) -> None:
            if words := self._words.of(line):
                first = self._words.column(words[0])
                for second, value in self._words.coefficients(words[1:]):
                    entries.add(first, self._words.column(second), value)

        self._found.append((section.name, self._row(section), entries))
        return read

    def _row(self, section: Section) -> int | None:
        """None is the objective."""
        model, name = self._model, section.argument.strip()
        name = name if name in model.rows else "".join(free_words(name)[:1])
        if section.name == "QCMATRIX" and not name:
            raise Fault("QCMATRIX names no row")
        if section.name == "QCMATRIX" or name in model.rows:
            return None if model.rows[name] == model.objective else model.rows[name]
        if name and section.name == "QSECTION":
            model.remarks.add(
                "has a QSECTION for '{}', which is no row, so it is the objective's.", name
            )
        return None

    def finish(self) -> None:
        model, names = self._model, list(self._model.columns)
        for section, row, entries in self._found:
            if row is not None and model.senses[row] == "N":
                continue  # the row is left out, and that is told
            whole = section in ("QMATRIX", "QCMATRIX")
            matrix = entries.matrix((len(names), len(names)))
            if whole and (skew := (matrix - matrix.T).tocoo()).nnz:
                worst = abs(skew.data).argmax()
                if abs(skew.data[worst]) > 1e-9 * abs(matrix.data).max():
                    model.remarks.add(
                        "has a {} that is not symmetric at '{}' and '{}'. It should hold both "
                        "triangles, and each entry counts once.",
                        *(section, names[skew.row[worst]], names[skew.col[worst]]),
                    )
            if row in model.products:
                model.remarks.add(
                    "gives a row a second quadratic part, in {}, and they are summed.", section
                )
            # All stand for ½xᵀQx, but for CPLEX's QCMATRIX of a constraint, which is xᵀQx.
            factor = 1.0 if section == "QCMATRIX" and row is not None else 0.5
            products, places = model.products.setdefault(row, Entries()), Entries()
            for j, k, value in zip(entries.rows, entries.columns, entries.values, strict=True):
                products.add(max(j, k), min(j, k), value * (factor if whole or j == k else 1.0))
                places.add(*((j, k) if whole else (max(j, k), min(j, k))), value)
            for j, k in places.repeated():
                model.remarks.add(
                    "gives '{}' and '{}' two entries in {}, and they are summed."
                    + (" It should hold one triangle." if not whole else ""),
                    *(names[j], names[k], section),
                )
