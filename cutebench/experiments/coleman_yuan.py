"""Table 2 of Coleman and Yuan, with our counts beside theirs."""

from dataclasses import dataclass

from cutebench.problems.loading import load
from cutebench.records.record import Record
from cutebench.reports.metrics import geometric_mean
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.running.solve import solve

METHOD = "coleman-yuan:safeguards=off,stop=paper"
DIFFERENT = 1.5  # a ratio of "g, A" beyond this, either way, is pointed out


@dataclass(frozen=True)
class Published:
    iterations: int
    values: int  # "f, c"
    derivatives: int  # "g, A"
    error: int  # its power of ten


CUTE = {
    "BT6": Published(12, 37, 21, -6),
    "BT11": Published(9, 25, 18, -7),
    "DIPIGRI:as=equalities": Published(16, 70, 27, -6),
    "DTOC2:N=10,NX=2,NY=4": Published(12, 17, 17, -5),
    "DTOC4:N=10": Published(4, 8, 8, -5),
    "DTOC6:N=11": Published(11, 18, 17, -6),
    "GENHS28:N=300": Published(6, 9, 8, -6),
    "HS100:as=equalities": Published(17, 75, 29, -7),
    "MWRIGHT": Published(14, 36, 22, -5),
    "ORTHREGA:LEVELS=4": Published(83, 883, 91, -5),
    "ORTHREGC:NPTS=250": Published(24, 61, 31, -5),
    "ORTHREGD:NPTS=100": Published(21, 90, 38, -5),
}
RANDOM = {"TEST1": Published(104, 443, 116, -5), "TEST2": Published(149, 526, 161, -5)}

_REASONS = (
    "The paper leaves open its line searches, ω and the first B, and these move every count. On "
    "the ORTHREG problems it spends up to ten values a gradient, a sign of much backtracking that "
    "our interpolating search does not need. We know of no more specific cause for DTOC2.",
    "The paper's counts leave out the extra c(x + Zh) of each trial on the curve, so its 'f, c' "
    "compares with our f. Our c counts every call.",
    "Read literally, the envelope Λ = max(‖λ‖/σ, 1) allows almost no vertical steps, yet the "
    "paper's counts show one in most iterations. We use 0.25 for σ there, and take y as the change "
    "in the reduced gradient; reading=literal is the printed form.",
    "HS100 and DIPIGRI have inequalities in CUTEst. That the paper held them as equalities is an "
    "inference from its counts.",
    "Table 1's n includes the fixed variables of the DTOC problems; ours does not. GENHS28 at "
    "N = 300 is our own definition, since CUTEst's is now fixed at N = 10.",
    "The random data of TEST1 and TEST2 was never published, so they compare in magnitude only.",
)


def run(backend: str) -> dict[str, Record]:
    return {spec: solve(load(spec, backend), METHOD) for spec in CUTE | RANDOM}


def ratios(records: dict[str, Record]) -> dict[str, float]:
    """Our "g, A" over the paper's."""
    return {spec: (records[spec].n_jac or 0) / CUTE[spec].derivatives for spec in CUTE}


def tables(backend: str) -> list[Table]:
    records = run(backend)
    rows = [
        [
            *(spec, ours.n, ours.m),
            *(paper.iterations, paper.values, paper.derivatives, f"{10.0**paper.error:.0e}"),
            *(
                ours.iterations,
                ours.n_f,
                ours.n_c,
                ours.n_jac,
                f"{ours.error:.1e}",
                f"{ours.f:.8g}",
            ),
        ]
        for spec, paper in (CUTE | RANDOM).items()
        for ours in [records[spec]]
    ]
    columns = [
        *(text_column("problem"), Column("n"), Column("m")),
        *(Column(name, "paper") for name in ("iter", "f, c", "g, A", "error")),
        *(Column(name, "cutebench") for name in ("iter", "f", "c", "g, A", "error", "f(x)")),
    ]
    found = ratios(records)
    apart = [
        f"{spec} ({r:.2f})" for spec, r in found.items() if not 1 / DIFFERENT <= r <= DIFFERENT
    ]
    notes = (
        f"{METHOD}: it stops as the paper does, at μ < 1e-8. Geometric mean of our 'g, A' over the "
        f"paper's, on the {len(CUTE)} CUTE problems: {geometric_mean(found.values()):.2f}.",
        f"They differ by more than a factor of {DIFFERENT} on: {', '.join(apart) or 'none'}.",
        *_REASONS,
    )
    return [Table.plain(columns, rows, "Coleman and Yuan, Table 2", *notes)]
