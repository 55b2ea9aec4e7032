"""What `--problems` takes: list files, specs and patterns."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from cutebench.errors import InputError, unknown
from cutebench.problems.collection.names import UnknownProblem, explain, names
from cutebench.problems.collection.spelling import is_pattern, matches
from cutebench.problems.loading import resolve
from cutebench.specs import Spec
from cutebench.text import read_text

LONGEST_LINE = 50_000  # characters: room for every name of the collection
_PACKAGE = Path(__file__).parents[2]
_HEADER_WORDS = {"problem", "problems", "name", "names", "spec", "specs", "cutest", "sif", "list"}
_QUOTED_PATH = r""""[^"]*\.(?i:py|sif|mps|qps|nl)\b[^"]*\""""
_TOKEN = re.compile(rf"""{_QUOTED_PATH}|[^\s,;"'“”‘’]+""")
_FILE = re.compile(r".+?\.(py|sif|mps|qps|nl)(?=$|:)", re.IGNORECASE)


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
) -> list[Any]:
    """The problems that the arguments name, each once, in order, as the resolver gives them."""
    chosen: dict[str, Any] = {}
    missing: dict[str, str] = {}  # each unknown name, and where it first stands
    for argument in arguments:
        named = False
        for place, text in _expanded(argument, backend):
            named = True
            try:
                problem = resolver(text, backend)
                chosen.setdefault(problem.spec, problem)
            except UnknownProblem as error:
                missing.setdefault(error.name, place)
            except InputError as error:
                raise InputError(f"{place}{error}") from error
        if not named:
            raise InputError(f"'{list_file(argument) or argument}' names no problems.")
    if missing:
        report = explain(list(missing), backend)
        if skip_missing and chosen:
            warnings.warn(f"left out {report}", stacklevel=2)
        else:
            place = "" if missing.keys() - {(first := next(iter(missing)))} else missing[first]
            raise InputError(place + report + " --skip-missing runs the rest." * bool(chosen))
    return list(chosen.values())


def _expanded(argument: str, backend: str) -> Iterator[tuple[str, str]]:
    for place, spec in written(argument):
        try:
            yield from ((place, text) for text in _expand(spec, backend))
        except InputError as error:
            raise InputError(f"{place}{error}") from error


def written(argument: str) -> Iterator[tuple[str, str]]:
    """Each spec or pattern, after the words that say where it stands."""
    path, started = list_file(argument), False
    if not path:
        yield from (("", text) for text in _read_line(argument, Path()))
        return
    for number, whole in enumerate(read_text(path).split("\n"), start=1):
        line = whole.partition("#")[0].replace("\ufeff", "").replace("\u200b", "")
        words = re.findall(r"[^\W_]+", line.lower())
        if not started and set(words) <= _HEADER_WORDS and "*" not in line:
            continue
        started, place = True, f"{path}, line {number}: "
        try:
            yield from ((place, text) for text in _read_line(line, path.parent))
        except InputError as error:
            raise InputError(f"{place}{error}") from error


def list_file(argument: str) -> Path | None:
    path = Path(argument).expanduser()
    if _FILE.match(argument) or "=" in path.name:
        return None
    if path.exists() and not path.is_dir():
        return path
    if shipped := shipped_lists().get(argument.lower()):
        return shipped
    if path.suffix or path.name != argument or f"{argument.lower()}.txt" in shipped_lists():
        raise unknown("list", argument, shipped_lists(), "No file has that path either.")
    return None


def _read_line(line: str, folder: Path) -> list[str]:
    if len(line) > LONGEST_LINE:
        raise InputError(
            f"'{line[:40]}…' is {len(line):,} characters long, and so no list of problems."
        )
    return [_located(spec, folder) for spec in _specs(line)]


def _specs(line: str) -> list[str]:
    """Names may be parted by commas or spaces; a key=value belongs to the name before it."""
    if (file := _FILE.match(line)) and Path(file[0]).is_file():  # its path may hold spaces
        return [line.strip()]
    specs: list[list[str]] = []
    for token in _TOKEN.findall(re.sub(r" ?([=:]) ?", r"\1", re.sub(r"\s+", " ", line))):
        token = token.strip('"')
        if re.fullmatch(r"[-+.\d]+", token):
            raise InputError(f"'{token}' is a bare number. Write a size as NAME:N={token}.")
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


def _located(spec: str, folder: Path) -> str:
    """A list's own problem files are looked for beside it."""
    file = _FILE.match(spec)
    if not file or folder == Path() or not (folder / file[0]).is_file():
        return spec
    is_bare_sif = file[1].lower() == "sif" and Path(file[0]).name == file[0]
    if is_bare_sif and file[0][:-4].upper() in names("s2mpj"):
        return spec
    return f"{folder / file[0]}{spec[file.end() :]}"


def _expand(text: str, backend: str) -> Iterator[str]:
    spec = Spec.parse(text)
    if _FILE.match(text) or not is_pattern(spec.name):
        yield text
        return
    found = matching(spec.name, backend)
    if not found:
        raise InputError(f"no problem matches '{spec.name}'. `cutebench problems` lists them.")
    for name in found:
        yield str(Spec(name, spec.options))


def matching(pattern: str, backend: str) -> list[str]:
    return sorted(name for name in set(names(backend).values()) if matches(name, pattern))
