"""Renews cutest.csv: finds the parameters that give each problem CUTEst's default size.

The sizes to reach are the table's last three columns. They are the figures in src/classf.json of
github.com/JuliaSmoothOptimizers/CUTEst.jl. The parameters are sought in the SIF files in
MASTSIF, which may be S2MPJ's copies, whose defaults are small. Given names, it renews only those.
"""

import csv
import sys
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import astuple, fields
from itertools import islice, product
from pathlib import Path

from cutebench.errors import InputError
from cutebench.problems import sif
from cutebench.problems.collection.catalog import TABLES, Entry, Published, cutest_sizes, table
from cutebench.problems.collection.entries import measure
from cutebench.problems.collection.header import PARAMETER_CARD, number
from cutebench.problems.loading import resolve
from cutebench.problems.problem import sizes_of
from cutebench.problems.sif import cards
from cutebench.problems.sif.collection import read, settable
from cutebench.problems.sif.data import read_data
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.frame import read_frame
from cutebench.problems.sif.tables import Data
from cutebench.specs import Spec, spell_defaults

MOST_TRIED = 60
_SIZING = ("VARIABLES", "GROUPS", "RANGES", "BOUNDS")  # the sections that decide the sizes

Parameters = Mapping[str, int | float]


def candidates(text: str) -> Iterator[Parameters]:
    """The likeliest first, since a parameter that does not change the size must be right too."""
    original: dict[str, int | float] = {}
    offered: dict[str, list[int | float]] = {}
    blocks: list[dict[str, int | float]] = [{}]  # values that the file offers together
    for card in PARAMETER_CARD.finditer(text):
        name, value = card["name"], (int if card["kind"] == "I" else float)(number(card["value"]))
        if "modified for S2" in text[card.end() :].partition("\n")[0]:
            if card["comment"] == " ":  # S2MPJ's own value stands after the one that it replaces
                original[name] = offered.get(name, [value])[-1]
            continue
        if card["comment"] == " ":
            original[name] = value
        offered.setdefault(name, []).append(value)
        if name in blocks[-1]:
            blocks.append({})
        blocks[-1][name] = value
    yield original
    whole = [name for name, value in original.items() if isinstance(value, int)]
    for block in blocks:
        yield {name: block.get(name, value) for name, value in original.items()}
    for values in product(*(dict.fromkeys([original[n], *offered.get(n, [])]) for n in whole)):
        yield {**original, **dict(zip(whole, values, strict=True))}


def find(name: str, file: Path, wanted: Published) -> Entry | None:
    """Failing that, it is the first that has the right number of variables."""
    text, nearest = read(file), None
    try:
        sections = [each for each in cards.sections(text) if each.part == cards.DATA]
    except Fault:
        return None

    def up_to(names: tuple[str, ...], parameters: Parameters) -> Data:
        last = max(place for place, each in enumerate(sections) if each.name in names)
        chosen = {line: parameters[key] for line, (key, _) in settable(text).items()}
        return read_data(sections[: last + 1], chosen)

    distinct = {repr(each): each for each in islice(candidates(text), 10 * MOST_TRIED)}
    for parameters in islice(distinct.values(), MOST_TRIED):
        try:
            if parameters and len(up_to(("VARIABLES",), parameters).variables) != wanted.n:
                continue
            sizes = sizes_of(read_frame(up_to(_SIZING, parameters)).freed())
        except Fault:
            continue
        spec = str(Spec(name, spell_defaults(parameters)))
        entry = Entry(spec, sif.header(file).classification, *sizes)
        if (entry.n, entry.m) == wanted.free:
            return entry
        nearest = nearest or (entry if parameters else None)
    return nearest


def renewed(name: str, wanted: Published) -> Entry | None:
    """The figures are the embedded back end's, which at a large size may not be the SIF file's."""
    small = table("small").get(name)
    if small and small.spec == name and (small.n, small.m) == wanted.free:
        return small
    entry = find(name, sif.files()[name], wanted) if name in sif.files() else None
    if not (entry and small and entry.spec != name):
        return entry
    try:
        return measure(resolve(entry.spec, "s2mpj"))
    except InputError as error:
        print(error)
        return None


def main() -> None:
    if need := sif.missing():
        sys.exit(need)
    warnings.simplefilter("ignore")
    rows = []
    for name, wanted in cutest_sizes().items():
        asked = name in sys.argv[1:] or not sys.argv[1:]
        entry = renewed(name, wanted) if asked else table("cutest").get(name)
        rows.append([*astuple(entry or Entry(name)), *wanted])
        if asked and name in sif.files() and (not entry or (entry.n, entry.m) != wanted.free):
            print(f"{name} does not reach its size.", flush=True)
    heads = [*(f.name for f in fields(Entry)), *(f"cutest_{each}" for each in Published._fields)]
    with TABLES["cutest"].open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([heads, *rows])


if __name__ == "__main__":
    main()
