"""Reading and writing .nl files."""

import random
import subprocess
import warnings
from pathlib import Path

import casadi
import numpy as np
import pytest

import cutebench
from benchmarks import nl_agreement
from cutebench import InputError
from cutebench.problems.ampl.writing import as_model
from tests.support import differences, invoke, load, needs_cutest


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not nl_agreement.HEADERS.is_dir():
        pytest.skip(nl_agreement.NEED)
    return nl_agreement.build_reader(tmp_path_factory.mktemp("asl"))


def every_operator():
    x = casadi.SX.sym("x", 5)
    a, b, c, d, e = casadi.vertsplit(x)
    shared, root = casadi.sin(a * b) + 1, casadi.sqrt(-a)  # the root is not defined at the start
    rows = [
        *(0.1 * e + 2 * a - 1 / 3, shared * c, shared + e, casadi.fmin(a, c) * casadi.fmax(b, c)),
        casadi.if_else(casadi.logic_and(a > 0, b != 0), a**b, root * (root + b)),
        casadi.hypot(a, b) + casadi.log1p(a) + casadi.expm1(b) + casadi.atan2(a, c) + 1 / c,
        casadi.sign(b) * casadi.fabs(c) + casadi.copysign(a, -b) + (a < c) * b,
    ]
    bounds = {"c_lower": [0, -1, -np.inf, 2, 0, 0, 0], "c_upper": [0, 1, 4, np.inf, 0, 0, 0]}
    return cutebench.from_casadi(x, [0.3, 0.7, 1 / 7, 2, 1], shared**2 + d**3, rows, **bounds)


EXPORTED = (
    *(
        "HS71",
        "BT8",
        "TOINTPSP",
        "HS87",
        "HUBFIT",
        "DTOC4",
        "AGG",
        "GENHS28:N=20",
        "HS100:as=equalities",
    ),
    *("ARGTRIG:as=least-squares", "ORTHREGE:bounds=drop,perturb=0.1"),
)


@pytest.mark.parametrize("spec", [*EXPORTED, None])
def test_ampls_library_finds_our_values(library, spec):
    problem = load(spec) if spec else every_operator()
    assert not list(nl_agreement.differences(problem, library))


def test_sums_within_sums_keep_their_derivatives(library):
    chance, x = random.Random(0), casadi.SX.sym("x", 4)
    for _ in range(40):
        nodes = casadi.vertsplit(x)
        for _ in range(25):
            a, b = chance.sample([chance.choice(nodes[-3:]), chance.choice(nodes)], 2)
            nodes.append(chance.choice([a + b, a + b, a - b, a * b, casadi.sin(a), -a]))
        f, *rows = (chance.choice(nodes[4:]) + chance.choice(nodes) for _ in range(5))
        problem = cutebench.from_casadi(x, [0.3, 0.5, 0.7, 0.9], f, rows)
        assert not list(nl_agreement.differences(problem, library))


@needs_cutest
def test_a_problem_of_pycutest_is_written_by_way_of_the_sif_reader(library):
    assert not list(nl_agreement.differences(load("HS114", "pycutest"), library))


def test_order_linearity_and_sharing():
    model = as_model(every_operator())
    assert model.columns == [0, 1, 2, 3, 4] and model.rows[-1] == 0
    assert model.text.count("\no41\n") == 1  # the sine
    assert "C6\nn0\n" in model.text and "J6 2\n0 2\n4 0.1\n" in model.text
    assert "\n4 0.3333333333333333\n" in model.text


def test_a_recurrence_is_written_in_linear_size():
    def size(n):
        x, state = casadi.SX.sym("x", n), 0
        for k in range(n):
            state = casadi.sin(state + x[k]) * state + x[k]
        return len(as_model(cutebench.from_casadi(x, np.ones(n), state)).text)

    assert size(2000) < 12.5 * size(200)


def test_export_writes_what_it_can_and_says_why_not_the_rest():
    arguments = ("-p", "HS71", "-p", "HS6:noise=1", "-p", "HS67", "--backend", "s2mpj")
    result = invoke("export", *arguments, "--out", "models")
    assert result.exit_code == 2 and "hold noise" in result.stderr and "Python" in result.stderr
    assert sorted(each.name for each in Path("models").iterdir()) == [
        "HS71.col",
        "HS71.nl",
        "HS71.row",
    ]
    again = cutebench.solve("models/HS71.nl", "ipopt")
    assert (again.backend, again.f) == ("ampl", pytest.approx(17.014017))
    result = invoke("export", "-p", "models/HS71.nl", "--out", "models")
    assert result.exit_code == 2 and "will not be overwritten" in result.stderr


def test_a_function_that_the_format_lacks_is_named():
    x = casadi.SX.sym("x")
    with pytest.raises(InputError, match="uses erf"):
        as_model(cutebench.from_casadi(x, [1], casadi.erf(x)))


def pyomo_model(sense="minimize"):
    import pyomo.environ as pyo  # at the top it would slow the start of every test process

    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(-2, 3), initialize=lambda _, j: 0.2 + j / 7)
    model.shared = pyo.Expression(expr=pyo.exp(x[0] * x[1]) + 3 * x[2] + 1)
    model.f = pyo.Objective(expr=model.shared**2 + 2 * x[3] + 5, sense=getattr(pyo, sense))
    functions = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh")
    functions += ("atanh", "log", "log10", "sqrt")
    model.c = pyo.ConstraintList()
    for name in functions:
        model.c.add(getattr(pyo, name)(x[0] * x[2]) + x[1] <= 4)
    model.c.add(pyo.inequality(-1, model.shared / x[1] + abs(x[0] - 1) + 2 ** x[2], 9))
    model.c.add(pyo.Expr_if(x[0] >= 0.5, x[1] ** 2, x[1] ** x[2]) + pyo.acosh(2 + x[0]) == 1)
    model.c.add(x[0] - 2 * x[3] + 1 >= 0)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[x[0]] = 2.5
    return model


def written(model):
    model.write("model.nl", io_options={"symbolic_solver_labels": True})
    return [
        [model.find_component(name) for name in Path(f"model.{end}").read_text().split()]
        for end in ("col", "row")
    ]


def test_a_model_of_pyomo_has_pyomos_values():
    from pyomo.core.expr.calculus.derivatives import differentiate

    model = pyomo_model()
    columns, rows = written(model)
    problem = cutebench.load("model.nl")
    assert problem.x0.tolist() == [each.value for each in columns]
    for x in (problem.x0, problem.x0 + 0.31):
        for variable, value in zip(columns, x, strict=True):
            variable.value = value
        c = problem.constraints(x)
        assert c - problem.c_lower == pytest.approx([each.lslack() for each in rows[:-1]])
        assert problem.c_upper - c == pytest.approx([each.uslack() for each in rows[:-1]])
        assert problem.objective(x) == pytest.approx(model.f())
        assert problem.gradient(x) == pytest.approx(differentiate(model.f.expr, wrt_list=columns))
        first = problem.jacobian(x).toarray()
        assert first == pytest.approx(differences(problem.constraints, x), abs=1e-6)
        second = problem.hessian(x, np.zeros(problem.m)).toarray()
        assert second == pytest.approx(differences(problem.gradient, x), abs=1e-5)
    assert problem.linear.sum() == 1


def test_maximizing_and_integers_warn():
    from pyomo.environ import Integers

    model = pyomo_model("maximize")
    model.x[3].domain = Integers
    written(model)
    with pytest.warns(UserWarning) as caught:
        problem = cutebench.load("model.nl")
    said = " ".join(str(each.message) for each in caught)
    assert "maximized" in said and "integer" in said
    assert problem.objective(problem.x0) == pytest.approx(-model.f())


def test_a_binary_file_is_the_same_problem(library):
    written(pyomo_model())
    subprocess.run([library, "model", "binary"], check=True)
    assert Path("binary.nl").read_bytes()[:1] == b"b"
    text, binary = (as_model(cutebench.load(name)).text for name in ("model.nl", "binary.nl"))
    assert text == binary


SMALL = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"


def small(expression):
    lines = "\n".join(expression.split())
    Path("small.nl").write_text(f"{SMALL}O0 0\n{lines}\nx1\n0 -7.5\nb\n3\nk0\nG0 1\n0 0\n")
    return cutebench.load("small.nl")


@pytest.mark.parametrize(
    ("expression", "f"),
    [
        ("o4 v0 n2", -1.5),
        ("o55 v0 n2", -3),
        ("o6 n1 v0", 8.5),
        ("o11 3 n1 v0 n-2", -7.5),
        ("o13 v0", -8),
        ("o35 o20 o29 v0 n0 o34 o24 v0 n1 s4 l5", 4),
    ],
)
def test_rare_operators(expression, f):
    assert small(expression).objective(np.array([-7.5])) == f


@pytest.mark.parametrize(
    ("expression", "cause"),
    [("o57 v0 n0", "line 12.*round"), ("o64 2", "piecewise"), ("v3", "v3 is not defined")],
)
def test_what_is_not_read_is_named(expression, cause):
    with pytest.raises(InputError, match=cause):
        small(expression)


def test_a_cut_file_is_refused_and_a_damaged_one_raises_nothing_else():
    lines, chance = as_model(every_operator()).text.splitlines(True), random.Random(0)
    for end in range(0, len(lines), 5):
        Path("cut.nl").write_text("".join(lines[:end]))
        with pytest.raises(InputError):
            cutebench.load("cut.nl")
    refused = 0
    for _ in range(100):
        damaged = list(lines)
        damaged[chance.randrange(len(lines))] = chance.choice([*lines, "", "v99999999999\n", "\0"])
        Path("cut.nl").write_text("".join(damaged))
        try:
            with warnings.catch_warnings(action="ignore"):
                cutebench.load("cut.nl")
        except InputError:
            refused += 1
    assert refused > 50


def edited(old, new):
    small("o5 v0 n2")
    Path("small.nl").write_text(Path("small.nl").read_text().replace(old, new))
    return cutebench.load("small.nl")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("b\n3", "b\n0 2 1", r"variable v0 \(flow\) has the lower bound 2 and the upper bound 1"),
        ("b\n3", "b\n2 inf", "variable v0 .* no number"),
        ("0 -7.5", "0 inf", "variable v0 .* starts at infinity"),
        ("0\n 0 1\n 0 0", "0\n 0 1 0 1\n 0 0", "complementarity"),
    ],
)
def test_what_has_no_meaning_is_named(old, new, cause):
    Path("small.col").write_text("flow\n")
    with pytest.raises(InputError, match=cause):
        edited(old, new)


@pytest.mark.parametrize(
    ("old", "new", "remark"),
    [("b\n3", "b\n2 0\nb\n3", "second segment b"), ("G0 1\n0 0\n", "G0 1\n0 0.12", "cut short")],
)
def test_what_may_be_another_problem_is_warned_of(old, new, remark):
    with pytest.warns(UserWarning, match=remark):
        edited(old, new)


@pytest.mark.parametrize("expression", ["o5 o39 v0 n2", "o2 o39 v0 o39 v0", "o1 o43 v0 o43 v0"])
def test_no_simplification_widens_the_domain(expression):
    problem = small(expression)
    assert np.isnan(problem.objective(np.array([-1.0]))) and not problem.linear_objective
