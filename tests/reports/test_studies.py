"""Draws, intervals, pictures, and asking again without running again."""

import csv
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import cutebench
from cutebench.reports.selection.loosening import loosened
from tests.support import ROOT, invoke, load, record, run, write_records


@pytest.fixture
def study():
    """b costs twice as much as a, and under the greater noise fails each third draw."""
    return write_records(
        "study.jsonl",
        [
            record(
                f"P{p}:draw={draw},noise={noise}",
                method,
                "unsolved" if (method, noise, draw) == ("b", 0.1, 2) else "solved",
                cost=factor * (10 + p + draw),
                infeasibility=0.0,
                stationarity=noise * factor,
            )
            for p in range(12)
            for noise in (0.001, 0.1)
            for draw in range(3)
            for method, factor in (("a", 1), ("b", 2))
        ],
    )


def lines(*arguments):
    result = invoke("table", *arguments)
    assert result.exit_code == 0, result.stderr
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def drawn(*arguments):
    assert invoke("profile", *arguments, "-o", "p.csv").exit_code == 0
    return list(csv.DictReader(Path("p.csv").read_text().splitlines()))


def test_draws_fold_and_noise_levels_stay_apart(study):
    table = lines(study, "-c", "n_g")
    assert "P0:noise=0.001 3 1 3 of 3 11* 3 of 3 22" in table
    assert "P0:noise=0.1 3 1 3 of 3 11* 2 of 3 21" in table
    quiet, loud = (line for line in table if line.startswith("b solved"))
    assert quiet.startswith("b solved (points) +0.0") and "12 no clear difference in" in quiet
    assert loud.startswith("b solved (points) -33.3")
    ratios = [line for line in table if line.startswith("b derivatives (ratio) 2.00")]
    assert len(ratios) == 2 and all(line.endswith("12 costs more") for line in ratios)
    assert "Summary, with noise 0.1 (tol 1e-06, --stop common)" in table
    assert sum(line.startswith("(virtual best) 36 36") for line in table) == 2
    assert any(line.endswith("costs less") for line in lines(study, "--against", "b"))


def test_a_list_or_pattern_narrows_every_report(study):
    Path("two.txt").write_text("P1\nP2\n")
    for wanted, count in (("two.txt", 2), ("P1*", 3), ("P1:noise=0.1", 1)):
        assert f"a {3 * count} {3 * count}" in " ".join(lines(study, "--summary", "-p", wanted))
    assert {row["of"] for row in drawn(study, "--kind", "box", "-p", "P1")} == {"3"}
    result = invoke("report", study, "-p", "Q")
    assert result.exit_code == 2 and "no run is on Q" in result.stderr


@pytest.mark.parametrize("method", ["gilbert-rbfgs", "ipopt"])
def test_a_looser_tolerance_gives_what_a_run_at_it_would(method):
    for name in ("HS26", "BT6", "HS46"):
        (judged,) = loosened([cutebench.solve(load(name), method, tol=1e-8)], 1e-3)
        direct = cutebench.solve(load(name), method, tol=1e-3)
        assert (judged.status, judged.iterations) == ("solved", direct.iterations)
        assert (judged.charged.n_jac, judged.f) == (direct.n_jac, pytest.approx(direct.f))


def test_a_tighter_tolerance_is_refused(study):
    result = invoke("table", study, "--tol", "1e-9")
    assert result.exit_code == 2 and "tighter than 1e-06" in result.stderr


def test_the_numbers_behind_the_pictures(study):
    medians = [float(row["median"]) for row in drawn(study, "--kind", "box")]
    assert medians == pytest.approx([0.001, 0.002, 0.1, 0.2])
    rows = drawn(study, "--max-ratio", 3, "--label", "b", "Theirs")
    last = [row for row in rows if row["variation"] == "noise=0.1"][-1]
    assert (last["method"], float(last["ratio"])) == ("Theirs", 3)
    assert float(last["low"]) < float(last["fraction"]) == 2 / 3 < float(last["high"])
    ratios = [float(row["log2_ratio"]) for row in drawn(study, "--kind", "log-ratio")]
    assert sorted(ratios) == pytest.approx([-np.inf] * 12 + [-1] * 60)


@pytest.mark.parametrize("kind", ["performance", "box", "log-ratio"])
def test_each_picture_shows_its_label_as_text(study, kind):
    figure = cutebench.profile(study, kind=kind, labels={"a": "$x_&"})
    figure.savefig("p.png")
    legends = [*figure.legends, *filter(None, (each.get_legend() for each in figure.axes))]
    assert any("x_&" in text.get_text() for each in legends for text in each.get_texts())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_each_picture_compiles_in_latex(study):
    kinds = ("performance", "box", "log-ratio")
    for kind in kinds:
        invoke("profile", study, "--kind", kind, "--label", "a", "$x_&", "-o", f"{kind}.tex")
    body = "\n\n".join(rf"\input{{{kind}}}" for kind in kinds)
    head = r"\documentclass{article}\usepackage{pgfplots}\begin{document}"
    Path("paper.tex").write_text(head + body + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True)
    assert done.returncode == 0, done.stdout[-900:]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_worked_study_goes_from_its_command_to_a_paper():
    commands, latex = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/studies.md").read_text(), re.S)
    first, *rest = (shlex.split(line)[2:] for line in commands.replace("\\\n", "").splitlines())
    assert run(*[each.replace("BT?", "BT[23]") for each in first]).exit_code == 0
    for command, arguments in zip(("table", "profile"), rest, strict=True):
        assert invoke(command, *arguments).exit_code == 0
    assert not re.search(r" -\d", Path("summary.tex").read_text())  # a hyphen is no minus sign
    packages, body = latex.split("\n", 1)
    head = rf"\documentclass{{article}}{packages}\begin{{document}}"
    Path("paper.tex").write_text(head + body + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True)
    assert done.returncode == 0, done.stdout[-900:]


def test_a_problem_that_a_method_cannot_take_is_explained_once_and_noted_in_the_summary():
    result = run("-m", "gilbert-rbfgs", "-p", "HS6", "-p", "HS71", "--perturb", 0.1, "--draws", 3)
    assert result.stderr.count("does not take inequalities") == 1
    assert "and 2 more of its variations" in result.stderr
    assert "Unsupported draws count as not solved: 3 for gilbert-rbfgs." in result.stdout
