"""The catalog's entry for any problem, measured where it is not known."""

from dataclasses import replace

from cutebench.problems.collection.catalog import Entry, of_file, shipped_entry
from cutebench.problems.loading import ResolvedProblem, resolve
from cutebench.problems.problem import sizes_of
from cutebench.specs import model_format


def measure(resolved: ResolvedProblem) -> Entry:
    return Entry(
        _pinned(resolved), resolved.source.header.classification, *sizes_of(resolved.load())
    )


def entry_of(spec: str, backend: str) -> Entry:
    """As `measure`, without loading where the sizes are known or the SIF reader can count them."""
    resolved = resolve(spec, backend)
    source, pinned = resolved.source, _pinned(resolved)
    if model_format(source.name) in ("mps", "qps") and not resolved.reformulations:
        from cutebench.problems.mps.build import sizes

        if counted := sizes(source.files[0]):
            return Entry(pinned, source.header.classification, *counted)
    if source.backend in ("sif", "pycutest") and source.files and not resolved.reformulations:
        return replace(of_file(source.name, source.files[0], resolved.parameters), spec=pinned)
    return shipped_entry(pinned) or measure(resolved)


def _pinned(resolved: ResolvedProblem) -> str:
    defaults = {each.name: each.default for each in resolved.source.header.parameters}
    return replace(resolved, parameters={**defaults, **resolved.parameters}).spec
