"""Tables as LaTeX, in `longtable` for a page or in `tabular` for a column of it."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from cutebench.errors import InputError
from cutebench.reports.tables import tex_labels
from cutebench.reports.tables.formats import printable
from cutebench.reports.tables.grid import Advised, Cell, Table


@dataclass(frozen=True)
class Room:
    """Widths in points, for Computer Modern at 8 points."""

    line: float
    gap: float  # between columns
    widest_texts: tuple[int, ...]  # the first that keeps a table whole


PAGE = Room(345, 8, (100, 80, 60))  # the text of the class article, which few journals go below
COLUMN = Room(229, 6, (90, 80, 70, 60, 50))  # and one of its two columns
_WIDTHS = {**dict.fromkeys(" .,:;ijlft()'", 2.8), **dict.fromkeys("=+mw<>&%−", 6.8)}
_CAPITAL, _OTHER = 6.3, 4.3

MOST_UNBROKEN = 25  # rows of a table that is kept on one page
COLUMN_HEIGHT = 56  # lines, in the class article. LaTeX cannot break a tabular or a float.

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
    "∞": r"$\infty$",
    "ű": r"\H{u}",
}
_FORMULAS = {  # in the notes and in the paragraph on methodology
    "‖∇f + Jᵀλ + z‖∞ ≤ ε·max(1, ‖∇f‖∞)": r"$\|\nabla f + J^T\lambda + z\|_\infty \le "
    r"\epsilon\max(1, \|\nabla f\|_\infty)$",
    "f ≤ f_L + τ·(f(x0) − f_L)": r"$f \le f_L + \tau(f(x_0) - f_L)$",
    " f_L ": " $f_L$ ",
    "if f ": "if $f$ ",
    "that f ": "that $f$ ",
    " n = ": " $n$ = ",
    " m = ": " $m$ = ",
}
# The size is fixed, since a class with larger type has columns that are no wider.
_SMALL = r"\begingroup\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3pt}%"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)(?:e([-+]\d+))?")
_WORD = re.compile("[^ ,:/-]*[ ,:/-]+|.+")  # with what a line may end in
_INDENT = 8  # of a wrapped line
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
        text = tex_labels.as_printed(text)
        text = re.sub(r"[^\0-\u03ff\u2000-\u22ff]", "[U+0000]", text)
    return sum(_WIDTHS.get(each, _CAPITAL if each.isupper() else _OTHER) for each in text)


def _cell_width(cell: Cell, numeric: bool, widest: float) -> float:
    if numeric:  # a power of ten takes two digits more room than its e, and bold a sixth more
        return _width(cell.text.replace("e", "e00")) * (1.17 if cell.best else 1)
    return min(_width(cell.text), widest)


@dataclass(frozen=True, kw_only=True)
class Latex:
    """How tables are set. The caption and the label are of the first."""

    caption: str | None = None
    tex_label: str | None = None
    tabular: bool = False

    def __post_init__(self) -> None:
        if self.tex_label and not re.fullmatch(r"[\w:./+ -]+", self.tex_label, re.ASCII):
            raise InputError(
                f"--tex-label takes letters, digits and :./+-_, as in tab:results, "
                f"not '{self.tex_label}'."
            )

    def captioned(self, tables: Sequence[Table]) -> list[Table]:
        """The title that a caption replaces says what the runs were held to, so it is a note."""
        first, *others = tables
        if self.caption:
            notes = [f"{first.title}."] if first.title else []
            first = replace(first, title=self.caption, notes=[*notes, *first.notes])
        return [first, *others]

    def document(self, tables: Sequence[Table]) -> str:
        parts = [f"% Needs \\usepackage{{booktabs{'' if self.tabular else ',longtable'}}}"]
        for number, table in enumerate(tables, start=1):
            key = self.tex_label and self.tex_label + (f":{number}" if number > 1 else "")
            label = f"\\label{{{key}}}" if key else ""
            table = _layout(table, COLUMN if self.tabular else PAGE)[0]
            advised = [note for note in table.notes if isinstance(note, Advised)]
            comments = [f"% {latex_text(note)}" for note in advised if note != note.fact]
            table = replace(table, notes=[getattr(note, "fact", note) for note in table.notes])
            if not self.tabular:
                lines = _longtables(table, label)
            elif self.caption or label:
                lines = _floats(table, label)
            else:
                lines = _bare(table, titled=len(tables) > 1)
            parts.append("\n".join(filter(None, [*comments, *lines])))
        return "\n\n".join(parts) + "\n"


def paragraph(text: str) -> str:
    return f"{{\\sloppy {_prose(text)}\\par}}\n"


def _prose(text: str) -> str:
    """With its formulas as mathematics, and numbers such as 1e-06 as powers of ten."""
    power = r"(?<= )(\d(?:\.\d+)?)e([-+]\d+)(?=[ ,.;)])"
    prose = re.sub(
        power,
        lambda m: ("$" if m[1] == "1" else f"${m[1]}\\cdot") + f"10^{{{int(m[2])}}}$",
        latex_text(text),
    )
    formulas = {latex_text(plain): formula for plain, formula in _FORMULAS.items()}
    return "".join(formulas.get(each, each) for each in tex_labels.split(prose, formulas))


def with_tex(document: str, labels: Sequence[str]) -> str:
    """With the TeX of each of these marked labels in place of its text."""
    sources = {latex_text(each): f"{{{tex_labels.source(each)}}}" for each in labels}
    return "".join(sources.get(each, each) for each in tex_labels.split(document, sources))


def _longtables(table: Table, label: str) -> Iterator[str]:
    yield r"\begingroup\footnotesize\raggedright\setlength{\tabcolsep}{4pt}"
    for number, part in enumerate(_parts(table, PAGE)):
        body = part.body
        if len(body) <= MOST_UNBROKEN:
            body = [f"{row}*" for row in body[:-1]] + body[-1:]
        yield r"\addtocounter{table}{-1}" if number else ""
        yield f"\\begin{{longtable}}{{{part.alignment}}}"
        yield _caption(table, label, continued=number > 0) + r"\\" if table.title else ""
        yield from [*part.head, r"\endfirsthead", *part.head, r"\endhead"]
        yield from [r"\bottomrule", r"\endfoot", *body, r"\end{longtable}"]
    yield from [*_notes(table), r"\endgroup"]


def _floats(table: Table, label: str) -> Iterator[str]:
    """As many as it takes for each to fit a column's height, beside the caption and the notes."""
    room = COLUMN_HEIGHT - 2 - 2 * _lines(f"Table 1: {table.title} (continued)", COLUMN.line)
    room = max(room - sum(_lines(note, COLUMN.line) for note in table.notes), COLUMN_HEIGHT // 4)
    floats: list[list[str]] = []
    used = math.inf
    for height, lines in _tabulars(table, room):
        if used + height > room:
            floats.append([])
            used = 0
        floats[-1] += [*lines, r"\par\smallskip"]
        used += height
    for number, lines in enumerate(floats):
        yield r"\begin{table}[tbp]\centering"
        yield r"\addtocounter{table}{-1}" if number else ""
        yield from [_caption(table, label, continued=number > 0), r"\smallskip", _SMALL, *lines]
        yield from [r"\raggedright", *_notes(table)] if lines is floats[-1] else []
        yield from [r"\endgroup", r"\end{table}"]


def _bare(table: Table, titled: bool) -> Iterator[str]:
    """The title and the notes are comments, from which to write a caption."""
    yield from (f"% {latex_text(text)}" for text in (table.title, *table.notes) if text)
    yield _SMALL
    yield f"\\par\\smallskip\\noindent {latex_text(table.title)}\\par\\nobreak" if titled else ""
    tabulars = list(_tabulars(table, COLUMN_HEIGHT))
    if sum(height for height, _ in tabulars) > COLUMN_HEIGHT:
        warnings.warn(
            "the table is taller than a column, so it fits in no float. With --caption it gets "
            "as many floats as it needs.",
            stacklevel=2,
        )
    for number, (_, lines) in enumerate(tabulars):
        yield from [r"\par\smallskip" if number else "", r"\noindent", *lines]
    yield r"\endgroup"


def _tabulars(table: Table, room: int) -> Iterator[tuple[int, list[str]]]:
    """Each with its height in lines, which is at most `room`."""
    for part in _parts(table, COLUMN):
        opening = [f"\\begin{{tabular}}{{@{{}}{part.alignment}@{{}}}}", *part.head]
        closing = [r"\bottomrule", r"\end{tabular}"]
        body: list[str] = []
        used = part.head_height
        for row, height in zip(part.body, part.heights, strict=True):
            if body and used + height > room:
                yield used, [*opening, *body, *closing]
                body, used = [], part.head_height
            body.append(row)
            used += height
        yield used, [*opening, *body, *closing]


def _lines(text: str, width: float) -> int:
    """How many it takes, when it is wrapped."""
    count, used = 1, 0.0
    for piece in map(_width, _pieces(text, width) if _width(text) > width else []):
        if used + piece > width:
            count, used = count + 1, _INDENT
        used += piece
    return count


def _caption(table: Table, label: str, continued: bool) -> str:
    title = latex_text(table.title)
    return f"\\caption[]{{{title} (continued)}}" if continued else f"\\caption{{{title}}}{label}"


def _notes(table: Table) -> list[str]:
    quoted = (re.sub(r"(?<!\S)'(?=\S)", "`", _prose(note)) for note in table.notes)
    return [f"\\noindent {note}\\par" for note in quoted]


@dataclass(frozen=True)
class _Part:
    alignment: str
    head: list[str]
    body: list[str]
    head_height: int  # in lines, with the rules
    heights: list[int]  # of each row


def fits_a_column(table: Table) -> bool:
    """Whether its columns need not be split."""
    return len(_layout(table, COLUMN)[2]) == 1


def _parts(table: Table, room: Room) -> list[_Part]:
    table, widest, parts = _layout(table, room)
    widths = _widths(table, widest, room)
    return [_part(table, part, widest, widths, room) for part in parts]


def _layout(table: Table, room: Room) -> tuple[Table, int, list[list[int]]]:
    """Its headings, the width at which text wraps, and the columns of each of the fewest parts."""
    layouts = (_arranged(each, room) for each in (table, table.with_short_cells()))
    return min(layouts, key=lambda layout: len(layout[2]))


def _arranged(table: Table, room: Room) -> tuple[Table, int, list[list[int]]]:
    def split(widest: int) -> list[list[int]]:
        return table.split(_widths(table, widest, room), room.line)

    first, *narrower = room.widest_texts
    if len({column.group for column in table.columns}) > 2 or len(split(first)) > 1:
        table = table.shortened()
    texts = (
        cell.text
        for row in table.rows
        for cell, column in zip(row, table.columns, strict=True)
        if not column.numeric
    )
    words = (word for text in texts for word in _WORD.findall(tex_labels.as_printed(text)))
    longest = max(map(_width, words), default=0) + _INDENT
    widest = min([first, *(w for w in narrower if w >= longest)], key=lambda w: len(split(w)))
    return table, widest, split(widest)


def _widths(table: Table, widest: float, room: Room) -> list[float]:
    widths = [
        room.gap
        + max(
            [
                _width(column.heading),
                *(_cell_width(row[i], column.numeric, widest) for row in table.rows),
            ]
        )
        for i, column in enumerate(table.columns)
    ]
    for group, members in table.groups(range(len(widths))):
        wanted = min(_width(group), widest) + room.gap
        widths[members[0]] += max(0, wanted - sum(widths[index] for index in members))
    return widths


def _part(table: Table, part: list[int], widest: float, widths: list[float], room: Room) -> _Part:
    columns = [table.columns[index] for index in part]
    head, group_lines = [r"\toprule"], 0
    if any(column.group for column in columns):
        spans, rules, start = [], "", 1
        for group, members in table.groups(part):
            span = round(sum(widths[index] for index in members) - room.gap)
            text, group_lines = latex_text(group), max(group_lines, 1 + _lines(group, span + 1))
            if _width(group) > span + 1:
                text = f"\\parbox[b]{{{span}pt}}{{\\centering {_breakable(group, span)}\\strut}}"
            spans.append(f"\\multicolumn{{{len(members)}}}{{c}}{{{text}}}")
            rules += f"\\cmidrule(lr){{{start}-{start + len(members) - 1}}}" if group else ""
            start += len(members)
        head += [_row(spans), rules]
    head += [_row([latex_text(column.heading) for column in columns]), r"\midrule"]
    body = [
        _row([_cell(row[i], table.columns[i].numeric, widest) for i in part]) for row in table.rows
    ]
    heights = [max(_lines(row[i].text, widest) for i in part) for row in table.rows]
    alignment = "".join("r" if each.numeric else "l" for each in columns)
    return _Part(alignment, head, body, 3 + group_lines, heights)


def _pieces(text: str, width: float) -> list[str]:
    """A line may end after punctuation, and anywhere in a word that is wider than a line."""
    words = _WORD.findall(printable(text))
    return [each for w in words for each in (w if _width(w) > width - _INDENT else [w])]


def _breakable(text: str, width: float) -> str:
    if tex_labels.OPENING in text:
        return latex_text(text)
    joined = r"\allowbreak{}".join(map(latex_text, _pieces(text, width)))
    return joined.replace(r" \allowbreak{}", " ").replace(" \\dag", "~\\dag")


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(cell: Cell, numeric: bool, widest: float) -> str:
    number = _NUMBER.fullmatch(cell.text) if numeric else None
    if not number:
        text = latex_text(_MINUS.sub("−", cell.text) if numeric else cell.text)
        if numeric or _width(cell.text) <= widest:
            return f"\\textbf{{{text}}}" if cell.best else text
        breakable = _breakable(cell.text, widest)
        return f"\\parbox[t]{{{widest}pt}}{{\\raggedright\\hangindent=1em {breakable}\\strut}}"
    text = number[1] + (f"{{\\cdot}}10^{{{int(number[2])}}}" if number[2] else "")
    return f"$\\mathbf{{{text}}}$" if cell.best else f"${text}$"
