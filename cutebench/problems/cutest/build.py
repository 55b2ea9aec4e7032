"""Has pycutest compile a problem, and imports the result.

pycutest changes the working directory and trusts any folder in its cache, finished or not. So it
runs in a process and a folder of its own, and only a finished build enters cutebench's cache.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from functools import cache as once
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.problems import cache
from cutebench.problems.cutest.installation import versions
from cutebench.problems.cutest.sif import with_parameters

_COMPILE = "import pycutest; pycutest.import_problem('PROBLEM')"


def compiled_module(
    file: Path, parameters: Mapping[str, int | float]
) -> tuple[ModuleType, dict[str, Any]]:
    """The problem's extension module, and what its set-up reports."""
    text = with_parameters(file, parameters)
    key = digest(text, repr(versions()), sys.version, np.__version__)
    return _import(cache.entry(f"pycutest/{file.stem}-{key}", lambda to: _compile(text, to)))


def _compile(text: str, folder: Path) -> None:
    work = folder / "work"
    work.mkdir()
    (work / "PROBLEM.SIF").write_text(text, encoding="latin-1")
    done = subprocess.run(
        [sys.executable, "-c", _COMPILE],
        cwd=work,
        env={**os.environ, "MASTSIF": str(work), "PYCUTEST_CACHE": str(work)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        said = [*done.stdout.splitlines()[-8:], *done.stderr.splitlines()[-1:]]
        raise InputError(f"CUTEst could not build it: {' '.join(' '.join(said).split())}")
    built = work / "pycutest_cache_holder" / "PROBLEM"
    for part in [built / "__init__.py", built / "OUTSDIF.d", *built.glob("_pycutestitf*")]:
        part.rename(folder / part.name)
    shutil.rmtree(work)


@once  # an extension module cannot be unloaded, and is set up only once
def _import(folder: Path) -> tuple[ModuleType, dict[str, Any]]:
    name = f"_cutebench_cutest_{digest(str(folder))}"
    spec = spec_from_file_location(name, folder / "__init__.py")
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module, module.setup()
