"""Descriptions of the problems and methods that can be run."""

import inspect
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from cutebench.judging.best import best_known
from cutebench.problems.collection.catalog import Entry
from cutebench.reports.tables.formats import NOTE_WIDTH
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.specs import parsed, spell_value

# The first two letters of CUTEst's classification.
_OBJECTIVES = {"N": "none", "C": "constant", "L": "linear", "Q": "quadratic", "S": "squares"}
_CONSTRAINTS = {"N": "network", "L": "linear", "Q": "quadratic"}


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


def jacobian_size(spec: str, backend: str) -> int:
    from cutebench.problems.loading import resolve

    return int(resolve(spec, backend).load().jacobian_pattern().nnz)


def for_a_paper(
    entries: Sequence[Entry], nonzeros: Mapping[str, int], caption: str | None
) -> Table:
    """A column that says nothing of any problem is left out."""

    def kind(entry: Entry, place: int, words: dict[str, str]) -> str:
        letter = entry.classification[place : place + 1]
        if not letter or parsed(entry.spec).options.get("as") == "least-squares":
            return "–"
        return words.get(letter, "nonlinear")

    columns: dict[Column, list[Any]] = {
        text_column("problem"): [each.spec for each in entries],
        Column("n"): [each.n for each in entries],
        Column("m"): [each.m for each in entries],
    }
    if any(each.equalities != each.m for each in entries):
        columns[Column("eq.")] = [each.equalities for each in entries]
    if any(each.bounded for each in entries):
        columns[Column("bd.")] = [each.bounded for each in entries]
    if nonzeros:
        columns[Column("nnz(A)")] = [nonzeros.get(e.spec) if e.m else e.m for e in entries]
    kinds = {
        "objective": [kind(each, 0, _OBJECTIVES) for each in entries],
        "constraints": [kind(each, 1, _CONSTRAINTS) if each.m else "–" for each in entries],
    }
    told = {name: cells for name, cells in kinds.items() if {*cells} - {"–"}}
    columns |= {Column(name, numeric=False, spare=True): cells for name, cells in told.items()}
    rows = [["?" if v is None else v for v in row] for row in zip(*columns.values(), strict=True)]
    parts = {
        "n": "n counts the free variables",
        "m": "m the constraints other than bounds",
        "eq.": "eq. the equalities among them",
        "bd.": "bd. the variables with a bound",
        "nnz(A)": "nnz(A) the Jacobian's entries that can be nonzero",
    }
    note = ", ".join(parts[each.heading] for each in columns if each.heading in parts)
    return Table.plain(list(columns), rows, caption or "The test problems", f"Here {note}.")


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
