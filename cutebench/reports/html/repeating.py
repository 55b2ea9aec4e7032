"""What the report says of how to repeat and cite its runs."""

import shlex
from collections import defaultdict
from typing import Any

import msgspec

from cutebench.records.imported import Imported
from cutebench.records.record import Record

_CITATIONS = {
    "CUTEst": "Gould, Orban and Toint, Comput. Optim. Appl. 60 (2015)",
    "Performance profiles": "Dolan and Moré, Math. Program. 91 (2002)",
    "Data profiles": "Moré and Wild, SIAM J. Optim. 20 (2009)",
}
_BACKEND_CITATIONS = {
    "s2mpj": "Gratton and Toint, S2MPJ and CUTEst optimization problems for Matlab, "
    "Python and Julia (2024)",
    "sif": "Conn, Gould and Toint, The SIF Reference Report",
    "pycutest": "Fowkes, Roberts and Bűrmen, J. Open Source Softw. 7 (2022)",
}


def commands(records: list[Record]) -> list[str]:
    """The fewest `cutebench run` commands that make these records again."""
    problems: dict[Any, list[str]] = defaultdict(list)
    backends = {record.backend for record in records} & _BACKEND_CITATIONS.keys()
    for record in records:
        if not isinstance(record, Imported):
            backend = (
                record.backend if record.backend in backends else min(backends, default="auto")
            )
            problems[record.settings, backend, record.method].append(record.problem)
    methods: dict[Any, list[str]] = defaultdict(list)
    for (settings, backend, method), specs in problems.items():
        methods[settings, backend, tuple(specs)].append(method)
    found = []
    for (settings, backend, specs), names in methods.items():
        words = [
            "cutebench",
            "run",
            "--backend",
            backend,
            "--tol",
            f"{settings.tol}",
            "--max-iter",
            f"{settings.max_iter}",
        ]
        words += ["--time-limit", f"{settings.time_limit:g}"] if settings.time_limit else []
        words += (
            ["--memory-limit", f"{settings.memory_limit / 2**20:.15g}MB"]
            if settings.memory_limit
            else []
        )
        words += [word for name in names for word in ("-m", name)]
        found.append(shlex.join(words + [word for spec in specs for word in ("-p", spec)]))
    return found


def facts(records: list[Record]) -> dict[str, list[tuple[str, str]]]:
    def gathered(field: str) -> list[tuple[str, str]]:
        values: dict[str, dict[str, None]] = defaultdict(dict)
        for record in records:
            given = getattr(record, field) if not isinstance(record, Imported) else {}
            for name, value in (
                given if isinstance(given, dict) else msgspec.to_builtins(given)
            ).items():
                values[name]["none" if value is None else str(value)] = None
        return [(name, ", ".join(each)) for name, each in values.items()]

    used = {record.backend for record in records}
    citations = {record.method: record.citation for record in records if record.citation}
    citations |= {
        name: text for name, text in _BACKEND_CITATIONS.items() if name in used
    } | _CITATIONS
    sections = {name.title(): gathered(name) for name in ("settings", "versions", "machine")}
    return {**sections, "Citations": list(citations.items())}
