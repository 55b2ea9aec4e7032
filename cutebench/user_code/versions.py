"""Which version of a user's method runs: a digest of its files, and its repository's commit."""

import inspect
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from cutebench.digests import digest
from cutebench.user_code.ownership import is_installed, is_users

GIT_LIMIT = 20  # seconds
_SOURCES = (".py", ".jl")


def file_of(function: Any) -> Path | None:
    """Where it is defined, under any decorators and partials."""
    while isinstance(function := inspect.unwrap(function), partial):
        function = function.func
    with suppress(TypeError, OSError):
        path = Path(inspect.getfile(function if inspect.isroutine(function) else type(function)))
        return path.resolve() if path.is_file() else None
    return None


def users_files() -> set[Path]:
    """Of the modules that this process has imported."""
    return {Path(each.__file__ or "") for each in list(sys.modules.values()) if is_users(each)}


def digest_of_contents(files: Iterable[Path]) -> str:
    """It is the same wherever the files lie."""
    return digest(*sorted({digest(path.read_bytes()) for path in files if path.is_file()}))


def commit_of(file: Path) -> str | None:
    """With `-dirty` if a tracked file has changed, or the method has code that is not tracked."""
    if is_installed(file) or not any((folder / ".git").exists() for folder in file.parents):
        return None

    def git(*arguments: str) -> bytes:
        command = ["git", "--no-optional-locks", "-C", str(file.parent), *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=GIT_LIMIT).stdout

    in_package = file.with_name("__init__.py").is_file()
    with suppress(OSError, subprocess.SubprocessError):  # there is no git, or no commit yet
        commit = git("rev-parse", "--verify", "HEAD").decode().strip()
        dirty = (
            git("status", "--porcelain", "--untracked-files=no")
            or (file.suffix in _SOURCES and not git("ls-files", "--", f":(literal){file.name}"))
            or (in_package and git("ls-files", "--others", "--exclude-standard", "--", "*.py"))
        )
        return f"{commit}-dirty" if dirty else commit
    return None
