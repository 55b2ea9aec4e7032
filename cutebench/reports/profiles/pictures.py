"""Panels as a Matplotlib figure, and as PDF, EPS, SVG and PNG."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from itertools import count
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from cutebench.errors import InputError
from cutebench.reports.profiles.boxes import Boxes
from cutebench.reports.profiles.charts import Panel, has_one_legend, panels_across
from cutebench.reports.profiles.curves import Profile
from cutebench.reports.profiles.log_ratios import LogRatios
from cutebench.reports.profiles.styles import BAR, FAINT, power_of_two, style
from cutebench.reports.tables import tex_labels
from cutebench.reports.tables.formats import printable

PANELS_ACROSS = 3
_LETTERS_AN_INCH, _LETTERS_A_KEY = 14, 11  # in a legend
PRINTED_TYPE = 8  # points, in a picture that is made at its width in print
_UNDATED: dict[str, Any] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
# Type 42 fonts are what publishers ask for; the salt makes the same data give the same file.
_SETTINGS: Any = {"text.parse_math": False, "svg.hashsalt": "cutebench"}
_SETTINGS |= {"pdf.fonttype": 42, "ps.fonttype": 42}
_LEGEND: dict[type, Any] = {
    Profile: {"fontsize": "small", "handlelength": 3.5},
    **{kind: {"fontsize": "small"} for kind in (LogRatios, Boxes)},
}

Keys = dict[str, Any]  # a legend's artists, by their labels


class Picture(Figure):
    """A notebook shows it with no call to pyplot."""

    def _repr_png_(self) -> bytes:
        return as_bytes(self, "png")


def as_figure(
    panels: Sequence[Panel],
    methods: Sequence[str],
    title: str | None = None,
    width: float | None = None,
    tex: Sequence[str] = (),
) -> Figure:
    """`width` is in inches, and `tex` holds the marked labels."""
    across = panels_across(len(panels), PANELS_ACROSS, width)
    down = math.ceil(len(panels) / across)
    size = (6.4, 4.2) if len(panels) == 1 else (4.6 * across, 3.4 * down)
    if width:  # with some room for the title, the legend and the caption
        size = width, down * max(0.6 * width / across, 1.8) + 0.6 + 0.06 * len(methods)
    letters = int(size[0] * _LETTERS_AN_INCH * (10 / PRINTED_TYPE if width else 1))
    with rc_context(_SETTINGS | ({"font.size": PRINTED_TYPE} if width else {})):
        figure = Picture(figsize=size, layout="constrained")
        below: Keys = {}
        for number, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(down, across, number)
            axes.grid(color="0.9", axis="both" if isinstance(panel, Profile) else "y")
            axes.set_axisbelow(True)
            axes.tick_params(which="both", labelsize=PRINTED_TYPE if width else "medium")
            room = int(0.85 * letters / across) - 4  # beside the labels of the y axis
            axes.set_title(_wrapped(panel.title, room), fontsize="medium")
            draw: Any = {Profile: _profile, LogRatios: _log_ratios, Boxes: _boxes}[type(panel)]
            keys = draw(axes, panel, methods)
            if width:
                axes.set_xlabel(_wrapped(axes.get_xlabel(), room))
                axes.set_ylabel(_wrapped(axes.get_ylabel(), int(10 * size[1] / down)))
                if (number - 1) % across and axes.get_ylabel() == figure.axes[0].get_ylabel():
                    axes.set_ylabel("")
            if keys and not has_one_legend(panels, width):
                place: Any = "best" if isinstance(panel, Profile) else "upper left"
                axes.legend(keys.values(), keys, loc=place, **_LEGEND[type(panel)])
            else:
                below |= keys
        caption = _wrapped(max((each.caption for each in panels), key=len), letters)
        faint: Any = {"fontsize": "small", "color": "0.3"}
        if not title:
            figure.suptitle(caption, **faint)
        else:
            figure.suptitle(_wrapped(title, int(0.7 * letters)))
        if below:
            fit = letters // (max(len(tex_labels.as_printed(k)) for k in below) + _LETTERS_A_KEY)
            looks = {"ncols": max(fit, 1), "frameon": False, **_LEGEND[type(panel)]}
            legend = figure.legend(below.values(), below, loc="outside lower center", **looks)
            if title:  # the layout has room for one thing under the panels
                legend.set_title(caption)
                legend.get_title().set(multialignment="center", **faint)
        elif title:
            figure.supxlabel(caption, **faint)
        _set_tex(figure, tex)
    return figure


def _wrapped(text: str, letters: int) -> str:
    """In lines of about equal length."""

    def lines(width: int) -> list[str]:
        return textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)

    fewest = len(lines(letters))
    return "\n".join(next(each for w in count(1) if len(each := lines(w)) <= fewest))


def _set_tex(figure: Figure, labels: Sequence[str]) -> None:
    """Matplotlib sets mathematics between $ signs, and no other TeX."""
    for tex in map(tex_labels.source, labels):
        try:
            MathTextParser("path").parse(tex)
        except ValueError as error:
            raise InputError(
                f"Matplotlib cannot set '{tex}'. A .tex picture takes any TeX."
            ) from error
        if "\\" in re.sub(r"\$.*?\$", "", tex.replace(r"\$", "")):
            warnings.warn(f"only a .tex picture sets TeX outside $…$, as in {tex}.", stacklevel=2)
    for text in figure.findobj(Text) if labels else []:
        if len(pieces := tex_labels.split(text.get_text(), labels)) > 1:
            pieces[::2] = [each.replace("$", r"\$") for each in pieces[::2]]
            pieces[1::2] = map(tex_labels.source, pieces[1::2])
            text.set(text="".join(pieces), parse_math=True)


def as_bytes(figure: Figure, kind: str) -> bytes:
    picture = io.BytesIO()
    if kind == "eps":
        _make_opaque(figure)
    with rc_context(_SETTINGS):
        dpi = max(200 if len(figure.axes) == 1 else 110, 1280 / figure.get_figwidth())
        figure.savefig(picture, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    content = picture.getvalue()
    return re.sub(rb"%%CreationDate:.*\n", b"", content, count=1) if kind == "eps" else content


def _make_opaque(figure: Figure) -> None:
    """PostScript has no transparency. A band keeps only its outline, so that it hides no other."""

    def on_white(colours: Any) -> Any:
        rgba = to_rgba_array(colours)
        return [(*(1 - each[3] * (1 - each[:3])), 1) for each in rgba if each[3]] or ["none"]

    artists: list[Any] = figure.findobj(lambda each: isinstance(each, Patch | Collection))
    for artist in artists:
        face, edge = artist.get_facecolor(), artist.get_edgecolor()
        artist.set_alpha(None)
        if isinstance(artist, PolyCollection):
            artist.set(facecolor="none", edgecolor=on_white((face[0][:3], BAR)), linewidth=0.5)
        else:
            artist.set(facecolor=on_white(face)[0], edgecolor=on_white(edge)[0])


def _profile(axes: Axes, profile: Profile, methods: Sequence[str]) -> Keys:
    keys = {}
    for method in profile.values:
        look = style(methods.index(method))
        line: Any = {
            "color": look.colour,
            "linestyle": (0, look.dashes),
            "linewidth": 0.14 * rcParams["font.size"],
        }
        marks: Any = {
            "color": look.colour,
            "marker": look.marker,
            "fillstyle": "none",
            "markersize": 0.55 * rcParams["font.size"],
        }
        if bars := profile.bars(method):
            axes.vlines(*zip(*bars, strict=True), color=look.colour, alpha=BAR, linewidth=1.2)
        if profile.is_shaded:
            x, low, high = zip(*profile.band(method), strict=True)
            axes.fill_between(
                x, low, high, step="post", color=look.colour, alpha=FAINT, linewidth=0
            )
        axes.step(*zip(*profile.corners(method), strict=True), where="post", **line)
        axes.plot(*zip(*profile.marker_places(method), strict=True), linestyle="none", **marks)
        keys[printable(method)] = Line2D([], [], **(line | marks))
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(FuncFormatter(power_of_two))
    axes.xaxis.set_minor_locator(NullLocator())
    # Left to itself, Matplotlib may choose wider ticks after the layout, and cut off the label.
    axes.set_yticks([0, 0.2, 0.4, 0.6, 0.8, 1])
    axes.set(xlim=(profile.left, profile.right), ylim=(-0.01, 1.02))
    axes.set(xlabel=profile.x_label, ylabel=profile.y_label)
    return keys


def _log_ratios(axes: Axes, panel: LogRatios, methods: Sequence[str]) -> Keys:
    keys = {}
    for method in panel.methods:
        colour = style(methods.index(method)).colour
        for failed, words in ((False, "is cheaper"), (True, "alone solves")):
            look: Any = {"facecolor": colour, "alpha": 0.4 if failed else 1.0, "linewidth": 0}
            if bars := panel.bars(method, failed):
                edges = [bars[0][0] - 0.5, *(place + 0.5 for place, _ in bars)]
                axes.stairs([height for _, height in bars], edges, fill=True, **look)
                keys[f"{printable(method)} {words} ({len(bars)})"] = Patch(**look)
    axes.axhline(0, color="0.2", linewidth=0.8)
    axes.set(xlim=(0.5, panel.width + 0.5), ylim=(-panel.limit, panel.limit))
    axes.set(xlabel=panel.x_label, ylabel=f"log₂ ratio of {panel.meaning}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return keys


def _boxes(axes: Axes, panel: Boxes, methods: Sequence[str]) -> Keys:
    colours = {method: style(methods.index(method)).colour for method in panel.methods}
    fills: Any = {m: {"edgecolor": c, "facecolor": (c, 2 * FAINT)} for m, c in colours.items()}
    for variation, group in panel.boxes.items():
        for method, box in group.items():
            look, (centre, width) = style(methods.index(method)), panel.place(variation, method)
            numbers = {"q1": box.first_quartile, "med": box.median, "q3": box.third_quartile}
            whiskers = {"whislo": box.low, "whishi": box.high, "fliers": box.outliers}
            line = {"color": look.colour}
            axes.bxp(
                [numbers | whiskers],
                [centre],
                widths=width,
                patch_artist=True,
                manage_ticks=False,
                boxprops=fills[method],
                medianprops={**line, "linewidth": 2, "solid_capstyle": "butt"},
                whiskerprops=line,
                capprops=line,
                flierprops={
                    "marker": look.marker,
                    "markeredgecolor": look.colour,
                    "markersize": 3.5,
                },
            )
    above: Any = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "bottom"}
    for centre, count_of_runs in panel.counts():
        axes.text(centre, 1.005, count_of_runs, fontsize="x-small", **above)
    axes.set(yscale="log", ylabel=panel.y_label, xlim=(-0.5, len(panel.boxes) - 0.5))
    ticks = ["\n".join(map(printable, lines)) for lines in panel.ticks()]
    axes.set_xticks(range(len(ticks)), ticks)
    # Its tick labels are Matplotlib's own mathematics, which the settings would show as source.
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
    axes.yaxis.set_minor_formatter(FuncFormatter(lambda y, _: _minor_label(axes, y)))
    axes.tick_params(axis="x", length=0)
    return {printable(method): Patch(**fill) for method, fill in fills.items()}


def _minor_label(axes: Axes, y: float) -> str:
    """A short axis needs some, but has room for all only if it is very short."""
    low, high = axes.get_ylim()
    has_room = high < 3 * low or (high < 15 * low and f"{y:e}"[0] in "2346")
    return f"{y:g}" if has_room else ""
