"""Moré and Wild's test, and what methods without derivatives are shown by."""

import csv
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import Bounds, minimize

import cutebench
from cutebench.records.record import Costs, History, Returned
from cutebench.reports.profiles.boxes import boxes
from cutebench.reports.selection.view import View
from tests.reports.test_gate import compare
from tests.reports.test_table import rows
from tests.support import invoke, load, record, write_records

SOLVERS, VALUES = ("Nelder-Mead", "COBYLA"), 60


def search(solver, tell=False, most=VALUES):
    def solve(p):
        report = (lambda x: p.should_stop(x) and None) if tell else None
        limit = {"maxfev" if solver == "Nelder-Mead" else "maxiter": most}
        return minimize(p.objective, p.x0, method=solver, callback=report, options=limit)

    return solve


def optiprofilers_counts(histories, start, tau):
    """From each solver's merit at each of its evaluations, with f_L as OptiProfiler takes it."""
    from optiprofiler.scoring import compute_convergence_work  # it is slow to import

    longest = max(map(len, histories))
    merits = np.array([[np.pad(h, (0, longest - len(h)), "edge")[None] for h in histories]])
    least, each = np.array([[min(merits.min(), start)]]), np.ones(merits.shape[:3], bool)
    work, _ = compute_convergence_work(
        *(merits, merits[..., -1], np.array([[start]]), least, each, tau),
        *(np.zeros((1, 1), bool), np.ones(merits.shape, bool), each),
    )
    return [None if np.isnan(count) else count for count in work[0, :, 0]]


def our_counts(records, tau):
    judged = View(test="decrease", tau=tau).of(records).runs()
    return [each.cost.n_f if each.solved else None for each in judged]


@pytest.mark.parametrize("name", ["ROSENBR", "BEALE"])
def test_optiprofiler_counts_the_same_evaluations(name):
    from optiprofiler import Feature, FeaturedProblem, Problem

    problem, histories, records = load(name), [], []
    for solver in SOLVERS:
        theirs = FeaturedProblem(
            Problem(problem.objective, problem.x0), Feature("plain"), VALUES, 0
        )
        theirs.objective = theirs.fun
        search(solver)(theirs)
        histories.append(theirs.fun_hist)
        ours = cutebench.solve(problem, search(solver, most=1000), budget=VALUES // (problem.n + 1))
        records.append(replace(ours, method=solver))
    for tau in (0.5, 1e-1, 1e-2, 1e-5):
        expected = optiprofilers_counts(histories, problem.objective(problem.x0), tau)
        assert our_counts(records, tau) == expected and any(expected)


def within_bounds(solver):
    def solve(fun, x0, lower=-np.inf, upper=np.inf):
        return minimize(fun, x0, method=solver, bounds=Bounds(lower, upper)).x

    return solve


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_optiprofilers_own_benchmark_gives_the_same_counts(monkeypatch):
    """It loads the problems itself. Each has n = 2, and HS2 starts outside its bounds."""
    from optiprofiler import benchmark, profiles
    from optiprofiler.scoring import compute_convergence_work

    names, solvers, theirs = ["BEALE", "HS2", "HS5"], ["Nelder-Mead", "COBYQA"], {}

    def noting(**given):
        work = compute_convergence_work(**given)
        theirs[given["tolerance"]] = np.nan_to_num(work[0][:, :, 0]).tolist()
        return work

    monkeypatch.setattr(profiles, "compute_convergence_work", noting)
    benchmark(
        list(map(within_bounds, solvers)),
        **{"plibs": ["s2mpj"], "ptype": "ub", "problem_names": names, "max_eval_factor": 15},
        **{"max_tol_order": 5, "n_jobs": 1, "score_only": True, "silent": True},
    )

    def run(name, solver):
        def solve(p):
            return within_bounds(solver)(p.objective, p.x0, p.lower, p.upper)

        return replace(cutebench.solve(load(name), solve, budget=10), method=solver)

    runs = [[run(name, solver) for solver in solvers] for name in names]
    assert len(theirs) == 5
    for tau, counts in theirs.items():
        assert [[count or 0 for count in our_counts(row, tau)] for row in runs] == counts


def improving(method, values, start=100.0, violation=0.0, **fields):
    """Each of its evaluations gives one of `values`."""
    counts = {"n_f": list(range(1, len(values) + 1)), "n_c": [0] * len(values)}
    counts |= dict.fromkeys(("n_g", "n_jac", "n_hess", "n_hprod"), counts["n_c"])
    rest = {"history": History(f=[start], infeasibility=[violation]), "n_g": 0, "n_jac": 0}
    found = record("P", method, "unsolved", improvements=Costs(f=values, **counts), **rest)
    return replace(found, **{"format": 3, "f": min(values), **fields})


@pytest.mark.parametrize(
    ("start", "violation", "values"),
    [
        (100.0, 0.0, [[100, 11, 10, 1], [100, 5, 0]]),
        (100.0, 0.0, [[100], [100]]),  # none does better than the start
        (100.0, 0.0, [[150, 120], [101]]),  # nor as well
        (-5.0, 0.002, [[90, 19, 3], [21, 0]]),  # an infeasible start, with a lower f than any other
    ],
)
def test_the_start_counts_as_in_optiprofiler(start, violation, values):
    from optiprofiler.scoring import _default_merit

    records = [improving(m, v, start, violation) for m, v in zip("ab", values, strict=True)]
    merit = _default_merit(start, violation, violation)
    assert our_counts(records, 0.1) == optiprofilers_counts(values, merit, 0.1)


def test_each_output_tells_of_infeasible_starts():
    runs = [
        replace(improving(method, [2.0, 1.0], violation=violation), problem=name)
        for name, violation in {"P": 0.0, "Q": 1.0, "R": 1e-9, "S": 0.5}.items()
        for method in "ab"
    ]
    path, terms = write_records("r.jsonl", runs), "lenient at 2 infeasible starts"
    summary = " ".join(rows(path, "--test", "decrease", "--summary"))
    assert terms in summary and "infeasible on Q, S. There f(x0) is raised by 100,000" in summary
    invoke("profile", path, "--kind", "data", "-o", "p.tex")
    assert terms in Path("p.tex").read_text()
    assert terms in compare(runs, "--test", "decrease", baseline=runs).stdout
    assert "infeasible" not in " ".join(rows(path, "--test", "decrease", "-p", "P", "-p", "R"))
    assert "lenient" not in " ".join(rows(path))


def test_reporting_its_iterates_does_not_move_a_methods_curve():
    runs = [
        replace(cutebench.solve(load(name), search("Nelder-Mead", tell)), method=f"{tell}")
        for name in ("ROSENBR", "BEALE")
        for tell in (False, True)
    ]
    axes = cutebench.profile(runs, kind="data", tau=1e-2).axes[0]
    silent, _, telling, _ = (line.get_xydata().tolist() for line in axes.lines)
    assert silent == telling and len(silent) == 4
    assert axes.get_xlabel() == "values / (n + 1)"


def test_it_is_the_success_of_tables_profiles_and_the_gate():
    a, b = improving("a", [100.0, 50.0, 0.0]), improving("b", [100.0, 9.0])
    path = write_records("r.jsonl", [a, b])
    assert "--test decrease judges" in " ".join(rows(path))
    shown = rows(path, "--test", "decrease", "--tau", 0.1, "-c", "n_f")
    assert {"P 3 1 3 2*", "a 1 1 3.0", "Summary (decrease to τ = 0.1, --stop common)"} <= set(shown)
    assert "P 3 1 3* unsolved" in rows(path, "--test", "decrease", "-c", "n_f")
    invoke("profile", path, "--test", "decrease", "--tau", 0.1, "-o", "p.csv")
    steps = csv.reader(Path("p.csv").read_text().splitlines())
    assert ["a", "1.5", "1.0"] in steps
    assert "no effect" in invoke("table", path, "--tau", 0.1).stderr
    assert compare([a], "--test", "decrease", baseline=[a]).exit_code == 0
    assert compare([a], "--test", "decrease", baseline=[replace(b, method="a")]).exit_code == 0
    assert "lost" in compare([replace(b, method="a")], "--test", "decrease", baseline=[a]).stdout
    assert "give --test decrease" in compare([a], baseline=[a]).stdout


@pytest.mark.parametrize(
    ("ending", "trips"),
    [
        ({"f": 5.0}, False),  # it is not the best value, but passes
        ({"f": 100.0}, True),
        ({"f": None}, True),
        ({"infeasibility": 1.0}, True),
        ({"status": "solved", "after_passing": "worse_point", "returned": Returned(f=50.0)}, True),
        ({"status": "solved", "after_passing": "worse_point", "returned": Returned(f=5.0)}, False),
        ({"status": "iteration_limit", "f": 100.0}, False),  # it returned nothing
    ],
)
def test_a_method_that_returns_garbage_does_not_slip_through(ending, trips):
    good, new = improving("a", [100.0, 0.0]), improving("a", [100.0, 0.0], **ending)
    options = "--test", "decrease", "--tau", 0.1
    assert compare([new], *options, baseline=[good]).exit_code == trips
    shown = " ".join(rows(write_records("r.jsonl", [new]), *options))
    assert ("solved, then returned a worse point" in shown) == trips


def test_a_method_alone_is_told_that_it_is_its_own_measure():
    path = write_records("r.jsonl", [improving("a", [100.0, 99.0]), improving("b", [0.0])])
    for chosen in ((), ("-m", "a")):
        table = " ".join(rows(path, "--test", "decrease", *chosen))
        picture = invoke("profile", path, "--kind", "data", "-o", "p.csv", *chosen).stderr
        assert ("its own least f" in table) == ("its own least f" in picture) == bool(chosen)


def test_a_box_plot_shows_the_share_of_the_decrease_that_was_missed():
    idle = record("P", "c", "unsupported", f=None)
    runs = [improving("a", [100.0, 40.0]), improving("b", [20.0]), idle]
    panel = boxes(View(test="decrease").of(runs), "accuracy")
    assert {method: box.median for method, box in panel.boxes[""].items()} == pytest.approx(
        {"a": 0.25, "b": 0}
    )
    assert list(panel.boxes[""]) == ["a", "b"] and panel.methods == ["a", "b", "c"]


def test_a_record_of_iterates_alone_warns_and_is_no_gain_in_the_gate():
    counts = dict.fromkeys(("n_c", "n_g", "n_jac", "n_hess"), (0, 0))
    iterates = History(f=[100.0, 0.0], infeasibility=[0, 0], n_f=[0, 50], **counts)
    old, new = record(cost=50, f=0.0, history=iterates), improving("a", [100.0, 0.0])
    told = invoke("table", write_records("r.jsonl", [old]), "--test", "decrease").stderr
    assert "only the iterates are known" in told
    assert "Improvements: 0" in compare([new], "--test", "decrease", baseline=[old]).stdout
