"""Reads an MPS file's sections in turn, in free form or by its columns."""

import re
from collections.abc import Callable
from functools import partial

from cutebench.problems.collection.formats import MPS, SIF, by_content
from cutebench.problems.mps.bounds import Bounds
from cutebench.problems.mps.lines import (
    QUADRATIC_SECTIONS,
    REFUSED,
    ROW_SECTIONS,
    Section,
    free_words,
    needs_columns,
    sections,
)
from cutebench.problems.mps.model import Model
from cutebench.problems.mps.quadratic import Quadratic
from cutebench.problems.mps.rows import Columns, Rows, Vectors
from cutebench.problems.mps.words import Words
from cutebench.problems.sif.faults import Fault


def read_model(text: str) -> Model:
    try:
        found = sections(text)
        model = _in_either_form(found)
    except Fault:
        if (other := by_content(text)) and other not in (MPS, SIF):
            raise Fault(f"it is {other[0]}, and not plain MPS. {other[1].rstrip('.')}") from None
        raise
    if re.match(r"\*SENSE: ?Max", text) and not model.maximize:  # as PuLP writes it
        model.remarks.add("is to be maximized only by a comment, so it is minimized. Add OBJSENSE.")
    if model.objective in model.rhs.given and re.search(r"(?m)^\* Format: +\w+ MPS", text[:1000]):
        model.remarks.add(
            "has a constant in its objective, whose sign is here the opposite of its RHS entry's. "
            "GLPK, which wrote the file, takes the same sign."
        )
    return model


def _in_either_form(found: list[Section]) -> Model:
    """If neither reads it, the fault is that of the form which came further."""
    faults = []
    for fixed in [True, False] if needs_columns(found) else [False]:
        try:
            return _Reader(fixed).read(found)
        except Fault as fault:
            faults.append(fault)
    raise max(faults, key=lambda fault: fault.line or float("inf"))


class _Reader:
    def __init__(self, fixed: bool) -> None:
        self._model = Model()
        self._words = Words(self._model, fixed)
        self._rows, self._columns = Rows(self._words), Columns(self._words)
        self._bounds, self._quadratic = Bounds(self._words), Quadratic(self._words)
        self._ended = False

    def read(self, found: list[Section]) -> Model:
        self._rows.named = self._objective_name(found)
        for section in found:
            count, line = section.line, ""
            try:
                handle = self._handler(section)
                for count, line in section.lines:  # noqa: B007 (a fault needs the count)
                    handle(line)
            except Fault as fault:
                word = line.split()[0] if line[:1].strip() else ""
                if word.isalpha() and word.isupper() and len(word) > 2 and len(line.split()) < 3:
                    raise Fault(f"'{word[:20]}' starts no section that is known", count) from None
                raise Fault(fault.cause, count) from None
        self._rows.finish()
        self._columns.finish()
        self._bounds.finish(self._columns.marked)
        self._quadratic.finish()
        if self._model.maximize:
            self._model.remarks.add("is to be maximized, so its f is the objective's negative.")
        return self._model

    def _objective_name(self, found: list[Section]) -> str | None:
        for section in found:
            if section.name == "OBJNAME":
                given = [section.argument, *(line for _, line in section.lines)]
                if len(given := [each.strip() for each in given if each.strip()]) != 1:
                    raise Fault("OBJNAME must name one row", section.line)
                return given[0] if self._words.fixed else given[0].split()[0]
        return None

    def _handler(self, section: Section) -> Callable[[str], object]:
        model, words, name = self._model, self._words, section.name
        if self._ended and name not in ("NAME", "ENDATA", *QUADRATIC_SECTIONS):
            raise Fault(f"{name} stands after ENDATA, where only a quadratic part may follow")
        self._ended |= name == "ENDATA"
        words.begin(name)
        if name in QUADRATIC_SECTIONS:
            return self._quadratic.begin(section)
        if name in REFUSED:
            return partial(_refuse, name)
        if name == "OBJSENSE":
            self._sense(section.argument)
        elif name not in ("NAME", "OBJNAME") and len(free_words(section.argument)) > 1:
            self._pass_over(section.argument)
        if name in ROW_SECTIONS:
            return partial(self._rows.read, name)
        handlers: dict[str, Callable[[str], object]] = {
            "OBJSENSE": self._sense,
            "COLUMNS": self._columns.read,
            "RHS": Vectors(words, model.rhs, model.rows).read,
            "RANGES": Vectors(words, model.ranges, model.rows).read,
            "START POINT": Vectors(words, model.start, model.columns).read,
            "BOUNDS": self._bounds.read,
            "OBJNAME": lambda line: None,
            "OBJECT BOUND": lambda line: None,  # what is known of the optimum, and no constraint
        }
        return handlers.get(name, self._pass_over)

    def _pass_over(self, text: str) -> None:
        if text[0].strip() and len(text.split()) == 1 and not self._ended:
            raise Fault(f"'{text[:20]}' starts no section that is known")
        if words := free_words(text):
            where = "after ENDATA" if self._ended else "that is in no section's data"
            self._model.remarks.add(
                f"has text {where}, which is left out: '{{}}'.", " ".join(words)[:40]
            )

    def _sense(self, line: str) -> None:
        for word in free_words(line)[:1]:
            if word[:3].upper() not in ("MIN", "MAX"):
                raise Fault(f"the sense is '{word}', and must be MIN or MAX")
            self._model.maximize = word.upper().startswith("MAX")


def _refuse(section: str, line: str) -> None:
    raise Fault(f"its {section} section holds {REFUSED[section]}, which no method here takes")
