import csv
import io
import shutil
import subprocess
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from tests.support import invoke, record, write_records

AWKWARD = ["a_b&c%d", "<b>x</b>", "=1+1", "[x]*#$~^\\{}|", "naïve--λ☃"]


@pytest.fixture
def two_methods():
    return write_records(
        "r.jsonl",
        [
            *(record("P", "a", cost=6), record("P", "b", cost=30)),
            *(record("Q", "a", cost=90), record("Q", "b", cost=80, f=7.0)),
            *(record("R", "a", "time_limit"), record("R", "b", cost=1)),
            *(record("S", "a", "unsolved", claimed=True), record("S", "b", "crashed")),
        ],
    )


def rows(*arguments):
    return [" ".join(line.split()) for line in invoke("table", *arguments).stdout.splitlines()]


def test_one_method_has_the_layout_of_table_2():
    path = write_records(
        "r.jsonl", [record(iterations=12, n_f=30, n_c=37, n_g=21, n_jac=20, error=2e-6)]
    )
    assert rows(path)[2:5:2] == [
        "problem n m iterations values derivatives error f status",
        "P 3 1 12 37 21 2.0e-06 1 solved",
    ]


def test_several_methods_mark_the_best_the_failures_and_other_minima(two_methods):
    shown = rows(two_methods, "--columns", "n_f")
    assert {"P 3 1 6* 30", "Q † 3 1 90* 80", "R 3 1 time_limit 1*", "S 3 1 claimed crashed"} <= set(
        shown
    )
    # Over what each solved: √(16·100) − 10 and ∛(40·90·11) − 10.
    assert {"a 2 4 1 30.0", "b 3 4 0 24.1"} <= set(shown)


def test_methods_can_be_chosen_and_ordered(two_methods):
    assert "P 3 1 30 6*" in rows(two_methods, "-m", "b", "-m", "a", "-c", "iterations")
    assert "Did you mean n_jac" in invoke("table", two_methods, "-c", "njac").stderr


def test_the_last_record_of_a_run_counts_and_sizes_stay_apart():
    failed = record(status="load_failed", n=None, m=None)
    path = write_records(
        "r.jsonl", [failed, record(cost=1), record(cost=2), record("Q"), record("Q", n=9)]
    )
    result = invoke("table", path, "--format", "csv")
    found = [
        (row["problem"], row["n"], row["n_f"]) for row in csv.DictReader(io.StringIO(result.stdout))
    ]
    assert found == [("P", "3", "2"), ("Q", "3", "10"), ("Q", "9", "10")]
    assert "more than one size: Q" in result.stderr


@pytest.mark.parametrize("methods", [1, 7])
@pytest.mark.parametrize("width", [60, 80])
def test_text_fits_the_terminal(methods, width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    spec = "DTOC1NA:MU=0.005,N=10,NX=2,NY=4"
    path = write_records(
        "r.jsonl", [record(spec, f"method-{k}", cost=1000 + k) for k in range(methods)]
    )
    text = invoke("table", path).stdout
    assert max(map(len, text.splitlines())) <= width
    assert all(f"{1000 + k}" in text for k in range(methods))


@pytest.fixture
def awkward():
    names = [*AWKWARD, *(f"P{k}" for k in range(120))]
    return write_records("r.jsonl", [record(name, method) for name in names for method in AWKWARD])


def test_names_stay_text_in_markdown(awkward):
    tokens = (
        MarkdownIt().enable("table").parse(invoke("table", awkward, "--format", "markdown").stdout)
    )
    plain = {
        token.children[0].content for token in tokens if token.children and len(token.children) == 1
    }
    assert plain >= set(AWKWARD)


def test_names_stay_text_in_csv_and_come_back(awkward):
    invoke("table", awkward, "-o", "out.csv")
    assert {row["problem"] for row in csv.DictReader(io.StringIO(Path("out.csv").read_text()))} >= {
        "'=1+1"
    }
    assert any(row.startswith("=1+1 3 1") for row in rows("out.csv"))


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX"
)
def test_latex_compiles_across_pages_and_within_the_margins(awkward):
    invoke("table", awkward, "-o", "table.tex")
    invoke("profile", awkward, "-o", "profile.tex")
    Path("paper.tex").write_text(
        r"\documentclass{article}"
        r"\usepackage{booktabs,longtable,pgfplots}\begin{document}"
        r"\input{table}\input{profile}\end{document}"
    )
    for _ in range(2):  # longtable settles its widths on the second pass
        log = subprocess.run(
            ["pdflatex", "-halt-on-error", "paper"], capture_output=True, errors="replace"
        )
        assert log.returncode == 0, log.stdout[-1500:]
    assert "Overfull \\hbox" not in log.stdout
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], text=True)
    assert "<b>x</b>" in text and "b&c%d" in text and "P119" in text and text.count("\f") > 3


def test_output_never_replaces_results(two_methods):
    kept = Path(two_methods).read_bytes()
    shutil.copy(two_methods, "other.jsonl")
    assert [
        invoke("table", two_methods, "-o", name).exit_code for name in (two_methods, "other.jsonl")
    ] == [2, 2]
    assert Path(two_methods).read_bytes() == Path("other.jsonl").read_bytes() == kept


def test_control_characters_are_escaped_in_csv():
    path = write_records("r.jsonl", [record(message="a\0b\x1b[2J")])
    assert "a\\x00b\\x1b[2J" in invoke("table", path, "--format", "csv", "-c", "message").stdout


@pytest.mark.parametrize(("sizes", "shared"), [([50], True), ([50, 90], False)])
def test_a_bare_name_from_elsewhere_joins_our_one_size_with_a_warning(sizes, shared):
    Path("theirs.csv").write_text("problem,method,status,iterations\nARWHEAD,b,solved,5\n")
    ours = write_records("r.jsonl", [record(f"ARWHEAD:N={n}", n=n, m=0) for n in sizes])
    result = invoke("table", ours, "theirs.csv")
    assert ("not run" not in result.stdout) == shared and "size is unknown" in result.stderr


def test_a_profile_takes_a_cost_that_the_rows_give():
    Path("theirs.csv").write_text("problem,method,status,iterations\nP,a,solved,5\nP,b,solved,10\n")
    assert invoke("profile", "theirs.csv", "-o", "p.csv").exit_code == 0
    assert "2.0,1.0" in Path("p.csv").read_text()


def test_runs_with_no_verdict_are_counted_under_the_summary():
    path = write_records("r.jsonl", [record(), record("Q", status="load_failed")])
    assert "no verdict and count as not solved: 1 for a." in " ".join(rows(path, "--summary"))
