"""Panels as pgfplots source."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from cutebench.reports.profiles.boxes import Boxes
from cutebench.reports.profiles.charts import Panel, has_one_legend, panels_across
from cutebench.reports.profiles.curves import Profile
from cutebench.reports.profiles.log_ratios import LogRatios
from cutebench.reports.profiles.styles import BAR, FAINT, Style, power_of_two, style
from cutebench.reports.tables.latex import latex_text
from cutebench.reports.tables.tex_labels import as_printed

_ALONE = r"""width=0.9\linewidth, height=0.6\linewidth, title style={font=\small},
  label style={font=\footnotesize}, tick label style={font=\footnotesize},
  xlabel style={align=flush center, text width=0.75\linewidth}, legend style={font=\footnotesize}"""
_ABREAST = r"""footnotesize, width=0.48\linewidth, height=0.42\linewidth,
  title style={align=flush center, text width=0.38\linewidth, font=\scriptsize},
  xlabel style={align=flush center, text width=0.38\linewidth, font=\tiny},
  ylabel style={font=\tiny}, tick label style={font=\tiny}, every mark/.append style={scale=0.7},
  legend style={font=\tiny, inner sep=1pt, row sep=-2pt, fill opacity=0.8, text opacity=1},
  legend image post style={scale=0.6}"""
_LEGEND_ALONE = r"""\par\begin{tikzpicture}
\begin{axis}[hide axis, scale only axis, width=1mm, height=1mm, xmin=0, xmax=1, ymin=0, ymax=1,
  legend cell align=left,
  legend style={at={(0.5,0.5)}, anchor=center, draw=none, font=\scriptsize,
    /tikz/every even column/.append style={column sep=6pt}},"""
_LETTERS_AN_INCH = 16  # in a line of it, where a key takes the room of 8
_COLUMN = 3.2  # inches: with no width given, it must fit one of two columns
_MOST_TICKS = 7
_KEY = r"\addlegendimage"


def as_pgfplots(
    panels: Sequence[Panel],
    methods: Sequence[str],
    title: str | None = None,
    width: float | None = None,
) -> str:
    """Several panels stand two abreast. What the runs were held to is written under the last."""
    lines = ["% Needs \\usepackage{pgfplots}", r"\begingroup\centering"]
    lines += [rf"\noindent\begin{{minipage}}{{{width:g}in}}\centering"] if width else []
    lines += [rf"{latex_text(title)}\par\smallskip"] if title else []
    abreast = panels_across(len(panels), 2, width) > 1
    below: list[str] = []
    for panel in panels:
        draw: Any = {Profile: _profile, LogRatios: _log_ratios, Boxes: _boxes}[type(panel)]
        drawn = list(draw(panel, methods))
        if has_one_legend(panels, width):
            below += [line for line in drawn if line.startswith(_KEY) and line not in below]
            drawn = [line for line in drawn if line not in below]
        lines += [
            r"\begin{tikzpicture}[baseline]",
            r"\begin{axis}[ylabel near ticks, xlabel near ticks, legend cell align=left,",
            f"  {_ABREAST if abreast else _ALONE},",
            f"  title={{{latex_text(panel.title)}}},",
            *drawn,
            r"\end{axis}",
            r"\end{tikzpicture}",
        ]
    if below:
        letters = int(_LETTERS_AN_INCH * (width or _COLUMN))
        fit = max(letters // (max(len(as_printed(each)) for each in methods) + 8), 1)
        lines += [_LEGEND_ALONE, f"  legend columns={fit}]", *below]
        lines += [r"\end{axis}", r"\end{tikzpicture}"]
    caption = latex_text(max((each.caption for each in panels), key=len))
    lines += [rf"\par{{\footnotesize {caption}\par}}", *([r"\end{minipage}\par"] if width else [])]
    return "\n".join([*lines, r"\endgroup"]) + "\n"


def _plot(options: str, points: Iterable[tuple[float, float]]) -> str:
    listed = " ".join(f"({x:.6g},{y:.6g})" for x, y in points)
    return f"\\addplot[forget plot, {options}] coordinates {{{listed}}};"


def _legend(options: str, text: str) -> str:
    return f"{_KEY}{{{options}}}\\addlegendentry{{{latex_text(text)}}}"


def _colour(look: Style) -> str:
    red, green, blue = bytes.fromhex(look.colour[1:])
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _profile(profile: Profile, methods: Sequence[str]) -> Iterator[str]:
    yield f"  xmode=log, log basis x=2, xmin={profile.left:.6g}, xmax={profile.right:.6g},"
    first, last = math.ceil(math.log2(profile.left)), math.floor(math.log2(profile.right))
    ticks = [2.0**k for k in range(first, last + 1, (last - first) // _MOST_TICKS + 1)]
    yield f"  xtick={{{','.join(f'{each:.6g}' for each in ticks)}}},"
    yield f"  xticklabels={{{','.join(map(power_of_two, ticks))}}},"
    yield "  ymin=0, ymax=1.02, grid=major, legend pos=south east,"
    yield f"  ylabel={{{latex_text(profile.y_label)}}},"
    yield f"  xlabel={{{latex_text(profile.x_label)}}}]"
    for method in profile.values:
        look = style(methods.index(method))
        pattern = " ".join(
            f"{('on', 'off')[k % 2]} {length}pt" for k, length in enumerate(look.dashes)
        )
        line = f"{_colour(look)}, thick, " + (f"dash pattern={pattern}" if pattern else "solid")
        marks = f"mark={look.pgf_marker}, mark options=solid"
        for x, bottom, top in profile.bars(method):
            yield _plot(f"{_colour(look)}, opacity={BAR}", [(x, bottom), (x, top)])
        if profile.is_shaded:
            band = profile.band(method)
            low, high = (_stairs([(each[0], each[side]) for each in band]) for side in (1, 2))
            yield _plot(f"{_colour(look)}, draw=none, fill, fill opacity={FAINT}", low + high[::-1])
        yield _plot(f"const plot, {line}", profile.corners(method))
        yield _plot(f"only marks, {_colour(look)}, {marks}", profile.marker_places(method))
        yield _legend(f"{line}, {marks}", method)


def _stairs(corners: list[tuple[float, float]]) -> list[tuple[float, float]]:
    return [point for (x, y), (after, _) in pairwise(corners) for point in ((x, y), (after, y))]


def _log_ratios(panel: LogRatios, methods: Sequence[str]) -> Iterator[str]:
    yield f"  xmin=0.5, xmax={panel.width + 0.5},"
    yield f"  ymin={-panel.limit:.6g}, ymax={panel.limit:.6g},"
    yield f"  ymajorgrids, legend pos=north west, xlabel={{{latex_text(panel.x_label)}}},"
    yield f"  ylabel={{$\\log_2$ ratio of {latex_text(panel.meaning)}}}]"
    yield _plot("black", [(0.5, 0), (panel.width + 0.5, 0)])
    for method in panel.methods:
        for failed, words in ((False, "is cheaper"), (True, "alone solves")):
            if bars := panel.bars(method, failed):
                colour = _colour(style(methods.index(method)))
                look = f"{colour}, draw=none, fill, fill opacity={0.4 if failed else 1}"
                tops = [(place + side, height) for place, height in bars for side in (-0.5, 0.5)]
                yield _plot(look, [(tops[0][0], 0), *tops, (tops[-1][0], 0)])
                yield _legend(f"{look}, area legend", f"{method} {words} ({len(bars)})")


def _boxes(panel: Boxes, methods: Sequence[str]) -> Iterator[str]:
    ticks = ",".join("{" + r"\\".join(map(latex_text, each)) + "}" for each in panel.ticks())
    yield f"  ymode=log, ymajorgrids, xmin=-0.5, xmax={len(panel.boxes) - 0.5}, clip=false,"
    yield f"  xtick={{{','.join(map(str, range(len(panel.boxes))))}}}, xticklabels={{{ticks}}},"
    yield "  xticklabel style={align=center, font=\\scriptsize},"
    yield f"  ylabel={{{latex_text(panel.y_label)}}}]"
    for method in panel.methods:
        look = style(methods.index(method))
        colour, filled = _colour(look), f"{_colour(look)}, fill, fill opacity={2 * FAINT}"
        for variation, group in panel.boxes.items():
            if box := group.get(method):
                x, width = panel.place(variation, method)
                left, right, low, high = (
                    x - width / 2,
                    x + width / 2,
                    box.first_quartile,
                    box.third_quartile,
                )
                yield _plot(
                    filled, [(left, low), (right, low), (right, high), (left, high), (left, low)]
                )
                yield _plot(f"{colour}, very thick", [(left, box.median), (right, box.median)])
                for edge, end in ((low, box.low), (high, box.high)):
                    yield _plot(
                        colour, [(x, edge), (x, end), (x - width / 4, end), (x + width / 4, end)]
                    )
                if box.outliers:
                    marks = f"only marks, {colour}, mark={look.pgf_marker}, mark size=1.2pt"
                    yield _plot(marks, ((x, each) for each in box.outliers))
        yield _legend(f"{filled}, area legend", method)
    for x, count in panel.counts():
        top = f"rel axis cs:{(x + 0.5) / len(panel.boxes):.4f},1"
        yield rf"\node[above, font=\tiny] at ({top}) {{{count}}};"
