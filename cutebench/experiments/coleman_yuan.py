"""Table 2 of Coleman and Yuan, with our counts beside theirs."""

from dataclasses import dataclass, replace
from typing import Any

from cutebench.numerics.arrays import EPSILON
from cutebench.problems.loading import load
from cutebench.records.record import Record
from cutebench.reports.selection.metrics import geometric_mean
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.running.measuring.solve import solve

FIT = "coleman-yuan:safeguards=off,stop=paper"
PRINTED = f"{FIT},reading=literal,sigma=0.25"
DIFFERENT = 1.5  # a ratio of "g, A" beyond this, either way, is pointed out
FAR_LARGER = 10  # likewise, for the error


@dataclass(frozen=True)
class Published:
    iterations: int
    values: int  # "f, c"
    derivatives: int  # "g, A"
    error: float  # the paper gives its power of ten


CUTE = {
    "BT6": Published(12, 37, 21, 1e-6),
    "BT11": Published(9, 25, 18, 1e-7),
    "DIPIGRI:as=equalities": Published(16, 70, 27, 1e-6),
    "DTOC2:N=10,NX=2,NY=4": Published(12, 17, 17, 1e-5),
    "DTOC4:N=10": Published(4, 8, 8, 1e-5),
    "DTOC6:N=11": Published(11, 18, 17, 1e-6),
    "GENHS28:N=300": Published(6, 9, 8, 1e-6),
    "HS100:as=equalities": Published(17, 75, 29, 1e-7),
    "MWRIGHT": Published(14, 36, 22, 1e-5),
    "ORTHREGA:LEVELS=4": Published(83, 883, 91, 1e-5),
    "ORTHREGC:NPTS=250": Published(24, 61, 31, 1e-5),
    "ORTHREGD:NPTS=100": Published(21, 90, 38, 1e-5),
}
RANDOM = {"TEST1": Published(104, 443, 116, 1e-5), "TEST2": Published(149, 526, 161, 1e-5)}

_REASONS = (
    "The fit is not the printed algorithm. With the printed σ = 1e-4, the envelope Λ = max(‖λ‖/σ, "
    "1) allows almost no vertical steps, and the counts are far from Table 2's. The fit gives Λ a "
    "constant of its own, 0.25, and takes y as the change in the reduced gradient. The printed "
    "text is run with σ = 0.25, which Figure 2.1 allows.",
    "Inferences from the paper's counts, which it does not state: it spends one gradient on each "
    "horizontal step; it leaves out the extra c(x + Zh) of each trial, so that its 'f, c' compares "
    "with our f; and it holds the inequalities of HS100 and DIPIGRI as equalities.",
    "The paper leaves open its line searches, ω and the first B, and these move every count.",
    "Both readings cap the next μ at ρμ, and so do not keep the lower bound μ^(6/5) of (2.11).",
    "Table 1's n includes the fixed variables of the DTOC problems; ours does not. GENHS28 at "
    "N = 300 is our own definition, since CUTEst's is now fixed at N = 10.",
    "The random data of TEST1 and TEST2 was never published, so they compare in magnitude only.",
)
_FIELDS = {  # ours, and the paper's that it is held against
    "iter": ("iterations", "iterations"),
    "f": ("n_f", "values"),
    "c": ("n_c", "values"),
    "g, A": ("n_jac", "derivatives"),
    "error": ("error", "error"),
}


def run(backend: str, method: str = FIT) -> dict[str, Record]:
    """The paper counts every linearization, so no derivative is taken as constant here."""
    unknown: dict[str, Any] = {"linear": None, "linear_objective": False}
    return {spec: solve(replace(load(spec, backend), **unknown), method) for spec in CUTE | RANDOM}


def ratios(records: dict[str, Record], column: str = "g, A") -> dict[str, float]:
    """Ours over the paper's, on its CUTE problems."""
    ours, theirs = _FIELDS[column]
    return {
        spec: max(getattr(records[spec], ours) or 0, EPSILON) / getattr(paper, theirs)
        for spec, paper in CUTE.items()
    }


def _cells(record: Record) -> list[object]:
    return [record.iterations, record.n_f, record.n_c, record.n_jac, f"{record.error:.1e}"]


def _remarks(name: str, records: dict[str, Record]) -> str:
    apart = [
        f"{spec} ({ratio:.2f})"
        for spec, ratio in ratios(records).items()
        if not 1 / DIFFERENT <= ratio <= DIFFERENT
    ]
    larger = [ratio for ratio in ratios(records, "error").values() if round(ratio) >= FAR_LARGER]
    span = f"{min(larger, default=FAR_LARGER):,.0f} to {max(larger, default=FAR_LARGER):,.0f}"
    return (
        f"The {name}'s final error is {span} times the paper's on {len(larger)} of {len(CUTE)} "
        f"problems. Its 'g, A' is off by over a factor of {DIFFERENT} on: "
        f"{', '.join(apart) or 'none'}."
    )


def tables(backend: str) -> list[Table]:
    fit, printed = readings = run(backend), run(backend, PRINTED)
    names = ("fit", "printed text")
    rows = [
        [
            *(spec, fit[spec].n, fit[spec].m),
            *(paper.iterations, paper.values, paper.derivatives, f"{paper.error:.0e}"),
            *(*_cells(fit[spec]), f"{fit[spec].f:.8g}", *_cells(printed[spec])),
        ]
        for spec, paper in (CUTE | RANDOM).items()
    ]
    columns = [
        *(text_column("problem"), Column("n"), Column("m")),
        *(Column(name, "paper") for name in ("iter", "f, c", "g, A", "error")),
        *(Column(name, names[0]) for name in (*_FIELDS, "f(x)")),
        *(Column(name, names[1]) for name in _FIELDS),
    ]
    which = (
        f"The fit is {FIT}, and the printed text is {PRINTED}. Both stop at μ < 1e-8, as §5 does."
    )
    means = [
        [name, *(f"{geometric_mean(ratios(records, each).values()):.2f}" for each in _FIELDS)]
        for name, records in zip(names, readings, strict=True)
    ]
    return [
        Table.plain(columns, rows, "Coleman and Yuan, Table 2", which, *_REASONS),
        Table.plain(
            [text_column("reading"), *map(Column, _FIELDS)],
            means,
            f"Ours over the paper's: geometric means on its {len(CUTE)} CUTE problems",
            *map(_remarks, names, readings),
        ),
    ]
