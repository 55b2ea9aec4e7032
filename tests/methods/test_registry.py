from pathlib import Path

import pytest

import cutebench
from cutebench import InputError, read_records
from cutebench.methods import gilbert, registry
from tests.support import invoke, load, python_blocks, run

EXAMPLE = python_blocks("docs/your-own.md")[1]


def test_the_documented_method_is_short_and_works():
    assert len(EXAMPLE.splitlines()) < 30
    Path("my_solver.py").write_text(EXAMPLE)
    default, changed = (cutebench.solve(load("BT11"), "my_solver.py", penalty=p) for p in (10, 100))
    refused = cutebench.solve(load("HS71"), "my_solver.py")
    assert (default.status, changed.status, refused.status) == ("solved", "solved", "unsupported")
    assert [default.f, changed.f] == pytest.approx([0.82489178] * 2, rel=1e-5)
    assert changed.method == "my_solver.py:solve:penalty=100" and default.n_f != changed.n_f


def test_a_copy_of_a_methods_module_is_a_variant():
    Path("variant.py").write_text(Path(gilbert.__file__).read_text())
    own, copy = (
        cutebench.solve(load("BT6"), name, mu=5) for name in ("gilbert-rbfgs", "variant.py")
    )
    assert copy.method == "variant.py:solve:mu=5" and copy.point == own.point


def test_an_entry_point(monkeypatch):
    Path("plugin.py").write_text(EXAMPLE)
    Path("plugin-1.2.dist-info").mkdir()
    Path("plugin-1.2.dist-info/METADATA").write_text("Name: plugin\nVersion: 1.2\n")
    Path("plugin-1.2.dist-info/entry_points.txt").write_text(
        "[cutebench.methods]\nmine = plugin:solve\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(registry, "plugins", registry.plugins.__wrapped__)
    assert "penalty=10" in invoke("methods").stdout
    assert run("-m", "MINE", "-p", "BT11").exit_code == 0
    assert [(r.method, r.status) for r in read_records("results.jsonl")] == [("mine", "solved")]
    assert registry.resolve("mine").version == "1.2"


@pytest.mark.parametrize(
    ("answer", "claimed"),
    [
        ([1, 1], False),
        ({"x": [1, 1], "success": True}, True),
        (cutebench.Result([1, 1], True), True),
    ],
)
def test_a_function_may_return_x_a_mapping_or_a_result(answer, claimed):
    record = cutebench.solve(load("HS6"), lambda problem: answer)
    assert (record.status, record.claimed) == ("solved", claimed)


def test_method_specs_have_one_canonical_form():
    spec = registry.resolve("Coleman-Conn:UPDATE=DFP,safeguards=False").spec
    assert spec == "coleman-conn:safeguards=off,update=dfp"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("gilbert", "Did you mean gilbert-rbfgs"),
        ("coleman-conn:updat=dfp", "Did you mean update"),
        ("coleman-conn:update=sr1", "bfgs, dfp"),
        ("gilbert-rbfgs:mu=-1", r"mu must be a number in \(0, inf\)"),
        ("gilbert-rbfgs:mu=nan", "mu must be"),
        ("gilbert-rbfgs:memory=2.5", "whole number"),
        ("gilbert-rbfgs:safeguards=maybe", "on or off"),
        ("mine.py:slove", "Did you mean solve"),
        ("mine.py:solve", "step has no default"),
        ("broken.py:solve", "SyntaxError"),
    ],
)
def test_bad_specs_name_their_cause(spec, message):
    Path("mine.py").write_text("def solve(problem, step): ...\n")
    Path("broken.py").write_text("def solve(\n")
    with pytest.raises(InputError, match=message):
        registry.resolve(spec)


@pytest.mark.parametrize("spec", ["HS71", "BARDNE:as=least-squares"])
def test_the_solver_of_the_readme_works(spec):
    Path("mine.py").write_text(python_blocks("README.md")[0])
    assert cutebench.solve(load(spec), "mine.py").status == "solved"
