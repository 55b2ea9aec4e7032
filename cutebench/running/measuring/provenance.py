"""What a record says about the code and the machine that made it."""

import os
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from cutebench import __version__
from cutebench.digests import digest, digest_files
from cutebench.problems.backends import BACKENDS, get_backend
from cutebench.user_code.ownership import LIBRARIES

_PACKAGE = Path(__file__).parents[2]
_DECIDING = (
    "problems",
    "numerics",
    "methods",
    "judging",
    "scoring",
    "running",
    "user_code",
)  # the parts that can change a result


@cache
def versions(backend: str) -> dict[str, str]:
    """Of what loads and judges every run. A method's own packages come on top."""
    return {
        "cutebench": __version__,
        "python": platform.python_version(),
        **{library: installed(library) for library in LIBRARIES},
        **(get_backend(backend).versions() if backend in BACKENDS else {}),
    }


@cache
def installed(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "none"


@cache
def machine() -> dict[str, str]:
    """It leaves out the host's name, since results files get published."""
    processor = platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
            break
    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "processor": processor, "cores": str(os.cpu_count())}


@cache
def own_code() -> str:
    paths = (path for part in _DECIDING for path in (_PACKAGE / part).rglob("*"))
    return digest_files(path for path in paths if path.suffix in (".py", ".jl"))


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def fingerprint(backend: str, code: str) -> str:
    """Changes with cutebench's code, the libraries' versions, and the given digest of code."""
    return digest(own_code(), repr(versions(backend)), code)
