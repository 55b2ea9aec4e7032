"""From the lines of an MPS file to its sections, and from a line to its words."""

import re
from collections.abc import Container
from typing import NamedTuple

from cutebench.problems.sif.faults import Fault

Line = tuple[int, str]  # its number and its text

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
QUADRATIC_SECTIONS = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
REFUSED = {
    **dict.fromkeys(("SOS", "SETS", "REFROW"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    "CSECTION": "cones",
    "GENCONS": "general constraints",
    **dict.fromkeys(("PWLOBJ", "PWLNAM", "PWLCON"), "piecewise-linear functions"),
    "SCENARIOS": "scenarios",
}
_SYNONYMS = {
    **dict.fromkeys(("GROUPS", "CONSTRAINTS"), "ROWS"),
    "DELAYEDROWS": "LAZYCONS",
    "MODELCUTS": "USERCUTS",
    "VARIABLES": "COLUMNS",
    **dict.fromkeys(("CONSTANTS", "RHS'"), "RHS"),
    **dict.fromkeys(("QUADRATIC", "QUADS", "HESSIAN"), "QUADOBJ"),
    "OBJSENS": "OBJSENSE",
    "OBJECT BOUNDS": "OBJECT BOUND",
}
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION", "REFROW")
_SECTIONS = {
    *(*_WITH_ARGUMENT, *ROW_SECTIONS, *QUADRATIC_SECTIONS, *REFUSED),
    *("COLUMNS", "RHS", "RANGES", "BOUNDS", "START POINT", "OBJECT BOUND", "ENDATA"),
}
_HEADING = re.compile(
    r"\s*(" + "|".join(map(re.escape, [*_SECTIONS, *_SYNONYMS])) + r")(?:\s+(.*))?", re.IGNORECASE
)
# Columns 73 to 80 of a punched card hold its number.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: {11}.*| *)")
_COMMENT = re.compile(r"(?<!\S)[$*]")


class Section(NamedTuple):
    name: str
    argument: str  # what follows the name on its line
    line: int
    lines: list[Line]


def sections(text: str) -> list[Section]:
    """What follows an ENDATA line, up to the next section, is in a section of that name."""
    found: list[Section] = []
    count = 1
    for count, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line[0] in "*%#":
            continue
        if heading := _heading(line.rstrip(), found[-1].name if found else ""):
            found.append(Section(*heading, count, []))
        elif found:
            found[-1].lines.append((count, line.rstrip()))
        elif line.lstrip()[0] not in "*$":
            raise Fault(f"'{line.split()[0][:20]}' starts no section that is known", count)
    if not found:
        raise Fault("it has no NAME line", 1)
    if found[-1].name != "ENDATA":
        raise Fault("it ends with no ENDATA line, and so may be cut short", count)
    return found


def _heading(line: str, current: str) -> tuple[str, str] | None:
    """In free form, data may start in the first column, and with the name of a section."""
    if not (found := _HEADING.fullmatch(line)):
        return None
    name, rest = _SYNONYMS.get(found[1].upper(), found[1].upper()), found[2] or ""
    indented, words = line[0].isspace(), _COMMENT.split(rest)[0].split()
    if not current:
        return name, rest
    if indented:
        due = not words and found[1].isupper() and current not in ("OBJNAME", "OBJECT BOUND")
        return (name, "") if due else None
    is_data = len(words) > 1 and (name == current != "QSECTION" or not found[1].isupper())
    return None if is_data and name != "QCMATRIX" else (name, rest)


def free_words(line: str, *names: Container[str]) -> list[str]:
    """A word that starts with $ or * begins a comment, unless it is one of the names."""
    words = line.split()
    if "$" in line or "*" in line:
        for place, word in enumerate(words):
            if word[0] in "$*" and not any(word in each for each in names):
                return words[:place]
    return words


def fixed_fields(line: str) -> list[str] | None:
    """Six fields, if the line keeps to the columns of the fixed form."""
    for column in (14, 39):
        if line[column : column + 1] == "$":
            line = line[:column]
    found = "\t" not in line and _FIXED.fullmatch(line.ljust(61))
    return [field.strip() for field in found.groups()] if found else None


def needs_columns(found: list[Section]) -> bool:
    """Whether all data keeps to the fixed columns, and some would be misread word by word."""
    needed = False
    for section in found:
        if section.name not in ("NAME", "OBJSENSE", "OBJNAME", "ENDATA"):
            for _, line in section.lines:
                if not (fields := fixed_fields(line)):
                    return False
                needed = needed or (
                    " " in "".join(fields)
                    or bool(line[72:])
                    or (section.name == "COLUMNS" and not fields[1])
                )
    return needed
