"""Finds an outside solver's program, and tells when it has changed."""

import os
import shutil
import sysconfig
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from cutebench.digests import digest
from cutebench.errors import InputError


def find(name: str) -> Path:
    """By path, on the PATH, or among the programs that pip has put beside cutebench."""
    places = os.pathsep.join([*os.get_exec_path(), sysconfig.get_path("scripts")])
    given = os.path.expanduser(name)  # noqa: PTH111 (Path would drop a leading ./)
    if found := shutil.which(given, path=places):
        return Path(found).absolute()
    if not Path(given).is_file():
        raise InputError(f"there is no program '{name}', by that path or on the PATH.")
    advice = "is not executable" if os.sep in given else f"is not on the PATH; write ./{name}"
    raise InputError(f"'{name}' {advice}.")


def identity(path: Path) -> str:
    status = path.stat()
    return _identity(path, status.st_size, status.st_ctime_ns)


@cache
def _identity(path: Path, *_: int) -> str:
    """A package's command is only a launcher, so the package's list of files counts too."""
    packages = [each.dist for each in entry_points(group="console_scripts", name=path.stem)]
    return digest(path.read_bytes(), *(each.read_text("RECORD") or "" for each in packages if each))
