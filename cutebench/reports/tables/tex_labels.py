"""Methods' names that a user gives as TeX, with `--label-tex`.

Such a label goes through a report as text, between two marks. The finished document then gets the
TeX in its place, for the given labels alone, so no other text can pass for TeX.
"""

import re
from collections.abc import Iterable

from cutebench.errors import InputError

OPENING, CLOSING = "⟦", "⟧"


def marked(tex: str) -> str:
    bare = re.sub(r"\\.", "", tex)
    while (simpler := re.sub(r"\{([^{}]*)\}", r"\1", bare)) != bare:
        bare = simpler
    if not tex.isprintable() or bare.count("$") % 2 or re.search(r"[{}%&#\\]", bare):
        raise InputError(
            f"--label-tex needs one line of TeX with its braces and $ in pairs, and with no bare "
            f"%, & or #, not '{tex}'. --label takes plain text."
        )
    return OPENING + tex + CLOSING


def source(label: str) -> str:
    return label[1:-1]


def as_printed(text: str) -> str:
    """With each label about as long as TeX will make it."""
    return re.sub(
        f"{OPENING}(.*?){CLOSING}",
        lambda found: re.sub(r"[${}^_]", "", re.sub(r"\\[a-zA-Z]+", "M", found[1])),
        text,
    )


def split(text: str, labels: Iterable[str]) -> list[str]:
    """Plain text and labels in turn."""
    pattern = "|".join(map(re.escape, labels))
    return re.split(f"({pattern})", text) if pattern else [text]


def with_source(text: str, labels: Iterable[str]) -> str:
    """For plain text, where a label can only be shown as it was typed."""
    pieces = split(text, labels)
    pieces[1::2] = map(source, pieces[1::2])
    return "".join(pieces)
