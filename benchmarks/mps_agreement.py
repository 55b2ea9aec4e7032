"""The MPS reader against HiGHS's: `python -m benchmarks.mps_agreement [FILE]...`.

With no files, it takes seeded random models that HiGHS writes, and GLPK's copies of them.
"""

import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import cutebench
from cutebench.problems.sparse import true_infinities
from cutebench.text import read_bytes

SEEDS = 300


def _highs() -> Any:
    highs = highspy.Highs()
    highs.silent()
    return highs


def random_model(seed: int) -> Any:
    """Odd seeds give linear minimization with no constant, which is all that GLPK writes alike."""
    random, highs, inf = np.random.RandomState(seed), _highs(), np.inf
    n, m, plain = random.randint(2, 9), random.randint(1, 7), seed % 2

    def interval(first: bool = False) -> tuple[float, float]:
        low, high = np.sort(random.choice(np.arange(-20, 21), 2, replace=False)) / 4
        kinds = [(low, high), (low, inf), (-inf, high), (0, inf), (0, 1), (low, low), (-inf, inf)]
        return kinds[random.randint(5 if first else 7)]

    integers = random.rand() < 0.5
    for j in range(n):
        lower, upper = interval(first=j == 0)
        whole = integers and j and random.rand() < 0.5
        highs.addVar(*((np.floor(lower), np.ceil(upper)) if whole else (lower, upper)))
        highs.changeColCost(j, random.randint(-3, 4) * 10.0 ** random.randint(-6, 7))
        if whole:
            highs.changeColIntegrality(j, highspy.HighsVarType.kInteger)
        if seed % 3 == 0:  # a long name makes the file free form
            highs.passColName(j, f"flow[{j},from_a_to_b]")
    for _ in range(m):
        columns = np.flatnonzero(random.rand(n) < 0.6)
        highs.addRow(*interval(), columns.size, columns, random.randint(1, 99, columns.size) / -8)
    if not plain:
        highs.changeObjectiveOffset(random.randint(-2, 3))
        if random.rand() < 0.5:
            highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if not integers:
            half = sparse.csc_array(np.tril(random.randint(-3, 4, (n, n))).astype(float))
            triangle = highspy.HessianFormat.kTriangular
            highs.passHessian(n, half.nnz, triangle, half.indptr, half.indices, half.data)
    return highs


def written(seed: int, folder: Path) -> Iterator[tuple[Path, Any]]:
    """Each file, with the model as it was before any reader saw it."""
    highs, path = random_model(seed), folder / f"highs{seed}.mps"
    model = highs.getModel()
    highs.writeModel(str(path))
    yield path, model
    for form in ("--wmps", "--wfreemps") if seed % 2 and shutil.which("glpsol") else ():
        copy = folder / f"glpk{seed}{form}.mps"
        command = ["glpsol", "--check", "--freemps", str(path), form, str(copy)]
        if not subprocess.run(command, capture_output=True).returncode:
            yield copy, model


def difference(problem: cutebench.Problem, model: Any) -> str | None:
    """The first part in which they differ. Free rows, which readers drop, are left out of both."""
    lp, hessian = model.lp_, model.hessian_
    lower, upper = (true_infinities(np.array(each)) for each in (lp.col_lower_, lp.col_upper_))
    free = lower != upper
    if problem.n != free.sum():
        return "n"
    x = np.where(free, np.sin(np.arange(free.size) + 1.0), lower)
    a, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    layout = sparse.csc_array if a.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    rows = layout((a.value_, a.index_, a.start_), shape=shape) @ x
    f = lp.offset_ + np.array(lp.col_cost_) @ x
    if hessian.dim_:
        half = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (x.size,) * 2)
        f += x @ half @ x - half.diagonal() @ x**2 / 2
    c = problem.constraints(x[free])
    ours = np.array([problem.c_lower - c, problem.c_upper - c])
    theirs = true_infinities(np.array([lp.row_lower_, lp.row_upper_])) - rows
    parts: dict[str, tuple[Any, ...]] = {
        "bounds": ([problem.lower, problem.upper], [lower[free], upper[free]]),
        "f": (problem.objective(x[free]), -f if lp.sense_ == highspy.ObjSense.kMaximize else f),
        "rows": tuple(each[:, np.isfinite(each).any(axis=0)] for each in (ours, theirs)),
    }
    for name, (one, other) in parts.items():
        if np.shape(one) != np.shape(other) or not np.allclose(one, other, 1e-9, 1e-7):
            return name
    return None


def _read_by_highs(path: Path) -> Any:
    highs = _highs()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.mps")  # it goes by the suffix
        copy.write_bytes(read_bytes(path))
        refused = highs.readModel(str(copy)) == highspy.HighsStatus.kError
    return None if refused else highs.getModel()


def compare(path: Path, model: Any = None) -> tuple[str, str]:
    """A verdict, and what the reader said. By default the model is the one that HiGHS reads."""
    model = model or _read_by_highs(path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            problem = cutebench.load(path, "sif")
        except cutebench.InputError as error:
            return "only we refuse" if model else "both refuse", str(error)
    said = " ".join(str(w.message) for w in caught if "integer variables" not in str(w.message))
    if model is None:
        return "only HiGHS refuses", said
    if part := difference(problem, model):
        return "differs, with a warning" if said else "DIFFERS IN SILENCE", f"in {part}. {said}"
    return "agrees", said


def main() -> None:
    verdicts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        randoms = (each for seed in range(SEEDS) for each in written(seed, Path(folder)))
        for path, model in [(Path(each), None) for each in sys.argv[1:]] or randoms:
            verdict, said = compare(path, model)
            verdicts[verdict] += 1
            if verdict != "agrees" or (said and sys.argv[1:]):
                print(f"{path.name}: {verdict}: {said}")
    print(dict(verdicts))
    sys.exit(bool(verdicts["DIFFERS IN SILENCE"]))


if __name__ == "__main__":
    main()
