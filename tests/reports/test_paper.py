"""Tables, pictures and the paragraph on method, as a paper needs them."""

import csv
import re
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path
from typing import get_args

import pytest

import cutebench
from cutebench.records.record import Settings, Status
from cutebench.scoring.outcome import SHORTFALLS, Reason
from cutebench.scoring.score import score
from tests.support import ROOT, invoke, record, study, write_records

RUNS = ROOT / "results" / "baseline.jsonl"
PAIR = ["-m", "coleman-conn", "-m", "gilbert-rbfgs"]
NAMES = ["--label-tex", "coleman-conn", r"$\rho=10$", "--label", "gilbert-rbfgs", r"$\rho=10$ & 5%"]


def output(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX"
)
@pytest.mark.parametrize(
    ("options", "pictures"),
    [("twocolumn", False), study("twocolumn,12pt", True), study("onecolumn", True)],
)
def test_it_compiles_and_fits(options, pictures):
    wide = [record(f"A_VERY_LONG_NAME_OF_ONE_WORD_{k}", "m:" + "x" * 60) for k in range(60)]
    wide += [record("P", "b")]
    table = ["table", RUNS, *NAMES, "--tabular"]
    parts = [
        r"\begin{table}\centering" + output(*table, *PAIR) + r"\end{table}",
        output(*table, "--failure-cost", "limit", "--caption", "5% & _", "--methodology"),
        output(*table, "--against", "coleman-conn", "--tex-label", "tab:a_b"),
        output("table", write_records("w.jsonl", wide), "--tabular", "--caption", "Long"),
    ]
    if pictures:
        taus = ["--kind", "data", "--tau", 0.1, "--tau", 1e-3, "--width", 3.15, "--title", "$5"]
        parts += [output("profile", RUNS, *NAMES, *taus, "-o", "f.tex", "--methodology")]
        output("problems", "BT1*", "--backend", "s2mpj", "--tabular", "-o", "p.tex")
        parts += [r"\input{f}\input{p}"]
    if options == "onecolumn":
        parts += [output(*table[:-1], "--format", "latex", "--caption", "All", "--tex-label", "t")]
    Path("paper.tex").write_text(
        rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}"
        + (r"\usepackage{longtable,pgfplots}" if pictures else "")
        + "\n".join([r"\begin{document}", *parts, r"\end{document}"])
    )
    for _ in range(1 + pictures):
        log = subprocess.run(
            ["pdflatex", "-halt-on-error", "paper"], capture_output=True, errors="replace"
        )
        assert log.returncode == 0, log.stdout[-1500:]
    assert not re.findall("Overfull.*|Float too large.*", log.stdout)
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], text=True)
    assert "ρ = 10" in text and "rho=10" in text and "Table 1: 5% &" in text
    assert r"\newlabel{tab:a_b}{{2}" in Path("paper.aux").read_text()


def test_a_bare_table_is_one_tabular_and_only_the_label_is_tex():
    text = output("table", RUNS, *PAIR, *NAMES, "--tabular")
    assert re.findall(r"\\begin\{(\w+)", text) == ["tabular"] and r"\caption" not in text
    assert "& n/a & n/a" in text and "'n/a' stands for unsupported" in text  # or it would be split
    assert text.count(r"{$\rho=10$}") == 1 and r"\$\textbackslash{}rho=10\$" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["table", RUNS, "--tabular", "--label-tex", "coleman-conn", "$x"], "in pairs"),
        (["table", RUNS, "--tabular", "--label-tex", "coleman-conn", "5%"], "no bare"),
        (["table", RUNS, "--tex-label", "a}b"], "letters, digits"),
        (["profile", RUNS, "--width", "300"], "inches"),
        study(["profile", RUNS, "--label-tex", "coleman-conn", r"$\nope$"], "cannot set"),
        (["problems", "HS6", "--caption", "x"], "need -o FILE.tex"),
    ],
)
def test_bad_input(arguments, words):
    result = invoke(*arguments)
    assert result.exit_code == 2 and words in result.stderr


@pytest.mark.study
def test_the_table_of_problems_is_coleman_and_yuans():
    output("problems", "BT6", "BT11", "--backend", "s2mpj", "-o", "p.tex")
    text = Path("p.tex").read_text().replace("$", "")
    assert "BT6 & 5 & 2 & 5 & nonlinear & nonlinear" in text
    assert "BT11 & 5 & 3 & 8 & nonlinear & nonlinear" in text


def test_each_tau_gives_the_panel_that_it_gives_alone():
    def rows(*taus):
        output("profile", RUNS, "--kind", "data", *(f"--tau={t}" for t in taus), "-o", "p.csv")
        found = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
        return {
            (r.get("tau", taus[0]), r["method"], r["fraction"], r["budget"])
            for before, r in pairwise(found)
            if before["method"] == r["method"] and before["fraction"] != r["fraction"]
        }

    assert rows("0.1", "0.001") == rows("0.1") | rows("0.001") != set()


@pytest.mark.study
def test_a_picture_has_its_title_width_and_tex(capsys):
    tex = {"coleman-conn": r"$\rho=10$"}
    figure = cutebench.profile(
        RUNS, kind="data", tau=[0.1, 0.01], title="T", width=5, label_tex=tex, methodology=True
    )
    assert (figure.get_figwidth(), figure.get_suptitle()) == (5, "T")
    assert [axes.get_title() for axes in figure.axes] == ["τ = 0.1", "τ = 0.01"]
    first, second, *_ = figure.legends[0].get_texts()
    assert first.get_text() == r"$\rho=10$" and first.get_parse_math()
    assert not second.get_parse_math()
    assert "τ = 0.1 or 0.01" in capsys.readouterr().out


@pytest.mark.study
@pytest.mark.parametrize("kind", ["log-ratio", "box", "performance"])
def test_eps_has_its_width_and_no_transparency(kind, caplog):
    output("profile", RUNS, *PAIR, "--kind", kind, "--width", 3, "-o", "p.eps")
    content = Path("p.eps").read_bytes()
    left, _, right, _ = re.search(rb"%%BoundingBox: (.*)", content)[1].split()
    assert int(right) - int(left) == 3 * 72 and b"CreationDate" not in content
    assert "transparency" not in caplog.text


def test_the_paragraph_says_what_the_records_tell():
    settings = Settings(tol=1e-4, max_iter=77, time_limit=5.0, stop="own", budget=20)
    fields = {"settings": settings, "versions": {"scipy": "1.2"}, "citation": "A. Author (1999)"}
    records = [
        record(f"{name}:draw={k},noise=0.1", **fields)
        for name in ("HS6", "mine.py")
        for k in (0, 1)
    ]
    text = output("table", write_records("r.jsonl", records), "--methodology")
    paragraph = " ".join(text.split("\n\n")[-1].split())
    for words in (
        "a (A. Author (1999)) on 2 problems",
        "Of these, 1 come from CUTEst (Gould, Orban and Toint",
        "with noise 0.1. Each had 2 random draws",
        "ε = 0.0001",
        "77 iterations, 20·(n + 1) values of f and 5 s",
        "scipy 1.2",
    ):
        assert words in paragraph


@pytest.mark.parametrize("options", [["-c", "iterations,status"], ["-m", "a"], []])
@pytest.mark.parametrize("status", ["iteration_limit", "time_limit", "load_failed"])
def test_a_failure_is_called_by_its_status_in_the_cell_and_the_legend(status, options):
    runs = write_records("r.jsonl", [record(status=status), record(method="b")])
    lines = output("table", runs, *options).splitlines()
    assert any(line.startswith("P ") and status in line.split() for line in lines)
    assert any(line.startswith(f"{status}: ") for line in lines)


def test_every_cell_of_a_failure_is_part_of_what_the_page_and_show_call_it():
    runs = [score(record(status=each)) for each in get_args(Status)]
    runs += [score(record(status="iteration_limit", claimed=True))]
    runs += [score(record()).failed(each) for each in (Reason.TOO_LITTLE_DECREASE, *SHORTFALLS)]
    for run in runs:
        assert run.summary in (run.reason.label, f"{run.status} ({run.reason.label})")


def test_a_table_for_a_paper_explains_itself_and_prints_no_advice():
    near = record("Q", status="unsolved", infeasibility=0.0, stationarity=3e-5)
    runs = write_records("r.jsonl", [record(), record(method="b"), near, record("Q", "b")])
    options = ["--tabular", "--caption", "Scores", "--failure-cost", "limit"]
    text = output("table", runs, *options, "--metric", "iterations")
    printed = " ".join(line for line in text.splitlines() if not line.startswith("%"))
    assert "(tol $10^{-6}$," in printed
    assert "just short of the test in 1 of 2 runs." in printed
    assert "`deriv' stands for derivatives" in printed and "`derivatives' is the number" in printed
    assert f"charged the limit of {Settings().max_iter}," in printed
    for advice in ("Tighten its own tolerances", "the ratios below"):
        assert advice in text and advice not in printed


@pytest.mark.parametrize("suffix", ["tex", "csv", study("svg")])
def test_a_box_plot_counts_a_method_that_solved_nothing(suffix):
    runs = write_records("r.jsonl", [record(), record(method="idle", status="unsolved")])
    output("profile", runs, "--kind", "box", "--metric", "n_g", "-o", f"box.{suffix}")
    text = Path(f"box.{suffix}").read_text()
    assert "idle" in text and ("idle,,0,1," if suffix == "csv" else "0/1") in text


def test_an_unverified_f_takes_no_mark():
    Path("theirs.csv").write_text("problem,method,status,n,m,iterations,f\nP,b,solved,3,1,50,-7\n")
    text = output("table", write_records("r.jsonl", [record()]), "theirs.csv", "-c", "iterations")
    assert "10*" in text and "50*" not in text


@pytest.mark.study
def test_the_table_of_problems_stays_whole_in_a_column():
    output("problems", "HS14", "ALLINITA", "--backend", "s2mpj", "--tabular", "-o", "p.tex")
    text = Path("p.tex").read_text()
    assert text.count(r"\begin{tabular}") == 1 and "nnz(A) & constraints" in text
