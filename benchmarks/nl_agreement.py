"""`make nl-agreement`: every problem of the catalog, as AMPL's solver library reads its export."""

import subprocess
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import cutebench
from cutebench import InputError, Problem
from cutebench.problems.ampl.writing import as_model
from cutebench.problems.collection import catalog

HEADERS = Path("/usr/include/ampl-netlib-solvers")
NEED = "needs a C compiler and AMPL's solver library (Debian's libamplsolver-dev)"
TARGET, TOLERANCE = 0.98, 1e-8


def build_reader(folder: Path) -> Path:
    source, program = Path(__file__).with_name("asl_values.c"), folder / "asl_values"
    libraries = ("-lamplsolver", "-lm", "-ldl")
    subprocess.run(["cc", f"-I{HEADERS}", source, "-o", program, *libraries], check=True)
    return program


def differences(problem: Problem, reader: Path) -> Iterator[str]:
    model = as_model(problem)
    columns, rows = np.array(model.columns), np.array(model.rows, dtype=int)
    points = [problem.x0, problem.x0 + 0.01 * np.sin(np.arange(problem.n) + 1)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stub.nl").write_text(model.text)
        given = b"".join(x[columns].tobytes() for x in points)
        done = subprocess.run([reader, f"{folder}/stub"], input=given, capture_output=True)
    if done.returncode:
        yield f"the library ends with {done.returncode}: {done.stderr[-200:]!r}"
        return
    read = defaultdict(list)
    for name, *values in map(str.split, done.stdout.decode().splitlines()):
        read[name].append(np.array(values, dtype=float))
    for name in ("x0", "lower", "upper"):
        if not np.array_equal(read[name][0], getattr(problem, name)[columns]):
            yield name
    places = read["rows"][0].astype(int), read["columns"][0].astype(int)
    for k, x in enumerate(points):
        f, c, gradient, entries = (read[name][k] for name in ("f", "c", "gradient", "jacobian"))
        ours, our_c = problem.jacobian(x)[rows][:, columns], problem.constraints(x)[rows]
        our_f, our_gradient = problem.objective(x), problem.gradient(x)[columns]
        if not all(np.isfinite(v).all() for v in (our_f, our_c, our_gradient, ours.data)):
            continue
        if (f.size, c.size, gradient.size, entries.size) != (1, rows.size, x.size, places[0].size):
            yield f"the library finds no value at point {k}"
            continue
        # A value is held to the size of its terms, which its derivatives show.
        sizes = np.abs(x[columns])
        checks: dict[str, Any] = {
            "f": (f - our_f, abs(our_f) + np.abs(our_gradient) @ sizes),
            "gradient": (gradient - our_gradient, np.abs(our_gradient).max()),
            "Jacobian": (
                (csr_array((entries, places), ours.shape) - ours).data,
                np.abs(ours.data).max(initial=0),
            ),
        }
        for side in ("c_lower", "c_upper"):  # a linear constraint's constant is in its bounds
            bound, theirs = getattr(problem, side)[rows], read[side][0]
            with np.errstate(invalid="ignore"):
                error = np.where(np.isinf(bound), bound != theirs, (c - theirs) - (our_c - bound))
            checks[side] = error, np.abs(our_c) + abs(ours) @ sizes
        for name, (error, size) in checks.items():
            if not np.all(np.abs(error) <= TOLERANCE * (1 + size)):
                yield f"{name} at point {k} by {np.abs(error).max():.1e}"


def _outcome(reader: Path, spec: str) -> str:
    warnings.simplefilter("ignore")
    try:
        found = ", ".join(differences(cutebench.load(spec, "s2mpj"), reader))
        outcome = "differs" if found else "agrees"
    except InputError as error:
        outcome, found = "refused", str(error)
    if found:
        print(spec, outcome, found, sep=": ", flush=True)
    return outcome


def main() -> None:
    if not HEADERS.is_dir():
        sys.exit(f"This {NEED}.")
    specs = sys.argv[1:] or [each.spec for each in catalog.entries("s2mpj")]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        counts = Counter(pool.map(partial(_outcome, build_reader(Path(folder))), specs))
    print(", ".join(f"{outcome}: {count}" for outcome, count in counts.items()))
    sys.exit(counts["agrees"] < TARGET * len(specs))


if __name__ == "__main__":
    main()
