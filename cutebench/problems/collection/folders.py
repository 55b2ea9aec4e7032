"""The models in a folder, or at the paths that fit a pattern."""

# Path would drop the ./ that a shell keeps, and raises on a word that is too long for a name.
# ruff: noqa: PTH111, PTH112, PTH113, PTH117, PTH118, PTH120, PTH207

import glob
import os
import re
import warnings
from difflib import get_close_matches
from pathlib import Path

from cutebench.errors import InputError
from cutebench.problems.collection.formats import described
from cutebench.problems.collection.spelling import is_pattern
from cutebench.specs import PACKED, model_format
from cutebench.text import read_bytes

MOST_NAMED = 5


def is_path_pattern(text: str) -> bool:
    """As opposed to a pattern of the collection's names, which have no dots or slashes."""
    return is_pattern(text) and any(mark in text for mark in (".", "/", os.sep))


def is_file(place: str, folder: Path) -> bool:
    return any(
        os.path.isfile(start + os.path.expanduser(place)) for start in _starts(place, folder)
    )


def is_folder(place: str, folder: Path) -> bool:
    paths = (start + os.path.expanduser(place) for start in _starts(place, folder))
    return bool(place) and any(map(os.path.isdir, paths))


def _starts(place: str, folder: Path) -> list[str]:
    """A relative place is looked for in `folder` first."""
    is_relative = folder != Path() and not os.path.isabs(os.path.expanduser(place))
    return [os.path.join(folder, ""), ""] if is_relative else [""]


def at(place: str, folder: Path) -> list[str]:
    """What a folder holds, however it is spelt; or what a pattern matches, as a shell spells it."""
    for start in _starts(place, folder):
        path = os.path.expanduser(place)
        if os.path.isdir(start + path):
            inside = glob.glob(os.path.join(glob.escape(start + path), "*"))
            return sorted(str(Path(each)) for each in inside)
        if found := glob.glob(glob.escape(start) + path, recursive=True):
            return sorted(found)
    return []


def models(place: str, folder: Path) -> list[str]:
    """Whatever else there looks like a model is named in a warning."""
    found = at(place, folder)
    own = place.lower().endswith(".py")
    taken = {p: None for p in found if (own or model_format(p)) and os.path.isfile(p)}
    left_out = {
        path: reason for path in found if (reason := _reason(path, taken, "**" not in place))
    }
    listed = "; ".join([f"{path} {why}" for path, why in left_out.items()][:MOST_NAMED])
    listed += f"; and {len(left_out) - MOST_NAMED} more" if len(left_out) > MOST_NAMED else ""
    if not taken:
        fault = (
            f"the folder {place} holds no" if is_folder(place, folder) else f"'{place}' matches no"
        )
        raise InputError(f"{fault} .mps, .qps, .SIF or .nl file{': ' if listed else ''}{listed}.")
    if left_out:
        warnings.warn(f"left out of {place}: {listed}.", stacklevel=2)
    # A bare HS6.SIF would be the collection's.
    return [
        f"./{path}" if model_format(path) == "sif" and not os.path.dirname(path) else path
        for path in taken
        if path not in left_out
    ]


def absent(path: Path) -> InputError:
    """The error for a path that leads nowhere, with the nearest of the names beside it."""
    beside = [Path(each).name for each in at(str(path.parent), Path())]
    near = [
        f" Did you mean {path.parent / each}?" for each in get_close_matches(path.name, beside, 1)
    ]
    return InputError(f"there is no file or folder {path}.{''.join(near)}")


def _reason(path: str, taken: dict[str, None], shallow: bool) -> str | None:
    """Why something that may be a model is not run. Notes and the like need no reason."""
    if os.path.isdir(path):
        inside = glob.iglob(os.path.join(glob.escape(path), "*"))
        holds_models = shallow and any(map(model_format, inside))
        return "is a folder, which the pattern 'FOLDER/**' would enter" if holds_models else None
    if model_format(path) and not os.path.isfile(path):
        return "is a link to a file that is not there"
    if path in taken:
        plain = re.sub(f"(?i){PACKED}$", "", path)
        is_copy = plain != path and plain in taken and _same_content(path, plain)
        return "is there unpacked too" if is_copy else None
    found = described(Path(path))
    return found and f"is {found[0]} ({found[1].removesuffix('.')})"


def _same_content(packed: str, plain: str) -> bool:
    try:
        return read_bytes(Path(packed)) == read_bytes(Path(plain))
    except InputError:  # loading it will say why
        return False
