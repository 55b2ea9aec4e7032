"""Draws, intervals, pictures, and asking again without running again."""

import csv
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import cutebench
from cutebench.records.record import Settings
from cutebench.reports.html.repeating import commands
from tests.support import invoke, record, run, write_records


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
    assert quiet.startswith("b solved +0.0") and "12 no clear difference in" in quiet
    assert loud.startswith("b solved -33.3")
    ratios = [line for line in table if line.startswith("b derivatives 2.00")]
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
@pytest.mark.slow(sample=3)
def test_each_picture_shows_its_label_as_text(study, kind):
    figure = cutebench.profile(study, kind=kind, labels={"a": "$x_&"})
    figure.savefig("p.png")
    legends = [*figure.legends, *filter(None, (each.get_legend() for each in figure.axes))]
    assert any("x_&" in text.get_text() for each in legends for text in each.get_texts())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.slow
def test_the_summary_and_each_picture_fit_an_articles_page(study):
    invoke("table", study, "--summary", "--label", "a", "gilbert-rbfgs", "-o", "summary.tex")
    summary = Path("summary.tex").read_text()
    assert "continued" not in summary and not re.search(r" -\d", summary)  # no hyphen for a minus
    kinds = ("performance", "box", "log-ratio")
    for kind in kinds:
        invoke("profile", study, "--kind", kind, "--label", "a", "$x_&", "-o", f"{kind}.tex")
    body = "".join(rf"\begin{{figure}}\input{{{kind}}}\end{{figure}}" for kind in kinds)
    body += r"\input{summary}"
    head = r"\documentclass{article}\usepackage{booktabs,longtable,pgfplots}\begin{document}"
    Path("paper.tex").write_text(head + body + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True)
    assert done.returncode == 0, done.stdout[-900:]
    assert b"Overfull" not in done.stdout and b"too large" not in done.stdout


def test_panels_share_their_axes_and_say_what_they_show(study):
    figure = cutebench.profile(study)
    assert [axes.get_title() for axes in figure.axes] == ["noise 0.001", "noise 0.1"]
    assert figure.get_suptitle() == "tol 1e-06, --stop common; bands are 95% intervals"
    assert "--require best" in cutebench.profile(study, require="best").get_suptitle()
    assert figure.axes[0].get_ylabel() == "share of 36 draws of 12 problems"
    assert len(figure.legends) == 1 and not any(axes.get_legend() for axes in figure.axes)
    runs = [record("P:noise=1"), record("P:noise=1", "b", cost=90)]
    runs += [record("P:noise=2"), record("P:noise=2", "b")]
    assert len({axes.get_xlim() for axes in cutebench.profile(runs).axes}) == 1


def test_the_repeating_command_gives_a_grid_by_its_flags():
    settings = Settings(stop="own", budget=20)
    specs = [f"HS6:draw={draw},noise={noise}" for noise in (0.01, 0.1) for draw in range(3)]
    grid, odd = commands([record(spec, settings=settings) for spec in (*specs, "HS7:draw=4")])
    assert grid.endswith("--stop own --budget 20 --noise 0.01 --noise 0.1 --draws 3 -m a -p HS6")
    assert odd.endswith("--budget 20 -m a -p HS7:draw=4")


def test_a_problem_that_a_method_cannot_take_is_explained_once_and_noted_in_the_summary():
    result = run("-m", "gilbert-rbfgs", "-p", "HS6", "-p", "HS71", "--perturb", 0.1, "--draws", 3)
    assert result.stderr.count("does not take inequalities") == 1
    assert "and 2 more of its variations" in result.stderr
    assert "Unsupported draws count as not solved: 3 for gilbert-rbfgs." in result.stdout
