"""Writes a problem's .nl file, and the two that tell its order."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePath

from cutebench.errors import InputError
from cutebench.problems.ampl.writing import as_model
from cutebench.problems.loading import resolve
from cutebench.specs import MODEL_SUFFIX, Spec
from cutebench.text import write_output

LONGEST_STUB = 120


def stubs(specs: Sequence[str]) -> dict[str, str]:
    """File names that any system takes, and that differ in more than case."""
    taken: dict[str, str] = {}
    for spec in specs:
        given = Spec.parse(spec)
        name = re.sub(rf"(?i)\.py(:problem$)?|{MODEL_SUFFIX}$", "", PurePath(given.name).name)
        words = "_".join([name, *(f"{key}-{value}" for key, value in given.options.items())])
        first = stub = re.sub(r"[^\w+.-]", "_", words, flags=re.ASCII).lstrip(".-")[:LONGEST_STUB]
        for number in range(2, len(taken) + 2):
            if stub.lower() not in taken:
                break
            stub = f"{first}_{number}"
        taken[stub.lower()] = stub
    return dict(zip(specs, taken.values(), strict=True))


def export(spec: str, backend: str, path: Path) -> None:
    resolved = resolve(spec, backend)
    problem = resolved.load()
    try:
        model = as_model(problem)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from error
    write_output(path, model.text)
    write_output(path.with_suffix(".col"), "".join(f"x[{j}]\n" for j in model.columns))
    write_output(path.with_suffix(".row"), "".join(f"c[{i}]\n" for i in model.rows) + "f\n")
