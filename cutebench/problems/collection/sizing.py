"""What `--sizes` does: it pins a problem's parameters, and names what stays at another size."""

import warnings
from dataclasses import replace
from pathlib import Path

from cutebench.errors import choose
from cutebench.problems.backends import backend_for, get_backend
from cutebench.problems.collection.catalog import (
    TABLES,
    Entry,
    Filter,
    Progress,
    admitted,
    cutest_sizes,
    named,
    of_file,
    table,
)
from cutebench.problems.collection.names import names
from cutebench.specs import Spec, read_value

_WORDS = {"small": "the catalog's size", "cutest": "CUTEst's default size"}


class Sizing:
    """As a context, it ends with one warning for all the problems that missed their sizes."""

    def __init__(self, sizes: str | None, backend: str) -> None:
        self._sizes = "" if sizes is None else choose("value of sizes", str(sizes), TABLES)
        self._backend = backend
        self._missed: dict[str, str] = {}

    def __enter__(self) -> "Sizing":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._missed and not failure:
            listed = ", ".join(f"{name} ({how})" for name, how in self._missed.items())
            warnings.warn(f"not at {_WORDS[self._sizes]}: {listed}.", stacklevel=3)

    def pinned(self, spec: str) -> str:
        """Of a canonical spec, whose own parameters win. A user's file is left as it is."""
        given = Spec.parse(spec)
        name = given.name
        if not self._sizes or names(self._backend).get(name.upper()) != name:
            return spec
        module = get_backend(backend_for(name, self._backend))
        file, shipped = module.files().get(name), self._shipped(name)
        own = {each.name for each in module.header(file).parameters} if file else None
        if own and own <= given.options.keys():
            return spec
        # A SIF folder may hold another version of the file than the one that was measured.
        if not shipped or own not in (None, Spec.parse(shipped.spec).options.keys()):
            shipped = self._measured(name)
        pins = Spec.parse(self._checked(shipped).spec).options
        return str(Spec(name, {**pins, **given.options}))

    def search(self, wanted: Filter, progress: Progress = iter) -> list[Entry]:
        """Only a SIF file that the table lacks is read."""
        found = progress(named(self._backend, wanted.patterns))
        entries = [self._checked(self._shipped(name) or self._measured(name)) for name in found]
        at_any_size = replace(wanted, min_n=None, max_n=None, min_m=None, max_m=None)
        for entry in entries:
            if at_any_size.admits(entry) is False:
                self._missed.pop(entry.name, None)
        return admitted(entries, wanted)

    def _shipped(self, name: str) -> Entry | None:
        """With no parameter to pin, the size is the back end's, on which the tables may differ."""
        entry = table(self._sizes).get(name)
        if entry and entry.spec == name:
            small, large = table("small").get(name, entry), table("cutest").get(name)
            return entry if large and (small.n, small.m) == (large.n, large.m) else None
        return entry

    def _sif_file(self, name: str) -> Path | None:
        backend = backend_for(name, self._backend)
        return None if backend == "s2mpj" else get_backend(backend).files().get(name)

    def _measured(self, name: str) -> Entry:
        """At the back end's defaults."""
        file = self._sif_file(name)
        return of_file(name, file, {}) if file else table("small")[name]

    def _checked(self, entry: Entry) -> Entry:
        name = entry.name
        wanted, file = self._wanted(name), self._sif_file(name)
        if file and wanted and wanted != (entry.n, entry.m):  # the table's figures are S2MPJ's
            pins = Spec.parse(entry.spec).options
            entry = of_file(name, file, {key: read_value(key, pins[key]) for key in pins})
        if entry.n is None:
            self._missed[name] = "it cannot be measured"
        elif wanted and wanted != (entry.n, entry.m):
            sizes = zip("nm", (entry.n, entry.m), wanted, strict=True)
            self._missed[name] = "; ".join(f"{k} = {a}, not {b}" for k, a, b in sizes if a != b)
        elif not wanted and entry.spec != name:
            self._missed[name] = "none is known"
        return entry

    def _wanted(self, name: str) -> tuple[int | None, int | None] | None:
        if self._sizes == "cutest":
            return cutest_sizes()[name].free if name in cutest_sizes() else None
        entry = table("small").get(name)
        return (entry.n, entry.m) if entry else None
