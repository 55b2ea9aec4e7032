"""Line styles that stay apart in greyscale and to colour-blind readers."""

from dataclasses import dataclass

FAINT = 0.14  # the opacity of a band
BAR = 0.55  # and of a bar that stands for one

# Okabe and Ito's palette, without the yellow that fades on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (2.5, 2.5))
_MARKERS = (  # in Matplotlib, and in pgfplots
    ("o", "o"),
    ("s", "square"),
    ("^", "triangle"),
    ("D", "diamond"),
    ("x", "x"),
    ("+", "+"),
    ("p", "pentagon"),
    ("*", "star"),
)


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: tuple[float, ...]
    marker: str
    pgf_marker: str


def style(index: int) -> Style:
    """The lists' lengths share no factor, so dashes and marker alone tell 40 lines apart."""
    return Style(
        _COLOURS[index % len(_COLOURS)],
        _DASHES[index % len(_DASHES)],
        *_MARKERS[index % len(_MARKERS)],
    )


def power_of_two(x: float, _: object = None) -> str:
    """As a tick's label."""
    return f"{x:.12g}" if x >= 1 else f"1/{1 / x:.12g}"
