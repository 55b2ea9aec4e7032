"""Whose code a file or a module is: the user's, an installed package's, or a known library's."""

import site
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

LIBRARIES = ("numpy", "scipy", "casadi", "qdldl", "piqp")  # whose versions every record holds
_CUTEBENCH = Path(__file__).resolve().parents[1]
_C_RUNTIME = ("libc", "libdl", "libm", "libpthread", "librt", "libutil", "libgcc_s", "libstdc++")
_SITE_NAMES = {"site-packages", "dist-packages"}


def site_folders() -> list[Path]:
    """Where packages are installed, including the folders of other environments on `sys.path`."""
    return _site_folders(tuple(map(str, sys.path)))


@cache
def _site_folders(search_path: tuple[str, ...]) -> list[Path]:
    listed = [each for each in search_path if Path(each).name in _SITE_NAMES]
    listed += [*map(sysconfig.get_path, ("purelib", "platlib")), *site.getsitepackages()]
    listed.append(site.getusersitepackages())
    prefixes = sys.prefix, sys.base_prefix  # Windows lists these too
    return [Path(each).resolve() for each in listed if each not in prefixes]


@cache
def _standard_folders() -> list[Path]:
    extensions = sysconfig.get_config_var("DESTSHARED"), Path(sys.base_exec_prefix, "DLLs")
    return [Path(each).resolve() for each in (sysconfig.get_path("stdlib"), *extensions) if each]


def within_site(path: Path) -> Path | None:
    """The path relative to the folder of installed packages that holds it."""
    return next((path.relative_to(s) for s in site_folders() if path.is_relative_to(s)), None)


def _installed_as(path: Path) -> Path | None:
    """The same for any installation: also another environment's, or `pip install --target`."""
    if inside := within_site(path):
        return inside
    for folder in path.parents:
        if folder.name in _SITE_NAMES:
            return path.relative_to(folder)
    with suppress(OSError, StopIteration):
        root = next(each for each in path.parents if not (each / "__init__.py").is_file())
        if (inside := path.relative_to(root)).as_posix() in _recorded_files(root):
            return inside
    return None


@cache
def _recorded_files(folder: Path) -> set[str]:
    """Those that pip has put there."""
    lines: list[str] = []
    with suppress(OSError, ValueError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines += record.read_text("utf-8").splitlines()
    return {line.partition(",")[0] for line in lines}


@cache
def is_installed(file: Path | str) -> bool:
    path, folders = Path(file).resolve(), (*_standard_folders(), _CUTEBENCH)
    known = _SITE_NAMES & set(path.parts) or any(map(path.is_relative_to, folders))
    return bool(known or _installed_as(path))


def is_known_library(path: Path) -> bool:
    """Whether the versions in every record already identify this file, so it needs no digest."""
    if path.is_relative_to(_CUTEBENCH) or not path.is_file():
        return True
    if inside := _installed_as(path):
        return inside.parts[0].partition(".")[0] in LIBRARIES
    compiled_problem = path.name.startswith("_pycutestitf")
    return is_installed(path) or compiled_problem or path.name.partition(".")[0] in _C_RUNTIME


def _file(module: Any) -> str | None:
    file = vars(module).get("__file__") if issubclass(type(module), ModuleType) else None
    if not isinstance(file, str) or module.__name__ == "__main__":
        return None
    return file if sys.modules.get(module.__name__) is module else None


def is_users(module: Any) -> bool:
    """Whether it is a module that is not installed. The running script does not count."""
    return (file := _file(module)) is not None and not is_installed(file)


@cache
def is_users_name(name: str | None) -> bool:
    """Whether code that runs under this `__name__` is the user's own."""
    return name == "__main__" or name not in sys.modules or is_users(sys.modules[name])


def installed_package(module_name: Any) -> str:
    """The top-level package of an installed module, or "" for known libraries and users' code."""
    loaded = isinstance(module_name, str) and module_name in sys.modules
    return _installed_package(module_name) if loaded else ""


@cache
def _installed_package(name: str) -> str:
    file = _file(sys.modules[name])
    other = file and is_installed(file) and not is_known_library(Path(file).resolve())
    return name.partition(".")[0] if other else ""
