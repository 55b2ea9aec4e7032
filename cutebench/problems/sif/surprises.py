"""What SIF's rules drop or move, where the writer of a file may not expect it."""

from collections.abc import Iterator, Sequence

from cutebench.problems.sif.cards import Section
from cutebench.problems.sif.program import PROGRAM_CODES
from cutebench.problems.sif.tables import Data


def surprises(data: Data, sections: Sequence[Section]) -> Iterator[str]:
    """Each follows the problem's name. CUTEst reads all of these alike, and says nothing."""
    if any(data.senses[group] == "E" for group in data.ranges.given):
        yield "has ranges on equalities, which SIF ignores and an .mps file would not."
    for names in (data.variables, data.groups):
        if shifted := next((n for n in names if n[0] == " " and n.strip() in names), None):
            yield f"has both '{shifted}' and '{shifted.strip()}', as SIF's columns are fixed."
    for section in sections:
        cards = [card for card in section.cards if card.code not in PROGRAM_CODES]
        if cut := next((card for card in section.cards if card.cut), None):
            yield f"has {cut.cut} at line {cut.line}, which is cut short by its field's columns."
        if section.name in ("CONSTANTS", "RANGES", "BOUNDS") and (
            other := next((card for card in cards if card.f2 != cards[0].f2), None)
        ):
            yield (
                f"has several sets in {section.name}. Only the first, '{cards[0].f2}', is read, "
                f"and not '{other.f2}' of line {other.line}."
            )
        if section.name == "GROUPS":
            senses: dict[str, str] = {}
            plain = (card for card in cards if len(card.code) == 1)
            if twice := next((c for c in plain if senses.setdefault(c.f2, c.code) != c.code), None):
                yield f"gives '{twice.f2}' a second kind at line {twice.line}, which is left out."
        if section.name in ("QUADRATIC", "QMATRIX"):
            group = data.groups.get(section.argument)
            if group is not None and data.senses[group] != "N":
                yield (
                    f"has a quadratic part for '{section.argument}', which SIF gives to the "
                    "objective and an .mps file would not."
                )
    if any(section.name == "QMATRIX" for section in sections):
        places = set(zip(data.quadratic.rows, data.quadratic.columns, strict=True))
        if any(j != k and (k, j) in places for j, k in places):
            yield "has both triangles in QMATRIX, which SIF sums and an .mps file would not."
