"""What `--problems` takes: list files, specs, folders and patterns."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from cutebench.errors import InputError, first_few, unknown
from cutebench.problems.collection.folders import absent
from cutebench.problems.collection.formats import described, refuse_if_unread
from cutebench.problems.collection.lines import (
    FILE,
    holds_models,
    is_a_name,
    plain_names,
    read_line,
)
from cutebench.problems.collection.names import UnknownProblem, explain, names
from cutebench.problems.collection.sizing import Sizing
from cutebench.problems.collection.spelling import is_pattern, matches
from cutebench.problems.loading import resolve
from cutebench.specs import Spec
from cutebench.text import read_text

MOST_LISTED = 100_000  # lines of a list, and problems in it
LARGEST_LIST = 10 * 2**20  # bytes
MOST_SKIPPED_NAMED = 200
MOST_FAULTS = 50  # other than unknown names; then the rest of a list is not checked
_Filter = Callable[[Collection[str]], Collection[str]]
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
    may_fail: _Filter = lambda faulty: (),
) -> list[Any]:
    """The problems that the arguments name, each once, in order, as the resolver gives them.

    `may_fail` is given the faulty ones, and returns those to leave out in silence.
    """
    chosen: dict[str, Any] = {}
    unknown_names: list[tuple[str, str, str]] = []  # each text, its place, and the name in it
    errors: dict[str, str] = {}  # the fault of each text
    known, name_in = names(backend), plain_names()
    listed = [each for word in arguments for each in _expanded(word, backend).items()]
    with Sizing(sizes, backend) as sizing:
        for done, (text, place) in enumerate(listed):
            if len(errors) == MOST_FAULTS:
                if faults := _faults(errors, may_fail):
                    rest = f"The last {len(listed) - done:,} of the problems were not checked."
                    raise InputError(f"{faults}\n{rest}")
                errors.clear()
            if (name := name_in(text)) and name.upper() not in known:
                unknown_names.append((text, place, name))
                continue
            try:
                problem = resolver(text, backend)
                if (pinned := sizing.pinned(problem.spec)) != problem.spec:
                    problem = resolver(pinned, backend)
                chosen.setdefault(problem.spec, problem)
            except UnknownProblem as error:
                unknown_names.append((text, place, error.name))
            except InputError as error:
                errors.setdefault(text, f"{place}{error}")
    if errors and (faults := _faults(errors, may_fail)):
        raise InputError(faults)
    left_out = may_fail([text for text, _, _ in unknown_names]) if unknown_names else ()
    missing: dict[str, str] = {}  # each unknown name, and where it first stands
    for text, place, name in unknown_names:
        if text not in left_out:
            missing.setdefault(name, place)
    if missing:
        if skip_missing and chosen:
            report = explain(list(missing), backend, MOST_SKIPPED_NAMED)
            warnings.warn(f"left out {report}", stacklevel=2)
        else:
            report = explain(list(missing), backend)
            place = "" if missing.keys() - {(first := next(iter(missing)))} else missing[first]
            raise InputError(place + report + (" --skip-missing runs the rest." if chosen else ""))
    return list(chosen.values())


def _faults(errors: dict[str, str], may_fail: _Filter) -> str:
    left_out = may_fail(errors)
    faults = (fault for text, fault in errors.items() if text not in left_out)
    return first_few(list(dict.fromkeys(faults)))


def _expanded(argument: str, backend: str) -> dict[str, str]:
    """Each spec, with the words that say where it first stands."""
    places: dict[str, str] = {}
    name_in = plain_names()
    for place, spec in written(argument):
        try:
            for text in [spec] if name_in(spec) else _expand(spec, backend):
                places.setdefault(text, place)
        except InputError as error:
            raise InputError(f"{place}{error}") from error
        _check_count(len(places), place)
    if not places:
        raise InputError(f"'{list_file(argument) or argument}' names no problems.")
    return places


def _check_count(problems: int, place: str) -> None:
    if problems > MOST_LISTED:
        raise InputError(f"{place}the list passes the limit of {MOST_LISTED:,} problems.")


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
    text = read_text(path, LARGEST_LIST).rstrip()
    if (length := text.count("\n") + 1) > MOST_LISTED:
        raise InputError(
            f"{path} has {length:,} lines, and the limit of a list is {MOST_LISTED:,}."
        )
    seen: set[str] = set()
    count, name_in = 0, plain_names(path.parent)
    for number, whole in enumerate(text.split("\n"), start=1):
        line = whole.partition("#")[0].replace("\ufeff", "").replace("\u200b", "")
        if line in seen or (not seen and _is_header(line)):
            continue
        seen.add(line)
        place = f"{path}, line {number}: "
        try:
            specs = [line.strip()] if name_in(line.strip()) else read_line(line, path.parent)
        except InputError as error:
            raise InputError(f"{place}{error}") from error
        _check_count(count := count + len(specs), place)
        yield from ((place, spec) for spec in specs)


def _is_header(line: str) -> bool:
    return set(re.findall(r"[^\W_]+", line.lower())) <= _HEADER_WORDS and "*" not in line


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
    if not is_pattern(spec.name) or FILE.match(text):
        yield text
        return
    found = matching(spec.name, backend)
    if not found:
        raise InputError(f"no problem matches '{spec.name}'. `cutebench problems` lists them.")
    for name in found:
        yield str(Spec(name, spec.options))


def matching(pattern: str, backend: str) -> list[str]:
    return sorted(name for name in set(names(backend).values()) if matches(name, pattern))
