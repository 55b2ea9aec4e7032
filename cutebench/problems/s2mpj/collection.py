"""S2MPJ's files inside the optiprofiler package, found without its slow import."""

import re
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, distribution, version
from pathlib import Path

from cutebench.problems.collection.header import Header, cutest_spelling, read_header

_DEFAULT = re.compile(r"if nargin *< *\d+:\s+v_\['([^']+)'\] *= *(int|float)\(([^)]+)\)")

# Left over from S2MPJ's forerunner: they need a library that is not shipped, or hold no problem.
_UNUSABLE = ("LEVYM", "LEVYMONT8C", "ZAMB211")


@cache
def folder() -> Path:
    source = "optiprofiler/problem_libs/s2mpj/src"
    return Path(str(distribution("optiprofiler").locate_file(source)))


def missing() -> str | None:
    try:
        found = (folder() / "s2mpjlib.py").is_file()
    except PackageNotFoundError:
        found = False
    return None if found else "it needs S2MPJ's files: pip install 'optiprofiler==2.0.*'."


@cache
def versions() -> dict[str, str]:
    return {library: version(library) for library in ("optiprofiler", "casadi")}


@cache
def files() -> dict[str, Path]:
    paths = sorted((folder() / "python_problems").glob("*.py"))
    return {cutest_spelling(path.stem): path for path in paths if path.stem not in _UNUSABLE}


@lru_cache(maxsize=64)
def header(file: Path) -> Header:
    """The parameters come in the order in which the problem's class takes them."""
    text = file.read_text(encoding="utf-8", errors="replace")
    defaults = {
        name: int(float(value)) if kind == "int" else float(value)
        for name, kind, value in _DEFAULT.findall(text)
    }
    return read_header(text, defaults)
