"""Each page's examples run as pasted, in order, in an empty folder.

A block is a file if the sentence before it ends "as `name`:". Other blocks of sh and Python run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cutebench import read_records
from tests.support import ROOT, invoke, specs

PAGES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))
SLOW = ("daily", "paper", "problems", "python", "running", "studies")
BIN = Path(sys.executable).parent
_BLOCK = re.compile(r"(?:as\s+`([^`\s]+)`:\n\n)?```(\w*)\n(.*?)```", re.S)


def examples(page):
    """Files are saved as they come."""
    for name, language, text in _BLOCK.findall((ROOT / page).read_text()):
        if name:
            Path(name).write_text(text)
        elif language in ("sh", "python"):
            yield language, text


def shell(script, path=f"{BIN}{os.pathsep}{os.environ['PATH']}"):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("MAKE")} | {"PATH": path}
    done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, script + done.stderr
    return done.stdout


def commands(script):
    """In a block of simple commands, cutebench runs in this process, which saves its start."""
    lines = [line.strip() for line in re.split(r"\n|&&", script.replace("\\\n", "").strip())]
    programs = [line.partition(" ")[0] for line in lines]
    if re.search(r"[|<>$;]", script) or not all(
        each == "cutebench" or shutil.which(each) for each in programs
    ):
        return shell(script)
    for program, line in zip(programs, lines, strict=True):
        if program == "cutebench":
            arguments = shell(rf"printf '%s\0' {line}").split("\0")[1:-1]  # as bash expands them
            result = invoke(*arguments)
            assert result.exit_code == 0, (arguments, result.stderr)
        else:
            shell(line)


@pytest.mark.parametrize(
    "page", [pytest.param(p, marks=pytest.mark.slow) if Path(p).stem in SLOW else p for p in PAGES]
)
def test_the_examples_of_a_page_run(page, monkeypatch):
    if page == "docs/programs.md" and not shutil.which("cc"):
        pytest.skip("needs cc on the PATH")
    monkeypatch.syspath_prepend(Path.cwd())
    names = {"__name__": "__main__"}
    for language, text in examples(page):
        commands(text) if language == "sh" else exec(text, names)
    for results in Path().glob("*.jsonl"):
        failures = {"crashed", "load_failed"} & {each.status for each in read_records(results)}
        assert failures == ({"crashed"} if page == "docs/debugging.md" else set())


@pytest.mark.parametrize("page", ["README.md", *PAGES])
def test_each_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        heads = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", head.lower()).replace(" ", "-") for head in heads]


def test_the_readme_works_as_pasted_and_its_solver_scores_as_the_shipped_one(whole):
    """In a clone whose installation is done. `make test` is what is running now."""
    if not whole:  # a file in the working folder takes the place of the shipped list
        Path("eq.txt").write_text("BT6\nMWRIGHT\n")
        Path("ci.txt").write_text("BT6\nHS40\nHS71\nHS78\nBARDNE:as=least-squares\n")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, name)
    Path(".venv/bin").mkdir(parents=True)
    Path(".venv/bin/activate").write_text(f'PATH="{Path.cwd()}/.venv/bin:$PATH"\n')
    Path(".venv/bin/cutebench").symlink_to(BIN / "cutebench")
    Path(".venv/installed").touch()
    script = "".join(text for _, text in examples("README.md"))
    printed = shell(re.sub(r"(?m)^make test.*\n", "", script), path=os.defpath)

    assert [each.status for each in read_records("results.jsonl")] == ["solved"] * len(
        specs("eq.txt")
    )
    scores = {}
    for each in read_records("study.jsonl"):
        score = each.problem, each.status, each.charged.n_f, each.charged.n_g, each.charged.n_jac
        scores.setdefault(each.method, []).append(score if each.status == "solved" else score[0])
    assert sorted(map(str, scores["mine.py:solve"])) == sorted(map(str, scores["scipy-slsqp"]))
    assert not re.search(r"(?m)^scipy-slsqp .*(costs|solves) (less|more|fewer)", printed)
    assert Path("profile.pdf").read_bytes().startswith(b"%PDF")
