"""Descriptions of the problems and methods that can be run."""

import inspect
import textwrap
from collections.abc import Sequence

from cutebench.judging.best import best_known
from cutebench.problems.collection.catalog import Entry
from cutebench.reports.tables.formats import NOTE_WIDTH
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.specs import spell_value


def problems(entries: Sequence[Entry]) -> Table:
    sizes = ("n", "m", "equalities", "bounded")
    rows = [
        [
            entry.spec,
            *("?" if (v := getattr(entry, size)) is None else v for size in sizes),
            entry.classification,
        ]
        for entry in entries
    ]
    columns = [text_column("problem"), *map(Column, sizes), text_column("classification")]
    notes = [f"{len(entries)} problems"]
    if unread := next((entry.spec for entry in entries if entry.n is None), None):
        notes.append(f"? marks what cannot be read, and `cutebench problems {unread}` says why.")
    return Table.plain(columns, rows, "", *notes)


def one_problem(spec: str, backend: str) -> list[Table]:
    from cutebench.problems.collection.entries import measure
    from cutebench.problems.loading import resolve

    resolved = resolve(spec, backend)
    entry, header = measure(resolved), resolved.source.header
    sizes = problems([entry])
    best = best_known(entry.spec, entry.n, entry.m)
    notes = [
        f"Best known f: {'none is shipped' if best is None else format(best, '.10g')}",
        f"Source: {header.source or 'not stated'}",
    ]
    tables = [Table(sizes.columns, sizes.rows, notes=notes)]
    if header.parameters:
        rows = [
            (each.name, spell_value(each.default), ", ".join(map(spell_value, each.offered)) or "–")
            for each in header.parameters
        ]
        columns = [text_column("parameter"), Column("default"), text_column("values offered")]
        tables.append(Table.plain(columns, rows))
    return tables


def describe_method(spec: str, room: float) -> str:
    from cutebench.methods.registry import described  # listing problems needs no method

    method = described(spec)
    takes = ", ".join(method.traits.takes) or "no constraints or bounds"
    lines = [
        (inspect.getdoc(method.function) or "").partition("\n\n")[0],
        f"source: {method.traits.citation or method.name}",
        f"takes: {takes}" + (f"; needs: {', '.join(method.needs)}" if method.needs else ""),
    ]
    for each in method.signature.options.values():
        choices = f" ({', '.join(each.choices)})" if each.choices else ""
        default = "…" if each.default is inspect.Parameter.empty else spell_value(each.default)
        lines.append(
            f"{each.name}={default}{choices}" + (f": {each.meaning}" if each.meaning else "")
        )
    width = int(min(room, NOTE_WIDTH))
    wrapped = (
        textwrap.fill(line, width, initial_indent="  ", subsequent_indent="      ")
        for line in lines
        if line
    )
    return "\n".join([method.spec, *wrapped])
