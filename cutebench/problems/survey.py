"""Measures problems by loading them. Run as a module, it renews the catalog."""

import csv
import warnings
from dataclasses import astuple, fields, replace

import numpy as np

from cutebench.problems.catalog import TABLE, Entry
from cutebench.problems.loading import ResolvedProblem, names, resolve


def measure(resolved: ResolvedProblem) -> Entry:
    problem = resolved.load()
    defaults = {each.name: each.default for each in resolved.source.header.parameters}
    return Entry(
        spec=replace(resolved, parameters={**defaults, **resolved.parameters}).spec,
        classification=resolved.source.header.classification,
        n=problem.n,
        m=problem.m,
        equalities=int((problem.c_lower == problem.c_upper).sum()),
        bounded=int((np.isfinite(problem.lower) | np.isfinite(problem.upper)).sum()),
    )


def main() -> None:
    warnings.simplefilter("ignore")
    rows = [astuple(measure(resolve(name, "s2mpj"))) for name in sorted({*names("s2mpj").values()})]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([[f.name for f in fields(Entry)], *rows])


if __name__ == "__main__":
    main()
