"""The words of a command that makes a record again."""

import shlex

from cutebench.records.record import Record, Settings
from cutebench.reports.selection.terms import is_foreign
from cutebench.specs import Spec, parsed

_BACKENDS = ("s2mpj", "pycutest", "sif")  # any other follows from the problem's spec


def flags_of(settings: Settings) -> dict[str, object]:
    """None stands for no limit."""
    return {
        "--tol": settings.tol,
        "--max-iter": settings.max_iter,
        "--stop": settings.stop,
        "--budget": settings.budget,
        "--time-limit": settings.time_limit and f"{settings.time_limit:.15g}",
        "--memory-limit": settings.memory_limit and f"{settings.memory_limit / 2**20:.17g}MB",
    }


def solve_command(record: Record) -> str | None:
    """None if the run was made elsewhere, or of a Python object, which no spec names."""
    from cutebench.methods.registry import method_names

    method, problem = _spec(record, "method"), _spec(record, "problem")
    objects = not (_names_a_file(method) or parsed(method).name in method_names()) or (
        record.backend == "python" and not _names_a_file(problem)
    )
    if objects or is_foreign(record):
        return None
    usual = flags_of(Settings(time_limit=600.0))
    flags = {"--backend": record.backend} if record.backend in _BACKENDS else {}
    for flag, value in flags_of(record.settings).items():
        if value != usual[flag] or (flag == "--max-iter" and record.settings.budget):
            flags[flag] = "inf" if value is None else str(value)
    words = (word for pair in flags.items() for word in pair)
    return shlex.join(["cutebench", "solve", "-m", method, "-p", problem, *words])


def _names_a_file(spec: str) -> bool:
    return not {".", ":"}.isdisjoint(parsed(spec).name)


def is_shipped(record: Record) -> bool:
    from cutebench.methods.registry import SHIPPED  # it loads SciPy, which most tables never need

    return parsed(_spec(record, "method")).name in SHIPPED


def _spec(record: Record, field: str) -> str:
    """Of the method or the problem, which may have been given another name."""
    given = record.untagged if field == "method" else record.problem
    if not (true_spec := record.defaults.get("spec", {}).get(field)):
        return given
    spec = parsed(true_spec)
    return str(Spec(spec.name, {**spec.options, **parsed(given).options}))
