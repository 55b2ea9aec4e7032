"""Tables as LaTeX, for the packages booktabs and longtable."""

import re
import unicodedata

from cutebench.reports.formats import printable
from cutebench.reports.grid import Cell, Table

PREAMBLE = "% Needs \\usepackage{booktabs,longtable}"
LINE = 92  # characters of \footnotesize that fit 16 cm, the text of A4 or letter with 1 in margins
GAP = 2
WIDEST_TEXT = 30

_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # they would extend a \\ before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "†": r"\dag{}",
    "§": r"\S{}",
    "–": "--",
    "‖": r"$\|$",
    "∇": r"$\nabla$",
    "√": r"$\surd$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    "²": "$^2$",
    "ᵀ": "$^T$",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?:e([-+]\d+))?")


def latex_text(text: str) -> str:
    # An empty group keeps two hyphens from becoming a dash.
    return "-{}-".join("".join(map(_character, part)) for part in printable(text).split("--"))


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if character.isupper() else name}$"
    # pdfLaTeX stops at a character that it has no glyph for, so such a one is written out.
    safe = character.isascii() or ("À" <= character <= "ÿ" and character not in "ÐÞðþ")
    return character if safe else f"{{[U+{ord(character):04X}]}}"


def as_latex(table: Table) -> str:
    """A table too wide for the page becomes several, each with the leading columns."""
    lengths = [
        max([len(column.heading), *(len(row[index].text) for row in table.rows)])
        for index, column in enumerate(table.columns)
    ]
    # Names are mostly capitals, which are wider than digits.
    widths = [
        GAP + (length if column.numeric else round(1.2 * min(length, WIDEST_TEXT)))
        for length, column in zip(lengths, table.columns, strict=True)
    ]
    for group, members in table.groups(range(len(widths))):
        widths[members[0]] += max(0, len(group) + GAP - sum(widths[index] for index in members))
    parts = table.split(widths, LINE)
    environments = [_longtable(table, part, lengths, part is parts[0]) for part in parts]
    notes = [f"\\noindent {latex_text(note)}\\par" for note in table.notes]
    opening = r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}"
    return "\n".join([opening, *environments, *notes, r"\endgroup"])


def _longtable(table: Table, part: list[int], lengths: list[int], first: bool) -> str:
    columns = [table.columns[index] for index in part]
    alignment = "".join(
        "r" if column.numeric else "l" if lengths[index] <= WIDEST_TEXT else "p{17em}"
        for index, column in zip(part, columns, strict=True)
    )
    head = [r"\toprule"]
    if any(column.group for column in columns):
        spans, rules, start = [], "", 1
        for group, members in table.groups(part):
            spans.append(f"\\multicolumn{{{len(members)}}}{{c}}{{{latex_text(group)}}}")
            rules += f"\\cmidrule(lr){{{start}-{start + len(members) - 1}}}" * bool(group)
            start += len(members)
        head += [_row(spans), rules]
    head += [_row([latex_text(column.heading) for column in columns]), r"\midrule"]
    title = latex_text(table.title)
    caption = f"\\caption{{{title}}}\\\\" if first else f"\\caption[]{{{title} (continued)}}\\\\"
    body = [_row([_cell(row[i], table.columns[i].numeric) for i in part]) for row in table.rows]
    lines = [
        "" if first else r"\addtocounter{table}{-1}",
        f"\\begin{{longtable}}{{{alignment}}}",
        *[caption if title else "", *head, r"\endfirsthead"],
        *[*head, r"\endhead", r"\bottomrule", r"\endfoot"],
        *body,
        r"\end{longtable}",
    ]
    return "\n".join(filter(None, lines))


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(cell: Cell, numeric: bool) -> str:
    number = _NUMBER.fullmatch(cell.text) if numeric else None
    if not number:
        text = latex_text(cell.text)
        return text.replace(",", r",\allowbreak{}") if len(cell.text) > WIDEST_TEXT else text
    text = number[1] + (f"{{\\cdot}}10^{{{int(number[2])}}}" if number[2] else "")
    return f"$\\mathbf{{{text}}}$" if cell.best else f"${text}$"
