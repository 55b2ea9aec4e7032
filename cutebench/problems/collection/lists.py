"""What `--problems` takes: list files, specs, folders and patterns."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from cutebench.errors import InputError, unknown
from cutebench.problems.collection.folders import absent
from cutebench.problems.collection.formats import described, refuse_if_unread
from cutebench.problems.collection.lines import FILE, holds_models, is_a_name, read_line
from cutebench.problems.collection.names import UnknownProblem, explain, names
from cutebench.problems.collection.sizing import Sizing
from cutebench.problems.collection.spelling import is_pattern, matches
from cutebench.problems.loading import resolve
from cutebench.specs import Spec
from cutebench.text import read_text

_PACKAGE = Path(__file__).parents[2]
_HEADER_WORDS = {"problem", "problems", "name", "names", "spec", "specs", "cutest", "sif", "list"}


def shipped_lists() -> dict[str, Path]:
    """They are inside the package in a wheel, and beside it in a checkout."""
    inside = _PACKAGE / "problem_lists"
    folder = inside if inside.is_dir() else _PACKAGE.parent / "problem_lists"
    return {path.name: path for path in sorted(folder.glob("*.txt"))}


def select(
    arguments: Iterable[str],
    backend: str,
    resolver: Callable[[str, str], Any] = resolve,
    skip_missing: bool = False,
    sizes: str | None = None,
    may_fail: Callable[[str], bool] = lambda text: False,
) -> list[Any]:
    """The problems that the arguments name, each once, in order, as the resolver gives them.

    A faulty one is left out in silence if it `may_fail`.
    """
    chosen: dict[str, Any] = {}
    missing: dict[str, str] = {}  # each unknown name, and where it first stands
    with Sizing(sizes, backend) as sizing:
        for place, text in (each for word in arguments for each in _expanded(word, backend)):
            try:
                problem = resolver(text, backend)
                if (pinned := sizing.pinned(problem.spec)) != problem.spec:
                    problem = resolver(pinned, backend)
                chosen.setdefault(problem.spec, problem)
            except InputError as error:
                if may_fail(text):
                    continue
                if not isinstance(error, UnknownProblem):
                    raise InputError(f"{place}{error}") from error
                missing.setdefault(error.name, place)
    if missing:
        report = explain(list(missing), backend)
        if skip_missing and chosen:
            warnings.warn(f"left out {report}", stacklevel=2)
        else:
            place = "" if missing.keys() - {(first := next(iter(missing)))} else missing[first]
            raise InputError(place + report + (" --skip-missing runs the rest." if chosen else ""))
    return list(chosen.values())


def _expanded(argument: str, backend: str) -> Iterator[tuple[str, str]]:
    place = None
    for place, spec in written(argument):
        try:
            yield from ((place, text) for text in _expand(spec, backend))
        except InputError as error:
            raise InputError(f"{place}{error}") from error
    if place is None:
        raise InputError(f"'{list_file(argument) or argument}' names no problems.")


def written(argument: str) -> Iterator[tuple[str, str]]:
    """Each spec or pattern of names, after the words that say where it stands."""
    path = list_file(argument)
    if not path:
        return (("", text) for text in read_line(argument, Path()))
    if described(path) and not _names_problems(path):
        refuse_if_unread(path)
    return _lines(path)


def _names_problems(path: Path) -> bool:
    """A list may have any name, such as that of another format."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        specs = [spec for _, spec in islice(_lines(path), 50)]
        words = [Spec.parse(spec).name for spec in specs if not FILE.match(spec)]
        unknown = [word for word in words if not (is_pattern(word) or is_a_name(word))]
        return 2 * len(unknown) < len(specs)
    return False


def _lines(path: Path) -> Iterator[tuple[str, str]]:
    started = False
    for number, whole in enumerate(read_text(path).split("\n"), start=1):
        line = whole.partition("#")[0].replace("\ufeff", "").replace("\u200b", "")
        words = re.findall(r"[^\W_]+", line.lower())
        if not started and set(words) <= _HEADER_WORDS and "*" not in line:
            continue
        started, place = True, f"{path}, line {number}: "
        try:
            yield from ((place, text) for text in read_line(line, path.parent))
        except InputError as error:
            raise InputError(f"{place}{error}") from error


def list_file(argument: str) -> Path | None:
    path = Path(argument).expanduser()
    if FILE.match(argument) or "=" in path.name:
        return None
    if path.exists() and not path.is_dir():
        return path
    if shipped := shipped_lists().get(argument.lower()):
        return shipped
    if holds_models(argument, Path()):
        return None
    refuse_if_unread(path)
    if path.name != argument and path.suffix != ".txt":
        raise absent(path)
    if path.suffix or f"{argument.lower()}.txt" in shipped_lists():
        raise unknown("list", argument, shipped_lists(), "No file has that path either.")
    return None


def _expand(text: str, backend: str) -> Iterator[str]:
    spec = Spec.parse(text)
    if FILE.match(text) or not is_pattern(spec.name):
        yield text
        return
    found = matching(spec.name, backend)
    if not found:
        raise InputError(f"no problem matches '{spec.name}'. `cutebench problems` lists them.")
    for name in found:
        yield str(Spec(name, spec.options))


def matching(pattern: str, backend: str) -> list[str]:
    return sorted(name for name in set(names(backend).values()) if matches(name, pattern))
