"""Whether and where CUTEst is installed."""

import os
import shutil
import sys
import tempfile
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

from cutebench.digests import digest_files
from cutebench.problems.collection.header import cutest_spelling

INSTALL_PAGE = "https://jfowkes.github.io/pycutest/_build/html/install.html"


@cache
def _locations() -> ModuleType:
    """pycutest's own search for CUTEst. Importing it raises where the search fails."""
    # Its import also wants a cache folder, and puts that on sys.path; neither is used here.
    with (
        patch.dict(os.environ, PYCUTEST_CACHE=tempfile.gettempdir()),
        patch.object(sys, "path", list(sys.path)),
    ):
        return import_module("pycutest.system_paths")


@cache
def missing() -> str | None:
    if sys.platform == "linux" and "MASTSIF" not in os.environ:  # spares a slow import
        return f"CUTEst is not set up (MASTSIF is not set). See {INSTALL_PAGE}"
    try:
        _locations()
    except Exception as error:
        return f"{error} See {INSTALL_PAGE}"
    return None if shutil.which("gfortran") else "gfortran is not on the PATH."


@cache
def versions() -> dict[str, str]:
    """CUTEst's library and decoder carry no version number that can be read, so digests serve."""
    return {
        "pycutest": version("pycutest"),
        "cutest": f"sha256:{digest_files([Path(_locations().get_cutest_path())])}",
        "sifdecode": f"sha256:{digest_files([Path(_locations().get_sifdecoder_path())])}",
    }


@cache
def files() -> dict[str, Path]:
    paths = sorted(Path(_locations().get_mastsif_path()).resolve().glob("*.SIF"))
    return {cutest_spelling(path.stem): path for path in paths}
