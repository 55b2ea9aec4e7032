"""Measures problems by loading them. Run as a module, it renews the catalog."""

import csv
import warnings
from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np

from cutebench.problems.catalog import TABLE, Entry, of_file, shipped_entry
from cutebench.problems.loading import ResolvedProblem, resolve
from cutebench.problems.names import names


def sizes_of(problem: Any) -> list[int]:
    """Of a Problem or a Frame: n, m, the equalities and the bounded variables."""
    equalities = problem.c_lower == problem.c_upper
    bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
    return [bounded.size, equalities.size, int(equalities.sum()), int(bounded.sum())]


def measure(resolved: ResolvedProblem) -> Entry:
    return Entry(
        _pinned(resolved), resolved.source.header.classification, *sizes_of(resolved.load())
    )


def entry_of(spec: str, backend: str) -> Entry:
    """As `measure`, without loading where the sizes are known or the SIF reader can count them."""
    resolved = resolve(spec, backend)
    source, pinned = resolved.source, _pinned(resolved)
    if source.backend in ("sif", "pycutest") and source.files and not resolved.reformulations:
        return replace(of_file(source.name, source.files[0], resolved.parameters), spec=pinned)
    return shipped_entry(pinned) or measure(resolved)


def _pinned(resolved: ResolvedProblem) -> str:
    defaults = {each.name: each.default for each in resolved.source.header.parameters}
    return replace(resolved, parameters={**defaults, **resolved.parameters}).spec


def main() -> None:
    warnings.simplefilter("ignore")
    rows = [astuple(measure(resolve(name, "s2mpj"))) for name in sorted({*names("s2mpj").values()})]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([[f.name for f in fields(Entry)], *rows])


if __name__ == "__main__":
    main()
