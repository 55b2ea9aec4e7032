"""What the report says of how to repeat and cite its runs."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import msgspec

from cutebench.records.record import Record, Settings
from cutebench.reports.commands import flags_of
from cutebench.reports.methodology import BACKEND_CITATIONS, CITATIONS
from cutebench.reports.selection.instances import unvaried
from cutebench.reports.selection.terms import is_foreign
from cutebench.specs import TRANSFORMING, VARYING, parsed


def script(sources: Mapping[Path, Sequence[Record]], arguments: Sequence[str]) -> list[str]:
    """The lines that make each file again, and then the page, with its arguments as they were."""
    lines = []
    for path, records in sources.items():
        last = {(each.problem, each.n, each.m, each.method): each for each in records}
        if any(map(is_foreign, records)):
            lines.append(f"# {str(path)!r} holds runs that were made elsewhere, so keep it.")
        out = shlex.join(["--out", str(path)])
        lines += [f"{command} {out}" for command in commands(list(last.values()))]
    lines.append(shlex.join(["cutebench", "report", *arguments]))
    # A file's name may hold bytes that are not text.
    return [line.encode(errors="backslashreplace").decode() for line in lines]


def commands(records: list[Record]) -> list[str]:
    """The `cutebench run` commands that make these records again, with the methods in order."""
    variants: dict[Any, list[str]] = defaultdict(list)
    ours = [record for record in records if not is_foreign(record)]
    backends = {record.backend for record in ours} & BACKEND_CITATIONS.keys()
    # A run that never started has no repeats, and belongs in the same command.
    repeats = {r.method: len(r.repeats) or None for r in sorted(ours, key=lambda r: len(r.repeats))}
    for record in ours:
        backend = record.backend if record.backend in backends else min(backends, default="auto")
        flags = "--backend", backend, *_settings(record.settings)
        flags += (
            *_each("--tag", [record.tag or None]),
            *_each("--repeat", [repeats[record.method]]),
        )
        variants[flags, record.untagged, unvaried(record.problem)].append(record.problem)
    problems: dict[Any, list[str]] = defaultdict(list)
    for (flags, method, plain), specs in variants.items():
        grid = _grid(specs)
        problems[flags + grid, method] += [plain] if grid else specs
    lines = []
    for (flags, specs), alike in groupby(problems, lambda key: (key[0], problems[key])):
        methods = _each("-m", [method for _, method in alike])
        lines.append(shlex.join(["cutebench", "run", *flags, *methods, *_each("-p", specs)]))
    return lines


def _each(flag: str, values: Iterable[object]) -> list[str]:
    return [word for value in values if value is not None for word in (flag, str(value))]


def _settings(settings: Settings) -> list[str]:
    return [word for flag, value in flags_of(settings).items() for word in _each(flag, [value])]


def _grid(specs: list[str]) -> tuple[str, ...]:
    """The flags that expand a problem into just these variations of it, if there are such."""
    options = [parsed(spec).options for spec in specs]
    values = {key: list(dict.fromkeys(each.get(key) for each in options)) for key in VARYING}
    draws, levels = values.pop("draw"), values["noise"]
    is_grid = (
        len(specs) == len(draws) * len(levels)
        and all(values[key] == [None] for key in TRANSFORMING)  # no flag gives these
        and (draws == [None] or set(draws) == set(map(str, range(len(draws)))))
        and all(len(each) == 1 or (key == "noise" and all(each)) for key, each in values.items())
    )
    words = [word for key, each in values.items() for word in _each(f"--{key}", each)]
    return (*words, *_each("--draws", [len(draws)] * (draws != [None]))) if is_grid else ()


def facts(records: list[Record]) -> dict[str, list[tuple[str, str]]]:
    def gathered(field: str) -> list[tuple[str, str]]:
        values: dict[str, dict[str, None]] = defaultdict(dict)
        for record in records:
            given = getattr(record, field) if not is_foreign(record) else {}
            for name, value in (
                given if isinstance(given, dict) else msgspec.to_builtins(given)
            ).items():
                values[name]["none" if value is None else str(value)] = None
        return [(name, ", ".join(each)) for name, each in values.items()]

    used = {record.backend for record in records}
    citations = {record.method: record.citation for record in records if record.citation}
    citations |= {
        name: text for name, text in BACKEND_CITATIONS.items() if name in used
    } | CITATIONS
    sections = {name.title(): gathered(name) for name in ("settings", "versions", "machine")}
    days = sorted({record.date[:10] for record in records if record.date})
    commits = sorted({(record.method, record.commit) for record in records if record.commit})
    dates = [("date", " to ".join(dict.fromkeys([days[0], days[-1]])))] if days else []
    sections["Versions"] = [*dates, *commits, *sections["Versions"]]
    return {**sections, "Citations": list(citations.items())}
