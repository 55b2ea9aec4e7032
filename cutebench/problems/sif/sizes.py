"""A file's true sizes, from its data part alone. They are measured once, and then cached."""

import json
from collections.abc import Mapping
from functools import cache as once
from pathlib import Path

from cutebench.digests import digest, digest_files
from cutebench.errors import InputError
from cutebench.problems import cache

# n, m, the equalities and the bounded variables; the classification; and the file's defaults.
Measured = tuple[list[int] | None, str, dict[str, int | float]]


def measured(file: Path, parameters: Mapping[str, int | float]) -> Measured:
    """There are no sizes for a file that cannot be read."""

    def write(folder: Path) -> None:
        (folder / "sizes.json").write_text(json.dumps(_measure(file, parameters)))

    try:
        state = file.stat()
    except OSError:
        return None, "", {}
    key = digest(
        repr([file, state.st_size, state.st_mtime_ns, sorted(parameters.items())]), _code()
    )
    return json.loads(
        (cache.entry(f"sif-sizes/{file.stem}-{key}", write) / "sizes.json").read_text()
    )


def _measure(file: Path, parameters: Mapping[str, int | float]) -> Measured:
    from cutebench.problems.problem import sizes_of
    from cutebench.problems.sif.collection import header
    from cutebench.problems.sif.frame import read_frame
    from cutebench.problems.sif.reading import naming, read_tables

    about = header(file)
    try:
        with naming(file):
            sizes = sizes_of(read_frame(read_tables(file, parameters)[0]).freed())
    except InputError:
        sizes = None
    return sizes, about.classification, {each.name: each.default for each in about.parameters}


@once
def _code() -> str:
    return digest_files(Path(__file__).parent.glob("*.py"))
