"""From a file's lines to cards, which SIF's fixed form defines by their columns.

A file has a part of data, and then may have a part of element functions and one of group functions.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from cutebench.problems.sif.faults import Fault

DATA, ELEMENTS, GROUPS = "NAME", "ELEMENTS", "GROUPS"  # the parts, by their first cards
_SYNONYMS = {
    **dict.fromkeys(("ROWS", "CONSTRAINTS"), "GROUPS"),
    "COLUMNS": "VARIABLES",
    "OBJECT BOUNDS": "OBJECT BOUND",
    **dict.fromkeys(("RHS", "RHS'"), "CONSTANTS"),
    **dict.fromkeys(("HESSIAN", "QUADS", "QUADOBJ", "QSECTION"), "QUADRATIC"),
}
_SECTIONS = (
    *("NAME", "OBJSENSE", "GROUPS", "VARIABLES", "CONSTANTS", "RANGES", "BOUNDS", "START POINT"),
    *("QUADRATIC", "QMATRIX", "ELEMENT TYPE", "ELEMENT USES", "GROUP TYPE", "GROUP USES"),
    *("OBJECT BOUND", "ELEMENTS", "TEMPORARIES", "GLOBALS", "INDIVIDUALS", "ENDATA"),
    *("FREE FORMAT", "FIXED FORMAT"),
)
_INDICATOR = re.compile(
    "(" + "|".join(each.replace(" ", r"[ \t]+") for each in (*_SECTIONS, *_SYNONYMS)) + r")(?!\S)"
)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ED]([-+]?\d+)?|([-+]\d+))?", re.I | re.A)
_FREE_STRING = re.compile(r"[^\s_]+|_")


class Card(NamedTuple):
    """The report's fields 1 to 6. In a function's part, an expression stands in field 4."""

    line: int
    code: str
    f2: str = ""
    f3: str = ""
    f4: str = ""
    f5: str = ""
    f6: str = ""
    cut: str = ""  # a number that runs out of its field, and is another number without its ends


class Section(NamedTuple):
    part: str
    name: str
    line: int
    cards: list[Card]
    argument: str = ""  # the word after its name


def number(text: str) -> float:
    """As Fortran reads it: blanks do not count, an empty field is 0, and E may be left out."""
    try:
        value = float(text or 0)
        if value == value and "_" not in text:
            return value
    except ValueError:
        if found := _NUMBER.fullmatch(text.replace(" ", "")):
            return float(f"{found[1]}e{found[2] or found[3] or 0}")
    raise Fault(f"'{text}' is not a number")


def sections(text: str) -> list[Section]:
    """Whatever follows a part and starts none, as Fortran routines do, is passed over."""
    lines = [(count, line.rstrip()) for count, line in enumerate(text.split("\n"), start=1)]
    lines = [(count, line) for count, line in lines if line and line[0] not in "*%#"]
    reader = _Reader()
    for count, line in lines:
        reader.read(count, line)
    if reader.part or not reader.found:
        cause = "it ends with no ENDATA card" if reader.found else "it has no NAME card"
        raise Fault(cause, lines[-1][0] if lines else 1)
    return reader.found


class _Reader:
    def __init__(self) -> None:
        self._free = False
        self.part = ""
        self.found: list[Section] = []

    def read(self, count: int, line: str) -> None:
        if self._free:
            for piece in line.partition("$")[0].split(";"):
                if piece.strip() and not self._indicates(count, piece.strip()) and self.part:
                    self.found[-1].cards.append(self._free_card(count, piece))
        elif not line[0].isspace():
            if not self._indicates(count, line) and (self.part or not self.found):
                raise Fault(f"'{line[:14].strip()}' starts no section that is known", count)
        elif not self.part:
            if not self.found:
                raise Fault("a card stands before the NAME card", count)
        elif self.found[-1].name == "OBJSENSE":
            self.found[-1].cards.append(Card(count, "", line.split()[0]))
        elif "\t" in line.partition("$")[0].rstrip():
            self.found[-1].cards.append(self._tabbed_card(count, line))
        elif (card := self._fixed_card(count, line)) and any(card[1:]):
            self.found[-1].cards.append(card)

    def _indicates(self, count: int, line: str) -> bool:
        found = _INDICATOR.match(line)
        if not found:
            return False
        name = " ".join(found[1].split())
        name = _SYNONYMS.get(name, name)
        if name.endswith("FORMAT"):
            self._free = name.startswith("FREE")
        elif name == "ENDATA":
            self.part, self._free = "", False
        else:
            if not self.part:
                due = (ELEMENTS, GROUPS) if self.found else (DATA,)
                if name not in due:
                    raise Fault(f"{name} stands where {' or '.join(due)} is due", count)
                self.part = name if self.found else DATA
            argument = "".join(line[found.end() :].split()[:1])
            inline = [Card(count, "", argument)] if argument and name == "OBJSENSE" else []
            self.found.append(Section(self.part, name, count, inline, argument))
        return True

    def _has_expression(self, code: str) -> bool:
        return self.found[-1].name in ("GLOBALS", "INDIVIDUALS") and code != "R"

    def _fixed_card(self, count: int, line: str) -> Card | None:
        if line.lstrip()[0] == "$":
            return None
        code, f2, f3 = line[1:3].strip(), line[4:14].rstrip(), line[14:24].rstrip()
        if f3[:1] == "$":
            return Card(count, code, f2)
        if self.part != DATA and self._has_expression(code):
            return Card(count, code, f2, f3, line[24:65])
        f5, cut = line[39:49].rstrip(), _cut(line, 24)
        if f3 and code in ("IE", "RE", "AE") and not line[24:36].strip():  # no name is due there
            cut = f3.strip()
        if f5[:1] == "$":
            return Card(count, code, f2, f3, line[24:36].strip(), cut=cut)
        cut = cut or _cut(line, 49)
        return Card(count, code, f2, f3, line[24:36].strip(), f5, line[49:61].strip(), cut)

    def _free_card(self, count: int, piece: str) -> Card:
        strings = ["" if each == "_" else each for each in _FREE_STRING.findall(piece)]
        if len(strings) > 6:
            raise Fault("a card in free form has more than six strings", count)
        return Card(count, *strings)

    def _tabbed_card(self, count: int, line: str) -> Card:
        """Tabs keep no columns, so the code tells which fields the words are in."""
        words = line.partition("$")[0].split()
        code = (
            words.pop(0)
            if words and len(line.expandtabs()) - len(line.expandtabs().lstrip()) < 3
            else ""
        )
        if self._has_expression(code):
            names = _EXPRESSION_NAMES[self.part].get(code, 0)
            f2, f3 = [*words[:names], "", ""][:2]
            return Card(count, code, f2, f3, " ".join(words[names:]))
        words = re.sub(r"(?<!\S)([-+]) ", r"\1", " ".join(words)).split()
        return Card(count, code, *_placed(code, words, self.found[-1].name))


def _cut(line: str, start: int) -> str:
    """The number that crosses either end of the field of 12 columns, if it is not all read."""
    early = ""
    if line[start - 1 : start].strip():
        early = line[:start].split()[-1]
        if early != "-" and not line[start : start + 1].strip():
            early = ""  # a name that fills its own field
    if not early and not line[start + 12 : start + 13].strip():
        return ""
    if len(early) >= 10 or not _NUMBER.fullmatch(f"{early}0"):
        early = ""
    whole = early + "".join(line[start:].split()[:1])
    try:
        same = math.isclose(number(whole), number(line[start : start + 12].strip()), rel_tol=1e-5)
    except Fault:
        return ""
    return "" if same else whole


_EXPRESSION_NAMES = {  # how many names stand before a card's expression
    ELEMENTS: {"T": 1, "A": 1, "I": 2, "E": 2, "G": 1, "H": 2},
    GROUPS: {"T": 1, "A": 1, "I": 2, "E": 2},
}


def _placed(code: str, words: list[str], section: str) -> Iterator[str]:
    """Fields 2 to 6."""
    skipped = None
    if re.fullmatch("[IRA]E", code):
        skipped = 1
    elif re.fullmatch(r"[IRA][-+*/(]|DO|Z.?|[EI]V|[EG]P", code) or (
        section == "ELEMENT USES" and code.endswith("V")
    ):
        skipped = 2
    elif section == "GROUP USES" and len(words) > 2 and not _NUMBER.fullmatch(words[2]):
        skipped = 2  # an element with no weight
    fields = words if skipped is None else [*words[:skipped], "", *words[skipped:]]
    return iter(fields[:5])
