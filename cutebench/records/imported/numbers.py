"""Numbers, as programs and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

from cutebench.errors import InputError

_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or a little over one?
_ABSENT = re.compile(r"[-–—*?.]*|\[ *\]|#?n/?a|null|none|missing|nothing", re.IGNORECASE)
_WRAPPING = re.compile(r"(?:[A-Za-z][\w.]*)?[\[({]|[\])}]")  # as in np.float64(1.0) or Float64[1.0]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these numbers show beyond doubt, or None."""
    marks = {
        found[1]
        for cell in cells
        if not _GROUPED.fullmatch(cell)
        and (found := re.search(r"([.,])\d+(?:[eEdD][-+]?\d+)?$", cell))
        and cell.count(found[1]) == 1
    }
    return marks.pop() if len(marks) == 1 else None


def is_absent(text: str) -> bool:
    return bool(_ABSENT.fullmatch(text))


def read_number(name: str, text: str, mark: str | None) -> float | None:
    """None for one that is absent or not finite. `mark` is the decimal one, if it is known."""
    if is_absent(text):
        return None
    plain = _respelled(re.sub(r"[\s'’]", "", text))
    if mark is None and _GROUPED.fullmatch(plain):
        raise InputError(
            f"{name} is '{text}', whose mark may be decimal or for thousands. "
            "Write it with neither, or with more or fewer decimals."
        )
    grouping = {".": ",", ",": ".", None: ""}[mark]
    if grouping and re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}\d*)?", plain):
        plain = plain.replace(grouping, "")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        raise InputError(f"{name} is '{text}', which is not a number.") from None
    return value if math.isfinite(value) else None


def are_numbers(cells: Iterable[str], mark: str | None) -> bool:
    try:
        return bool({read_number("", cell, mark) for cell in cells} - {None})
    except InputError:
        return False


def read_point(text: str, mark: str | None) -> list[float] | None:
    """Numbers apart by commas, semicolons or spaces, in any brackets. An absent one is NaN."""
    if ".." in text or "…" in text:
        raise InputError("x has been shortened with dots. Write all of its numbers.")
    bare = _WRAPPING.sub(" ", text).strip()
    if is_absent(bare):
        return None
    decimal_commas = mark == "," and "." not in bare
    point = []
    for each in re.split(r",?[\s;]+" if decimal_commas else r"\s*[,;]\s*|\s+", bare.rstrip(",; ")):
        try:
            absent = each and is_absent(each)
            point.append(math.nan if absent else float(_respelled(each).replace(",", ".")))
        except ValueError:
            raise InputError(f"x holds '{each}', which is not a number.") from None
    return point


def _respelled(text: str) -> str:
    """Without Fortran's exponent, or a typographer's minus."""
    return re.sub(r"(?<=[\d.,])[dD](?=[-+]?\d)", "e", text.replace("−", "-"))
