"""--tol gives what a real run at that tolerance gives, or a dash."""

import pytest
from msgspec.structs import replace
from scipy.optimize import minimize

import cutebench
from cutebench.records.record import Charged, History, Settings
from cutebench.reports.tables.columns import value
from cutebench.scoring.outcome import Reason
from cutebench.scoring.score import Criterion, score
from tests.reports.test_table import rows
from tests.support import DATA, invoke, load, record, write_records


def plain(p):
    options = {"ftol": 0, "gtol": 0}
    return minimize(p.objective, p.x0, jac=p.gradient, method="L-BFGS-B", options=options)


def crashes(p):
    plain(p)
    raise RuntimeError("at the end")


def loose(p):
    return minimize(p.objective, p.x0, jac=p.gradient, method="BFGS", tol=1e-4)


def moves_on(p):
    """Its answer passes at 1e-3, at 1e-4 only by the second-order rule, and not at 1e-7."""
    return plain(p).x + 1e-6


def wanders(p):
    return plain(p).x + 1


def stops_and_wanders(p):
    def report(x):
        if p.should_stop(x):
            raise StopIteration

    return minimize(p.objective, p.x0, jac=p.gradient, tol=0, callback=report).x + 1


def stops_and_crashes(p):
    stops_and_wanders(p)
    raise RuntimeError("at the end")


def as_format_3(run):
    return replace(run, format=3, first_passes=[], end=None)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *(("HS26", method) for method in ("gilbert-rbfgs", "ipopt", "scipy-slsqp")),
        ("HS71", "ipopt"),
        *(("ROSENBR", method) for method in (plain, crashes, loose, moves_on, wanders)),
        *(("ROSENBR", method) for method in (stops_and_wanders, stops_and_crashes)),
    ],
)
@pytest.mark.parametrize("stop", ["common", "own"])
@pytest.mark.slow(sample=5)
def test_against_a_real_run(name, method, stop):
    tight = cutebench.solve(load(name), method, tol=1e-9, stop=stop)
    assert score(tight, Criterion(tol=1e-9)) == score(tight)
    for tol in (1e-3, 1e-4, 3e-4):
        real = score(cutebench.solve(load(name), method, tol=tol, stop=stop))
        for stored in (tight, as_format_3(tight)):
            found = score(stored, Criterion(tol=tol))
            is_exact = tol != 3e-4 and stored is tight
            if is_exact or found.reason is not Reason.UNKNOWN:
                assert found.reason == real.reason
            if is_exact or tol == 1e-3:
                assert found.after_passing == real.after_passing
            for column in ("n_f", "n_c", "n_g", "n_hess", "iterations", "kind", "whole_n_f"):
                given, may_be_unknown = value(found, column), column in ("kind", "whole_n_f")
                if given is not None or (is_exact and not may_be_unknown):
                    assert given == value(real, column), (column, tol)
            assert not is_exact or (found.record.f, found.rule) == (real.record.f, real.rule)


@pytest.mark.parametrize(("tol", "after"), [(1e-3, None), (1e-7, "worse_point")])
def test_a_returned_point_is_worse_only_where_it_fails(tol, after):
    run = cutebench.solve(load("ROSENBR"), moves_on, tol=1e-9)
    found = score(run, Criterion(tol=tol))
    assert run.after_passing == "worse_point" and found.after_passing == after
    assert ("worse point" in found.message) == bool(after)


def test_a_methods_words_decide_nothing():
    for reason in (Reason.UNKNOWN, Reason.SADDLE, Reason.TOO_LITTLE_DECREASE):
        answer = cutebench.Result([0.0, 0.0], message=reason.meaning)
        run = cutebench.solve(load("ROSENBR"), lambda problem, answer=answer: answer)
        assert score(run).reason is Reason.UNSOLVED


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_solved_run_of_any_format_is_solved_at_every_looser_tolerance(version):
    for run in cutebench.read_records(DATA / f"format-{version}.jsonl"):
        for tol in (t for t in (1e-6, 3e-5, 1e-3, 0.5) if t >= run.settings.tol):
            found = score(run, Criterion(tol=tol))
            assert found.solved or found.status == run.status != "solved"


def old(stationarities, status="solved"):
    """Of format 2, with a row for each of ten values of f."""
    steps = list(range(len(stationarities)))
    history = History(
        **{name: [10 * k for k in steps] for name in ("n_f", "n_c", "n_g", "n_jac")},
        n_hess=[0] * len(steps),
        **dict.fromkeys(("f", "time", "infeasibility", "guard"), [0.0] * len(steps)),
        iterations=steps,
        passes=[None] * len(steps),
        stationarity=stationarities,
    )
    fields = {"history": history, "infeasibility": 0.0, "stationarity": stationarities[-1]}
    kind = "minimizer" if status == "solved" else None
    return record(status=status, cost=10 * steps[-1], iterations=steps[-1], kind=kind, **fields)


@pytest.mark.parametrize(
    ("run", "row", "summary"),
    [
        (old([1, 1e-2, 1e-7]), "20 solved", "a 1 1 0 20.0 1"),
        (old([1, 5e-5, 1e-7]), "10 solved", "a 1 1 0 10.0"),
        (old([1, 2e-4, 1e-7]), "– solved", "a 1 1 0 –"),  # it may be a quarter of that
        (old([1, None, 1e-7]), "– solved", "a 1 1 0 –"),
        (old([1, 1e-2, 2e-4], "unsolved"), "20 –", "a – 1 0 –"),
        (old([1, 1e-2, 1e-2], "unsolved"), "20 unsolved", "a 0 1 0 –"),
    ],
)
def test_rough_measures_give_a_figure_only_where_they_decide(run, row, summary):
    shown = rows(write_records("r.jsonl", [run]), "--tol", "1e-4", "-c", "n_f,status")
    assert f"P 3 1 {row}" in shown and summary in shown


def test_minimizers_are_not_counted_where_a_kind_is_unknown():
    runs = [old([1, 1e-2, 1e-7]), replace(old([1, 5e-5, 1e-7]), problem="Q")]
    arguments = write_records("r.jsonl", runs), "--tol", "1e-4", "-c", "iterations", "--summary"
    assert "a 2 2 0 1.5 –" in rows(*arguments)
    assert any(line.startswith("a – 2") for line in rows(*arguments, "--require", "minimizer"))


@pytest.mark.parametrize(("decrement", "status"), [(5e-5, "solved"), (5e-4, "unsolved")])
@pytest.mark.parametrize("stop", ["common", "own"])
def test_the_second_order_rule_is_held_to_the_looser_tolerance(stop, decrement, status):
    run = replace(old([1, 1, 1], "unsolved"), format=3, charged=Charged(), decrement=decrement)
    judged = score(replace(run, settings=Settings(stop=stop)), Criterion(tol=1e-4))
    assert judged.status == status and (judged.rule == "second_order") == (status == "solved")


def test_a_tighter_tolerance_is_refused():
    result = invoke("table", write_records("r.jsonl", [record()]), "--tol", "1e-9")
    assert result.exit_code == 2 and "tighter than 1e-06" in result.stderr


def test_with_many_inequalities_no_looser_tolerance_is_tried_and_none_is_made_up():
    problem = load("LISWET1:N=2100,K=2")
    tight, real = (cutebench.solve(problem, "ipopt", tol=tol) for tol in (1e-6, 1e-3))
    assert tight.loosest_tried == 1e-6 and set(tight.history.passes) == {None, 1e-6}
    judged = score(tight, Criterion(tol=1e-3))
    assert real.n_g < tight.n_g and judged.cost_is_bound and value(judged, "n_g") is None
