"""Tables as LaTeX, for the packages booktabs and longtable."""

import re
import unicodedata

from cutebench.reports.tables.formats import printable
from cutebench.reports.tables.grid import Cell, Table

PREAMBLE = "% Needs \\usepackage{booktabs,longtable}"
# Widths in points, for Computer Modern at \footnotesize.
LINE = 345  # the text of the class article, which few journals go below
GAP = 8
WIDEST_TEXTS = (100, 80, 60)  # the first that keeps a table whole
_WIDTHS = {**dict.fromkeys(" .,:;ijlft()'", 2.8), **dict.fromkeys("=+mw<>&%−", 6.8)}
_CAPITAL, _OTHER = 6.3, 4.3

MOST_UNBROKEN = 25  # rows of a table that is kept on one page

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
    "·": r"$\cdot$",
    "−": "$-$",
    "²": "$^2$",
    "ᵀ": "$^T$",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?:e([-+]\d+))?")
_MINUS = re.compile(r"(?<!\S)-(?=\d)")  # as in an interval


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


def _width(text: str) -> float:
    if not text.isascii():
        text = re.sub(r"[^\0-\u03ff\u2000-\u22ff]", "[U+0000]", text)
    return sum(_WIDTHS.get(each, _CAPITAL if each.isupper() else _OTHER) for each in text)


def _cell_width(cell: Cell, numeric: bool, widest: float) -> float:
    if numeric:  # a power of ten takes two digits more room than its e, and bold a sixth more
        return _width(cell.text.replace("e", "e00")) * (1.17 if cell.best else 1)
    return min(_width(cell.text), widest)


def as_latex(table: Table) -> str:
    """A table too wide for the page becomes several, each with the leading columns."""
    if len({column.group for column in table.columns}) > 2 or not _fits(table, WIDEST_TEXTS[0]):
        table = table.shortened()
    widest = next((each for each in WIDEST_TEXTS if _fits(table, each)), WIDEST_TEXTS[0])
    parts = table.split(_widths(table, widest), LINE)
    environments = [_longtable(table, part, part is parts[0], widest) for part in parts]
    notes = [f"\\noindent {latex_text(note)}\\par" for note in table.notes]
    opening = r"\begingroup\footnotesize\raggedright\setlength{\tabcolsep}{4pt}"
    return "\n".join([opening, *environments, *notes, r"\endgroup"])


def _fits(table: Table, widest: float) -> bool:
    """A name with no place to break at keeps its width."""
    texts = (
        row[i].text
        for i, each in enumerate(table.columns)
        if not each.numeric
        for row in table.rows
    )
    pieces = (piece for text in texts for piece in re.split("[ ,:/]", text))
    return sum(_widths(table, widest)) <= LINE and all(_width(each) < widest for each in pieces)


def _widths(table: Table, widest: float) -> list[float]:
    widths = [
        GAP
        + max(
            [
                _width(column.heading),
                *(_cell_width(row[i], column.numeric, widest) for row in table.rows),
            ]
        )
        for i, column in enumerate(table.columns)
    ]
    for group, members in table.groups(range(len(widths))):
        widths[members[0]] += max(0, _width(group) + GAP - sum(widths[index] for index in members))
    return widths


def _longtable(table: Table, part: list[int], first: bool, widest: float) -> str:
    columns = [table.columns[index] for index in part]
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    head = [r"\toprule"]
    if any(column.group for column in columns):
        spans, rules, start = [], "", 1
        for group, members in table.groups(part):
            spans.append(f"\\multicolumn{{{len(members)}}}{{c}}{{{latex_text(group)}}}")
            rules += f"\\cmidrule(lr){{{start}-{start + len(members) - 1}}}" if group else ""
            start += len(members)
        head += [_row(spans), rules]
    head += [_row([latex_text(column.heading) for column in columns]), r"\midrule"]
    title = latex_text(table.title)
    caption = f"\\caption{{{title}}}\\\\" if first else f"\\caption[]{{{title} (continued)}}\\\\"
    body = [
        _row([_cell(row[i], table.columns[i].numeric, widest) for i in part]) for row in table.rows
    ]
    if len(body) <= MOST_UNBROKEN:
        body = [f"{row}*" for row in body[:-1]] + body[-1:]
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


def _cell(cell: Cell, numeric: bool, widest: float) -> str:
    number = _NUMBER.fullmatch(cell.text) if numeric else None
    if not number:
        text = latex_text(_MINUS.sub("−", cell.text) if numeric else cell.text)
        if numeric or _width(cell.text) <= widest:
            return f"\\textbf{{{text}}}" if cell.best else text
        breakable = re.sub("[,:/]", r"\g<0>\\allowbreak{}", text).replace(" \\dag", "~\\dag")
        return f"\\parbox[t]{{{widest}pt}}{{\\raggedright\\hangindent=1em {breakable}\\strut}}"
    text = number[1] + (f"{{\\cdot}}10^{{{int(number[2])}}}" if number[2] else "")
    return f"$\\mathbf{{{text}}}$" if cell.best else f"${text}$"
