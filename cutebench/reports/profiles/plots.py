"""Profiles as pictures: PDF, SVG and PNG by Matplotlib, and pgfplots source."""

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cutebench.reports.profiles.curves import Profile
from cutebench.reports.profiles.styles import style
from cutebench.reports.tables.formats import printable
from cutebench.reports.tables.latex import latex_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS_EACH = 5
PANELS_ACROSS = 3
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def _marker_places(profile: Profile, method: str) -> list[tuple[float, float]]:
    """Evenly along the axis, and staggered so that curves that coincide all show."""
    offset = (list(profile.values).index(method) + 0.5) / len(profile.values)
    span = profile.right / profile.left
    places = (profile.left * span ** ((k + offset) / MARKERS_EACH) for k in range(MARKERS_EACH))
    return [(x, profile.share(method, x)) for x in places]


def _y_label(profile: Profile) -> str:
    return f"share of the {profile.problems} problems"


def as_picture(profiles: Sequence[Profile], methods: Sequence[str], kind: str) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across = min(len(profiles), PANELS_ACROSS)
    down = math.ceil(len(profiles) / across)
    size = (6.4, 4.2) if len(profiles) == 1 else (4.6 * across, 3.4 * down)
    picture = io.BytesIO()
    # Type 42 fonts are what publishers ask for; the salt makes the same data give the same file.
    with rc_context({"text.parse_math": False, "pdf.fonttype": 42, "svg.hashsalt": "cutebench"}):
        figure = Figure(figsize=size, layout="constrained")
        for number, profile in enumerate(profiles, start=1):
            _draw(figure.add_subplot(down, across, number), profile, methods)
        figure.savefig(
            picture, format=kind, dpi=200 if len(profiles) == 1 else 110, metadata=_UNDATED[kind]
        )
    return picture.getvalue()


def _draw(axes: "Axes", profile: Profile, methods: Sequence[str]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.ticker import FuncFormatter, NullLocator

    handles = []
    for method in profile.values:
        look = style(methods.index(method))
        line = {"color": look.colour, "linestyle": (0, look.dashes), "linewidth": 1.4}
        marks = {
            "color": look.colour,
            "marker": look.marker,
            "fillstyle": "none",
            "markersize": 5.5,
        }
        axes.step(*zip(*profile.corners(method), strict=True), where="post", **line)  # type: ignore[arg-type]
        axes.plot(*zip(*_marker_places(profile, method), strict=True), linestyle="none", **marks)  # type: ignore[arg-type]
        handles.append(Line2D([], [], **(line | marks)))  # type: ignore[arg-type]
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x:.12g}" if x >= 1 else f"1/{1 / x:.12g}")
    )
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlim=(profile.left, profile.right), ylim=(-0.01, 1.02))
    axes.set(xlabel=profile.x_label, ylabel=_y_label(profile))
    axes.grid(color="0.9")
    labels = [printable(method) for method in profile.values]
    axes.legend(
        handles, labels, loc="best", fontsize="small", handlelength=3.5, ncols=1 + (len(labels) > 6)
    )


def as_pgfplots(profiles: Sequence[Profile], methods: Sequence[str]) -> str:
    pictures = [_tikzpicture(profile, methods) for profile in profiles]
    return "\n\n".join(["% Needs \\usepackage{pgfplots}", *pictures]) + "\n"


def _tikzpicture(profile: Profile, methods: Sequence[str]) -> str:
    def coordinates(points: list[tuple[float, float]]) -> str:
        return "coordinates {" + " ".join(f"({x:.6g},{y:.5f})" for x, y in points) + "};"

    lines = [
        r"\begin{tikzpicture}",
        r"\begin{axis}[width=0.9\linewidth, height=0.6\linewidth, xmode=log, log basis x=2,",
        f"  xmin={profile.left:.6g}, xmax={profile.right:.6g}, ymin=0, ymax=1.02, grid=major,",
        f"  xlabel={{{latex_text(profile.x_label)}}}, ylabel={{{_y_label(profile)}}},",
        r"  legend pos=south east, legend cell align=left, legend style={font=\footnotesize}]",
    ]
    for method in profile.values:
        index = methods.index(method)
        look = style(index)
        red, green, blue = bytes.fromhex(look.colour[1:])
        colour = f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"
        pattern = " ".join(
            f"{('on', 'off')[k % 2]} {length}pt" for k, length in enumerate(look.dashes)
        )
        line = f"{colour}, thick, " + (f"dash pattern={pattern}" if pattern else "solid")
        marks = f"mark={look.pgf_marker}, mark options=solid"
        lines += [
            f"\\addplot[forget plot, const plot, {line}] {coordinates(profile.corners(method))}",
            f"\\addplot[forget plot, only marks, {colour}, {marks}] "
            + coordinates(_marker_places(profile, method)),
            f"\\addlegendimage{{{line}, {marks}}}\\addlegendentry{{{latex_text(method)}}}",
        ]
    return "\n".join([*lines, r"\end{axis}", r"\end{tikzpicture}"])
