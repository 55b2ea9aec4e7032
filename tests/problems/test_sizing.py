"""`--sizes`. The expected sizes are CUTEst.jl's, and the parameters those of CUTEst's files."""

import warnings
from pathlib import Path

import pytest

import cutebench
from cutebench import InputError
from cutebench.experiments.sizes import find
from cutebench.problems import s2mpj
from cutebench.problems.collection.catalog import Filter, Published, cutest_sizes, table
from cutebench.problems.collection.lists import select
from cutebench.problems.collection.sizing import Sizing
from cutebench.specs import Spec
from tests.support import invoke, run, specs

# N variables in all, of which the first K are bounded.
FILE = """NAME          {name}
*IE N                   4              $-PARAMETER
 IE N                   4              $-PARAMETER     modified for S2X tests
 IE K                   1              $-PARAMETER

*IE N                   50             $-PARAMETER
*IE K                   45             $-PARAMETER
 IE 1                   1
VARIABLES
 DO I         1                        N
 X  X(I)
 ND
GROUPS
 N  OBJ       X1        1.0
BOUNDS
 FR B         'DEFAULT'
 DO I         1                        K
 XL B         X(I)      0.0
 ND
ENDATA
"""


def pinned(*arguments, sizes="cutest", backend="s2mpj"):
    return [each.spec for each in select(arguments, backend, sizes=sizes)]


@pytest.mark.filterwarnings("error")
def test_parameters_are_pinned_and_the_specs_own_win():
    given = ["arwhead", "ARWHEAD:N=7", "HS6", "SEMICON1:noise=0.1", "DTOC2:NX=3", "GENHS28:N=30"]
    assert pinned(*given) == [
        *("ARWHEAD:N=5000", "ARWHEAD:N=7", "HS6", "SEMICON1:LAMBDA=1,LN=4500,N=5000,noise=0.1"),
        *("DTOC2:N=1000,NX=3,NY=4", "GENHS28:N=30"),
    ]
    assert pinned("ARWHEAD", sizes="small") == ["ARWHEAD:N=10"]
    assert pinned("ARWHEAD", sizes=None) == ["ARWHEAD"]
    assert pinned("eq.txt") == specs("eq.txt")
    with pytest.raises(InputError, match="Did you mean cutest"):
        pinned("HS6", sizes="cutes")


@pytest.mark.parametrize(
    ("name", "size"), [("ARWHEAD", (5000, 0, 0)), ("CLNLBEAM", (6003, 4, 4000))]
)
def test_the_embedded_back_end_loads_cutests_size(name, size):
    problem = cutebench.load(name, "s2mpj", sizes="cutest")
    assert (problem.n + problem.fixed, problem.fixed, problem.m) == size


def test_nearly_all_reach_their_sizes_and_the_rest_are_named():
    with pytest.warns(UserWarning) as caught, Sizing("cutest", "s2mpj") as sizing:
        entries = [each for each in sizing.search(Filter()) if each.name in cutest_sizes()]
    missed = [each.name for each in entries if (each.n, each.m) != cutest_sizes()[each.name].free]
    assert len(missed) < 0.03 * len(s2mpj.files()) and len(entries) > 0.99 * len(s2mpj.files())
    assert all(f" {name} (" in str(caught[0].message) for name in missed)
    with pytest.warns(UserWarning, match=r"HS88 \(n = 6, not 2\)"):
        cutebench.load("HS88", "s2mpj", sizes="cutest")


def test_a_search_names_only_the_misses_that_it_could_have_listed():
    with pytest.warns(UserWarning) as caught, Sizing("cutest", "s2mpj") as sizing:
        sizing.search(Filter(constraints=["none"], min_n=1000))
    assert "MINSURFO" in str(caught[0].message) and "HS88" not in str(caught[0].message)


def test_a_sif_folder_with_other_files_is_measured(monkeypatch):
    for name in ("ARWHEAD", "NEWONE"):
        Path(f"{name}.SIF").write_text(FILE.format(name=name))
    monkeypatch.setenv("MASTSIF", str(Path.cwd()))
    named = r"ARWHEAD \(n = 4, not 5000\), NEWONE \(none is known\)"
    with pytest.warns(UserWarning, match=named):
        assert pinned("ARWHEAD", "NEWONE", backend="sif") == ["ARWHEAD:K=1,N=4", "NEWONE:K=1,N=4"]
    with warnings.catch_warnings(action="error"):
        assert pinned("./ARWHEAD.SIF", backend="sif") == ["./ARWHEAD.SIF"]


def test_the_embedded_limit_admits_cutests_largest_size():
    """CHARDIS1 and CHARDIS12 have two elements for each pair of charges, and for all but one."""
    charges = int(Spec.parse(table("cutest")["CHARDIS12"].spec).options["NP1"])
    assert charges * (charges - 1) + 2 * (charges - 1) <= s2mpj.limits.MOST_NAMES


def test_the_commands_take_sizes():
    conditions = ["--constraints", "none", "--min-n", 1000, "--backend", "s2mpj"]
    assert invoke("problems", "--sizes", "cutest", *conditions, "-o", "large.txt").exit_code == 0
    large = Path("large.txt").read_text().split()
    assert {"ARWHEAD:N=5000", "TORSION1:C=5,Q=37"} <= set(large) and "ROSENBR" not in large
    assert all(table("cutest")[spec.partition(":")[0]].n >= 1000 for spec in large)
    invoke("export", "-p", "CHNROSNB", "--sizes", "cutest", "--backend", "s2mpj")
    assert cutebench.load("models/CHNROSNB_N-50.nl").n == 50
    run("-m", "scipy-lbfgsb", "-p", "CHNROSNB", "--sizes", "cutest", "--max-iter", 1)
    (record,) = cutebench.read_records("results.jsonl")
    assert (record.problem, record.n) == ("CHNROSNB:N=50", 50)


def test_the_search_keeps_together_the_values_that_a_file_offers_together():
    Path("P.SIF").write_text(FILE.format(name="P"))
    entry = find("P", Path("P.SIF"), Published(50, 0, 0))
    assert (entry.spec, entry.n, entry.bounded) == ("P:K=45,N=50", 50, 45)
    assert find("P", Path("P.SIF"), Published(51, 0, 0)) is None
