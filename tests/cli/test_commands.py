import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

import cutebench
from cutebench.cli.main import COMMANDS, main
from cutebench.cli.run import command as run_command
from cutebench.experiments import coleman_yuan
from cutebench.methods.registry import PAPERS, PEERS, resolve
from tests.support import ROOT, invoke, run


def test_the_main_job():
    result = run("--method", "gilbert-rbfgs", "--problems", "eq.txt")
    assert result.exit_code == 0 and result.stderr.startswith("Back end: s2mpj")
    assert len(re.findall(r"(?m) solved$", result.stdout)) == 22
    assert invoke("table", "results.jsonl").stdout == result.stdout
    assert invoke("profile", "results.jsonl").exit_code == 0 and Path("profile.pdf").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run -m gilbert-bfgs -p HS6", "Did you mean gilbert-rbfgs?"),
        ("run -m coleman-conn -p HS6 -p DTOC44", "Did you mean DTOC4"),
        ("run -m coleman-conn -p DTOC4:M=3", "Valid choices: N, as, bounds"),
        ("run -m coleman-conn -p eqq.txt", "Did you mean eq.txt?"),
        ("run -m coleman-conn -p eq", "Did you mean eq.txt?"),
        ("run -m coleman-conn -p HS6 --backend cutest", "Did you mean pycutest?"),
        ("run -m coleman-conn -p HS6 --tol nan", "--tol must be a finite number"),
        ("run -m coleman-conn -p HS6 --memory-limit lots", "500MB"),
        ("run -m coleman-conn -p HS6 --out /dev/null", "not a regular file"),
        ("rnu", "Did you mean run?"),
        ("table gone.jsonl", "cannot read gone.jsonl"),
        ("compare gone.jsonl gone.jsonl", "cannot read gone.jsonl"),
        ("profile gone.jsonl -o p.jpg", "unknown file type"),
        ("reproduce colman-yuan", "Did you mean coleman-yuan?"),
        ("problems ORTHREG", "Did you mean ORTHREG"),
        ("methods ipop", "Did you mean ipopt?"),
    ],
)
def test_a_mistake_gets_one_message_before_anything_runs(arguments, message):
    result = invoke(*arguments.split())
    assert (result.exit_code, result.stdout, result.stderr.count("Error")) == (2, "", 1)
    assert message in result.stderr and not list(Path().iterdir())


def test_a_failure_is_a_result_and_is_explained():
    result = run("-m", "gilbert-rbfgs", "-p", "HS100")
    assert result.exit_code == 0 and "HS100:as=equalities would fit" in result.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cutebench", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in COMMANDS)
    assert not re.search("numpy|scipy|casadi|matplotlib", done.stderr)


def test_the_help_of_run_starts_with_what_a_first_run_needs():
    shown = invoke("run", "--help").stdout
    first = shown.partition("Options:")[2].partition("\n\n")[0]
    assert re.findall(r"(?m)^  (?:-\w, )?--(\S+)", first) == [
        *("method", "problems", "out", "jobs", "force", "help")
    ]
    assert all(each.opts[-1] in shown for each in run_command.params)


@pytest.mark.slow
def test_a_progress_bar_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "cutebench",
        "run",
        "--backend",
        "s2mpj",
        "-m",
        "coleman-conn",
        "-p",
        "HS6",
    ]
    child = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env={**os.environ, "TERM": "xterm"}
    )
    os.close(theirs)
    seen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            seen += chunk
    assert b"0/1" in seen and b"0/1" not in child.communicate()[0]


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("rn", []),
        ("ru", ["run"]),
        ("run -m gil", ["gilbert-rbfgs"]),
        ("run -p eq-a", ["eq-all.txt"]),
        ("run -m mi", ["mine.py"]),
        ("rn -", ["--version", "-h", "--help"]),
    ],
)
def test_the_shell_completes(line, offered):
    Path("mine.py").touch()
    *before, start = line.split()
    completer = ShellComplete(main, {}, "cutebench", "_CUTEBENCH_COMPLETE")
    assert [each.value for each in completer.get_completions(before, start)] == offered


def test_a_log_gets_a_line_now_and_then(monkeypatch):
    monkeypatch.setattr("cutebench.progress.LOG_SECONDS", 0)
    assert re.search(r"1/1 after \d+ s; HS6: solved", run("-m", "coleman-conn", "-p", "HS6").stderr)


def test_doctor_tries_every_peer():
    shown = invoke("doctor").stdout
    assert all(re.search(rf"peer {name} +yes", shown) for name in PEERS)
    assert re.search(r"back end pycutest +(yes|no +\S)", shown)


@pytest.mark.parametrize(
    ("paper", "expected"),
    [
        ("coleman-conn", "update=dfp"),
        ("coleman-yuan", "printed text"),
        ("fernandez", "from 100 of 100"),
        ("gilbert", "ideal at the end"),
        ("yabe-yamaki", "gauss-newton"),
    ],
)
@pytest.mark.slow(sample=3)
def test_reproduce(paper, expected, monkeypatch):
    monkeypatch.setattr(coleman_yuan, "CUTE", {"BT6": coleman_yuan.CUTE["BT6"]})
    monkeypatch.setattr(coleman_yuan, "RANDOM", {})
    result = invoke("reproduce", paper, "--backend", "s2mpj")
    assert result.exit_code == 0 and expected in " ".join(result.stdout.split())


@pytest.mark.parametrize("name", PAPERS)
def test_each_option_is_listed_and_documented(name):
    listing, page = invoke("methods", name).stdout, (ROOT / f"docs/methods/{name}.md").read_text()
    page += (ROOT / "docs/methods/README.md").read_text()  # for the options that they share
    for option in resolve(name).signature.options:
        assert f"{option}=" in listing and f"`{option}`" in page


def test_each_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    assert all(f"`{name}" in page and getattr(cutebench, name) for name in cutebench.__all__)


def test_an_internal_error_has_a_status_of_its_own(monkeypatch):
    monkeypatch.setattr("cutebench.records.imported.read_all", lambda *_, **__: 1 / 0)
    result = invoke("compare", "a.jsonl", "b.jsonl")
    assert result.exit_code == 70 and "ZeroDivisionError" in result.stderr


def test_a_worker_that_cannot_start_is_a_fault_of_the_set_up(monkeypatch):
    Path("psutil.py").write_text("raise ImportError('a broken installation')\n")
    monkeypatch.syspath_prepend(Path.cwd())
    result = run("-m", "coleman-conn", "-p", "HS6, HS7")
    assert result.exit_code == 2 and result.stderr.count("Error: importing") == 1
    assert "a broken installation" in result.stderr


@pytest.mark.parametrize("line", ["A" * 5_000_000, "HS6:" + "A" * 30_000, "HS\x1b[2J6"], ids=len)
def test_users_text_is_cut_short_and_escaped_in_an_error(line):
    Path("list.txt").write_text(line)
    result = run("-m", "coleman-conn", "-p", "list.txt")
    assert result.exit_code == 2 and len(result.stderr) < 1000 and "\x1b" not in result.stderr


def test_cutebench_works_without_unopy(monkeypatch):
    monkeypatch.setitem(sys.modules, "unopy", None)
    monkeypatch.delitem(sys.modules, "cutebench.methods.peers.uno", raising=False)
    result = run("-m", "uno", "-p", "HS6")
    assert result.exit_code == 2 and "extra `uno`" in result.stderr
    assert "cannot be used here" in invoke("methods").stdout
