"""The specs in one line of a list, or in one word of a command."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cutebench.errors import LONGEST_NAME, InputError
from cutebench.problems.backends import BOTH
from cutebench.problems.collection.catalog import cutest_sizes
from cutebench.problems.collection.folders import at, is_file, is_folder, is_path_pattern, models
from cutebench.problems.collection.names import names
from cutebench.problems.collection.spelling import without_py
from cutebench.specs import MODEL_SUFFIX

LONGEST_LINE = 50_000  # characters: room for every name of the collection
FILE = re.compile(rf".+?(\.py|{MODEL_SUFFIX})(?=$|:)", re.IGNORECASE)
_QUOTED_PATH = r""""[^"]*(?:/|\.(?i:py|sif|mps|qps|nl)\b)[^"]*\""""
_TOKEN = re.compile(rf"""{_QUOTED_PATH}|[^\s,;"'“”‘’]+""")
_PLAIN_OPTION = r"\w+=\w+(?:\.\d+)?"
_PLAIN_SPEC = re.compile(
    rf"(?P<path>(?P<name>\d*[A-Za-z][\w-]*)(?:\.SIF)?)(?::{_PLAIN_OPTION}(?:,{_PLAIN_OPTION})*)?"
)
_OPTIONS = re.compile(r":(?![\\/])[^:=]+=.*")


def read_line(line: str, folder: Path) -> list[str]:
    """A list's own problem files are looked for beside it, in `folder`."""
    if len(line) > LONGEST_LINE:
        raise InputError(
            f"'{line[:40]}…' is {len(line):,} characters long, and so no list of problems."
        )
    path = _path(line.strip())
    is_one_path = (  # which may hold spaces and commas
        is_file(path, folder)
        or is_folder(path, folder)
        or (is_path_pattern(path) and at(path, folder))
    )
    specs = [line.strip()] if is_one_path else _specs(line)
    return [each for spec in specs for each in _located(spec, folder)]


def plain_names(folder: Path = Path()) -> Callable[[str], str | None]:
    """Gives the name in a spec that can only be the collection's, and None for any other text.

    A list may hold very many, so the folders are listed once, and no file is looked for.
    """
    taken: set[str] = set()
    for place in {folder, Path()}:
        with suppress(OSError):
            taken.update(each.name.lower() for each in place.iterdir())

    def name_in(text: str) -> str | None:
        found = len(text) <= LONGEST_NAME and _PLAIN_SPEC.fullmatch(text)
        return found["name"] if found and found["path"].lower() not in taken else None

    return name_in


def is_a_name(word: str) -> bool:
    return word.upper() in cutest_sizes() or word.upper() in names(BOTH)


def holds_models(path: str, folder: Path) -> bool:
    """Whether it is a folder or a pattern of paths. A problem's name comes before a folder's."""
    if is_folder(path, folder):
        return not is_a_name(path)
    return is_path_pattern(path) and not is_file(path, folder)


def in_collection(spec: str, folder: Path = Path()) -> str:
    """HS71.py stands for HS71, unless there is such a file or a function of it is named."""
    path = _path(spec)
    name, options = without_py(path), spec[len(path) :]
    is_own = name == path or re.match(":[^=]*(:|$)", options) or is_file(path, folder)
    return spec if is_own else name + options


def _path(spec: str) -> str:
    return file[0] if (file := FILE.match(spec)) else _OPTIONS.sub("", spec)


def _specs(line: str) -> list[str]:
    """Names may be parted by commas or spaces; a key=value belongs to the name before it."""
    specs: list[list[str]] = []
    for token in _TOKEN.findall(re.sub(r" ?([=:]) ?", r"\1", re.sub(r"\s+", " ", line))):
        token = token.strip('"')
        if re.fullmatch(r"[-+.\d]+", token) and token.strip("."):
            if token.isdigit() and specs and is_a_name(specs[-1][0].partition(":")[0]):
                raise InputError(f"'{token}' is a bare number. Write a size as NAME:N={token}.")
            raise InputError(
                f"'{token}' is a bare number, where a problem is due. A list holds only problems, "
                "so of a table save that column alone. `cutebench table` shows a table of runs."
            )
        if "=" not in token.partition(":")[0]:
            specs.append([token])
        elif specs:
            specs[-1].append(token)
        else:
            raise InputError(f"'{token}' has no problem name before it.")
    return [
        f"{name}{',' if '=' in name else ':'}{','.join(options)}" if options else name
        for name, *options in specs
    ]


def _located(spec: str, folder: Path) -> list[str]:
    path = _path(spec)
    options = spec[len(path) :]
    if holds_models(path, folder):
        return [each + options for each in models(path, folder)]
    if (named := in_collection(spec, folder)) != spec:
        return [named]
    beside = FILE.match(spec) and folder != Path() and is_file(str(folder / path), Path())
    if not beside or (path.upper().endswith(".SIF") and path[:-4].upper() in names("s2mpj")):
        return [spec]
    return [f"{folder / path}{options}"]
