"""A peer's iterations are those of its own log. `make agreement` runs the whole lists."""

import re
from contextlib import contextmanager, redirect_stdout
from io import StringIO

import pytest

import cutebench
from cutebench.methods.peers import log, native
from tests.support import load, specs

# On each of these some solver restores feasibility, resets its matrix, or stops by itself.
SAMPLE = ["CYCLOOCT:P=8", "HS27", "HS13", "HS61", "HS106"]
LAST_ROW = {
    "ipopt": r"Number of Iterations\.*: (\d+)",
    "ipopt-lbfgs": r"Number of Iterations\.*: (\d+)",
    "scipy-slsqp": r"(?m)^(?: +Iterations:)? *(\d+)(?:$| +\d+ +\S+ +\S+$)",
    "uno:logger=INFO": r"Iterations:\s+(\d+)",
    "scipy-trust-constr": r"(?m)^\| *(\d+) *\|",
}


def pytest_generate_tests(metafunc):
    whole = metafunc.config.option.whole_collection
    metafunc.parametrize("spec", specs("eq-all.txt") + specs("ineq.txt") if whole else SAMPLE)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", LAST_ROW)
@pytest.mark.slow(sample=5)
def test_iterations_are_those_of_the_log(method, spec, monkeypatch, capfd, whole):
    from scipy import optimize

    printed, write, minimize = StringIO(), log.Log.write, optimize.minimize

    @contextmanager
    def audible():
        with redirect_stdout(log.Log()) as kept:
            yield kept

    def verbose(*arguments, **keywords):
        keywords["options"] |= {"verbose": 2} if keywords["method"] == "trust-constr" else {}
        return minimize(*arguments, **keywords)

    monkeypatch.setattr(native, "silence", audible)
    monkeypatch.setattr(optimize, "minimize", verbose)
    monkeypatch.setattr(
        log.Log, "write", lambda self, text: printed.write(text) and write(self, text)
    )
    limit = 30 if method == "scipy-trust-constr" and not whole else 150  # its iterations are slow
    record = cutebench.solve(load(spec), method, max_iter=limit)
    if record.status == "unsupported":
        pytest.skip(record.message)
    rows = re.findall(LAST_ROW[method], printed.getvalue() + capfd.readouterr().out) or [0]
    assert record.iterations == int(rows[-1]) == record.history.iterations[-1]
