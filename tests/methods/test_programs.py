"""Solvers in C, C++, Fortran and Julia, which ask for their values over pipes."""

import os
import shutil
import subprocess
import sys
from ctypes.util import find_library
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest
from msgspec.structs import replace

import cutebench
from cutebench import read_records
from cutebench.methods.programs import program, protocol
from cutebench.methods.registry import resolve
from cutebench.records.record import COUNTERS
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.specs import Spec
from cutebench.user_code.sources import Sources
from tests.support import invoke, load, run, specs, study, wait_for

SOURCES = Path(__file__).with_name("programs")
TOOLS = {"c": "cc", "c++": "c++", "fortran": "gfortran", "julia": "julia"}


def need(language):
    if not shutil.which(TOOLS[language]):
        pytest.skip(f"needs {TOOLS[language]} on the PATH")


def compile_to(path, language, source, *flags):
    """As a user would, with the client that the command writes."""
    need(language)
    assert invoke("client", language.rstrip("+"), "-o", path.parent).exit_code == 0
    words = {
        "c": ["-std=c99", "-Wall", "-Werror", "-I.", source],
        "c++": ["-Wall", "-Werror", "-I.", "-x", "c++", source],
        "fortran": ["-std=f2008", "-fcheck=all", "cutebench.f90", source],
    }
    command = [TOOLS[language], "-ffp-contract=off", *words[language], "-o", path, "-lm", *flags]
    subprocess.run(command, cwd=path.parent, check=True)


@pytest.fixture(scope="module")
def method(tmp_path_factory):
    """The spec of a solver in tests/methods/programs."""

    @cache
    def built(name, language):
        path = tmp_path_factory.mktemp("built") / name
        source = SOURCES / f"{name}.{'f90' if language == 'fortran' else 'c'}"
        compile_to(path, language, source, *(["-lnlopt"] if name == "slsqp" else []))
        return path

    def spec(name, language, options=""):
        if language == "python":
            return f"{SOURCES / name}.py:solve:{options}"
        if language == "julia":
            need(language)
            return f"{SOURCES / name}.jl:{options}"
        return f"program:command={built(name, language)},{options}"

    yield spec
    program.end_all()


def score(record):
    counts = [getattr(record, name) for name in COUNTERS]
    charged = replace(record.charged, time=None, time_in_problem=None, cpu_time=None)
    return record.status, record.claimed, record.iterations, counts, charged, record.point


def alive(folder):
    found = psutil.process_iter(["cmdline"])
    return [each for each in found if str(folder) in " ".join(each.info["cmdline"] or ())]


# One algorithm, one score.


def test_nlopts_slsqp_is_charged_alike_from_c_and_from_python(method, whole):
    if not find_library("nlopt"):
        pytest.skip("needs NLopt's library and header")
    problems, solved = specs("ci.txt") if whole else ["HS71", "BT6", "ROSENBR"], 0
    for spec in problems:
        c, python = (cutebench.solve(load(spec), method("slsqp", way)) for way in ("c", "python"))
        assert score(c) == score(python), spec
        solved += c.status == "solved"
    assert solved >= 0.75 * len(problems)


@pytest.mark.parametrize("language", ["c", "fortran", study("julia")])
def test_one_method_scores_alike_in_each_language(method, language, whole):
    problems = specs("eq.txt") if whole else ["HS28", "HS7", "BT2"]
    statuses = set()
    for spec in [*problems, "HS7:noise=1e-9,draw=2"]:
        theirs, ours = (
            cutebench.solve(load(spec), method("penalty", way, "penalty=3"), max_iter=300)
            for way in (language, "python")
        )
        assert (score(theirs), theirs.stats) == (score(ours), ours.stats), spec
        assert theirs.time_in_transport > 0 and ours.time_in_transport is None
        assert theirs.n_jprod and not theirs.outside
        statuses.add(theirs.status)
    assert "solved" in statuses


def _with_stored_zeros_left_out():
    return cutebench.define(
        [0.0, 2.0, 3.0],
        lambda x: x @ x,
        lambda x: 2 * x,
        constraints=lambda x: [x[0] * x[1], x[2]],
        jacobian=lambda x: [[x[1], x[0], 0], [0, 0, 1]],
    )


@pytest.mark.parametrize("language", ["c", study("c++"), "fortran", study("julia")])
def test_a_client_offers_all_that_python_gets(method, language, capfd):
    names = ["HS114", "HS71:noise=0.1", "ROSENBR", "BT6:as=least-squares", "DTOC4:N=5"]
    for number, problem in enumerate([*map(load, names), _with_stored_zeros_left_out()]):
        settings = {"stop": "own", "budget": 7, "tol": 0.25} if number % 2 else {"max_iter": 2}
        theirs, ours = (
            cutebench.solve(problem, method("probe", way), **settings)
            for way in (language, "python")
        )
        assert theirs.stats == pytest.approx(ours.stats, rel=1e-12), problem
        assert (score(theirs), theirs.message) == (score(ours), ours.message)
        assert theirs.end == ours.end and "probed: é" in theirs.message
        assert f"probing {problem.name}" in capfd.readouterr().out
    program.end_all()


def test_arrays_larger_than_a_pipe_arrive_whole(tmp_path):
    Path("echo.c").write_text(
        '#include "cutebench.h"\n'
        "static void solve(cutebench_problem *p, double *x) { cutebench_gradient(p, p->x0, x); }\n"
        "int main(void) { return cutebench_serve(solve); }\n"
    )
    compile_to(tmp_path / "echo", "c", "echo.c")
    x0 = np.arange(200_000.0)
    problem = cutebench.define(x0, lambda x: x @ x, lambda x: 2 * x)
    assert np.array_equal(cutebench.solve(problem, "program:command=./echo").x, 2 * x0)


# Faults.

ENDINGS = {
    "segfault": ("crashed", "was killed by signal 11"),
    "exit": ("crashed", "exited with status 3"),
    "orphan": ("crashed", "exited with status 3"),
    "fail": ("crashed", "no luck"),
    "throw": ("crashed", "no luck"),
    "refuse": ("unsupported", "too small"),
    "hang": ("time_limit", "past the time limit of 0.3 s"),
    "loop": ("evaluation_limit", "budget"),
}


@pytest.mark.parametrize(
    ("language", "faults"),
    [
        ("c", "segfault exit orphan fail refuse hang loop"),
        ("c++", "throw"),
        ("fortran", "segfault exit fail refuse loop"),
        study("julia", "fail refuse loop exit"),
    ],
)
@pytest.mark.slow(sample=3)
def test_a_fault_costs_one_run_and_keeps_its_counts(method, language, faults, capfd):
    program.end_all()  # so that it starts with this test's output
    for fault in faults.split():
        spec, (status, words) = method("probe", language, f"fault={fault}"), ENDINGS[fault]
        limit = 0.3 if fault == "hang" else None
        record = cutebench.solve(load("ROSENBR"), spec, time_limit=limit, budget=2)
        assert (record.status, words in record.message) == (status, True), record.message
        assert record.n_f == {"loop": 6, "refuse": None}.get(fault, 3)
        assert "probing ROSENBR" in capfd.readouterr().out, fault
        if language != "julia":  # nothing is left of it, unless it waits for the next problem
            command, most = (
                Spec.parse(spec).options["command"],
                int(words in ("no luck", "too small")),
            )
            wait_for(lambda: len(alive(command)) == most, seconds=10)  # noqa: B023
        assert "probed" in cutebench.solve(load("HS71"), spec).message
    program.end_all()


def test_a_study_goes_on_past_faults_and_leaves_nothing_running(tmp_path):
    compile_to(tmp_path / "probe", "c", SOURCES / "probe.c")
    faults = ("segfault", "hang")
    methods = [f"--method=program:command=./probe,fault={fault}" for fault in faults]
    assert run(*methods, "-p", "ROSENBR", "-p", "HS71", "--time-limit", 0.3).exit_code == 0
    records = {
        (r.problem, r.method.partition("fault=")[2]): r for r in read_records("results.jsonl")
    }
    for fault in faults:
        failed = records["ROSENBR", fault]
        assert (failed.status, failed.n_f) == (ENDINGS[fault][0], 3)
        assert "probed" in records["HS71", fault].message
    shown = invoke("show", "results.jsonl", "-m", records["HS71", "hang"].method, "-p", "HS71")
    assert "probing HS71" in shown.stdout
    wait_for(lambda: not alive(tmp_path / "probe"), seconds=10)


CLIENT = f"""#!{sys.executable} -SE
import os, struct, sys, time
reading = open(os.environ["CUTEBENCH_READ"], "rb")
writing = open(os.environ["CUTEBENCH_WRITE"], "wb", 0)
def send(code, *numbers, version=1, count=None, length=0, seconds=0):
    header = version, code, len(numbers) if count is None else count, length, seconds
    writing.write(struct.pack(f"{{5 + len(numbers)}}d", *header, *numbers))
def receive():
    header = struct.unpack("5d", reading.read(40) or sys.exit())
    reading.read(int(8 * header[2] + header[3]))
print(os.getpid(), file=open("starts", "a"))
"""


def script(code, ready="send(4, 0, 0)"):
    """A client that is written from the protocol's page, and does `code` in each run."""
    Path("solver").write_text(f"{CLIENT}{ready}\nwhile True:\n    receive()\n    {code}\n")
    Path("solver").chmod(0o755)
    return "program:command=./solver"


def starts():
    return len(Path("starts").read_text().split())


ANSWER = "send(5, 1, 1, -1, 0, -1)"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("send(10, 1)", "a message OBJECTIVE that is cut short: it has 1 numbers, and takes 2"),
        ("send(10, 1, count=2)", "a message that is cut short: 48 bytes of 56"),
        ("send(10, 1, count=2); sys.exit(4)", "cut short, and exited with status 4"),
        ("send(10, count=1e15)", "an oversized OBJECTIVE"),
        ("send(10, 1, 2, 3, count=2)", "an oversized OBJECTIVE"),
        ("send(6, length=1e12)", "an oversized FAILURE"),
        ("send(10, 1, 2, version=2)", "speaks version 2 of the protocol"),
        ("send(10, count=float('nan'))", "it has nan numbers"),
        ("send(99)", "the unknown code 99"),
        ("send(18, 1, 2)", "RESIDUALS, which this problem does not offer"),
        ("writing.write(b'iteration 1: f = 24.2' * 3)", "no message of the protocol"),
        ("send(5, 1, 1, -1, 0, -1, 7)", "1 stats, and 0 names"),
    ],
)
def test_a_bad_message_ends_its_run(code, words, monkeypatch):
    monkeypatch.setattr(protocol, "SILENCE", 0.1 if "48 bytes" in words else 10)
    record = cutebench.solve(load("ROSENBR"), script(f"send(10, 0, 0); receive(); {code}"))
    assert (record.status, record.n_f) == ("crashed", 1)
    assert words in record.message


def test_a_program_that_cannot_start_stops_the_study():
    result = run("-m", script(ANSWER, "sys.exit('no licence')"), "-p", "HS6", "-p", "HS7")
    assert result.exit_code == 2 and "exited with status 1.\nno licence" in result.stderr
    assert starts() == 1 and not Path("results.jsonl").read_text()


def test_a_program_that_never_gets_ready_is_held_to_the_load_limit(tmp_path):
    with pytest.raises(cutebench.InputError, match=r"not ready after the load limit of 0\.2 s"):
        resolve(script(ANSWER, "time.sleep(100)")).start(load("HS6"), seconds=0.2)
    assert not alive(tmp_path)


def test_a_file_that_is_no_program_is_named():
    Path("notes").write_text("no program")
    for spec, words in {
        "program": "name the program",
        "program:command=./absent": "no program './absent'",
        "program:command=./notes": "not executable",
        "absent.jl": "no file absent.jl",
    }.items():
        with pytest.raises(cutebench.InputError, match=words):
            cutebench.solve(load("HS6"), spec)
    Path("notes").chmod(0o755)
    with pytest.raises(cutebench.InputError, match=r"is written program:command=\./notes"):
        cutebench.solve(load("HS6"), "./notes")
    with pytest.raises(cutebench.InputError, match=r"\./notes cannot start: .* could not be run"):
        cutebench.solve(load("HS6"), "program:command=./notes")


@pytest.mark.slow
def test_a_program_is_kept_and_is_run_again_when_it_or_a_file_of_its_changes():
    Path("part.txt").write_text("one")
    ready = "send(4, 0, 1, length=18); writing.write(b'part.txt\\0mine\\x001.0\\0')"
    arguments = "-m", script(ANSWER, ready), "-p", "ROSENBR", "-p", "HS6"
    os.utime("part.txt", (0, 0))
    for change, expected in ((None, 1), (None, 1), ("part.txt", 2), ("solver", 3)):
        if change:
            Path(change).write_text(Path(change).read_text() + "\n")
            os.utime(change, (0, 0))
        assert run(*arguments).exit_code == 0
        assert starts() == expected
    records = read_records("results.jsonl")
    assert {(each.status, each.versions["mine"]) for each in records} == {("solved", "1.0")}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists what a process has loaded")
def test_a_solver_that_a_script_starts_is_among_the_sources(method, tmp_path):
    shutil.copy(Spec.parse(method("probe", "c")).options["command"], "inner")
    os.utime("inner", (0, 0))
    Path("outer").write_text("#!/bin/sh\n./inner --fast\necho ended\n")
    Path("outer").chmod(0o755)
    started = resolve("program:command=./outer").start(load("HS6"), seconds=60)
    sources = Sources()
    sys.meta_path.remove(sources)
    sources.add_program(started.pid, started.files, str(tmp_path))
    assert "=inner" in sources.found(str(tmp_path))


# The clock.


def test_starting_warming_up_and_transport_are_off_the_clock():
    """It says that it worked for a microsecond, so its sleep looks like transport."""
    run = "send(10, 0, 0, seconds=1e-6), receive(), send(5, 1, 1, -1, 0, runs)"
    code = f"runs += 1; time.sleep(0.2); send(7) if runs == 1 else ({run})"
    spec = script(code, "runs = 0; time.sleep(0.2); send(4, 1, 0)")
    record = cutebench.solve(load("ROSENBR"), spec)
    assert record.iterations == 2 and record.time_in_transport >= 0.2 > record.time


def test_a_program_that_measures_nothing_has_it_all_on_the_clock():
    record = cutebench.solve(load("ROSENBR"), script(f"time.sleep(0.1); {ANSWER}"))
    assert record.time >= 0.1 and record.time_in_transport is None


def test_a_program_that_does_not_survive_its_warm_up_runs_without_one():
    spec = script(
        f"os.path.exists('warmed') or sys.exit(os.mkdir('warmed')); {ANSWER}", "send(4, 1, 0)"
    )
    with pytest.warns(UserWarning, match="its times include compiling"):
        assert cutebench.solve(load("ROSENBR"), spec).status == "solved"
    assert cutebench.solve(load("HS6"), spec).status == "solved" and starts() == 2


# Julia.


def test_the_shipped_client_is_no_part_of_a_julia_methods_code(monkeypatch, tmp_path):
    for name in ("julia", "Cutebench.jl", "mine.jl"):
        Path(name).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr("cutebench.methods.programs.specs.JULIA_CLIENT", tmp_path / "Cutebench.jl")
    codes = [CheckedSpec.of(resolve("mine.jl")).code]
    for name in ("Cutebench.jl", "mine.jl"):
        Path(name).write_text("# edited")
        codes.append(CheckedSpec.of(resolve("mine.jl")).code)
    assert codes[0] == codes[1] != codes[2]


@pytest.mark.study
def test_a_julia_study_names_a_fault_and_follows_included_files():
    need("julia")
    Path("mine.jl").write_text('include("part.jl")\n')
    arguments = "-m", "mine.jl", "-p", "ROSENBR", "-p", "HS6"
    for text, words in (("using Absent", "Package Absent not found"), ("", "no function solve")):
        Path("part.jl").write_text(text)
        result = run(*arguments)
        assert result.exit_code == 2 and words in result.stderr
    for text, status, words in (
        ("solve(problem) = sqrt(-1.0)", "crashed", "(part.jl, line 1)"),
        ("solve(problem) = (solution=[1, 1], status=:first_order)", "solved", "first_order"),
    ):
        Path("part.jl").write_text(text)
        assert run(*arguments).exit_code == 0
        record = read_records("results.jsonl")[-1]
        assert (record.status, words in record.message) == (status, True), record.message
        assert record.time < 0.1 and "julia" in record.versions


@pytest.mark.study
@pytest.mark.parametrize(("solver", "problems"), [("percival", "ci.txt"), ("lbfgs", "DENSCHN?")])
def test_the_counters_of_nlpmodels_equal_ours(method, solver, problems):
    """Under noise, however little, no call is free."""
    spec = method("jso", "julia", f"solver={solver}")
    check = 'exit(any(isnothing ∘ Base.find_package, ["NLPModels", "JSOSolvers", "Percival"]))'
    if subprocess.run(["julia", "--startup-file=no", "-e", check]).returncode:
        pytest.skip("needs NLPModels, JSOSolvers and Percival where Julia finds them")
    solved = 0
    for name in specs(problems):
        problem = load(f"{name}{',' if ':' in name else ':'}noise=1e-300")
        record = cutebench.solve(problem, spec)
        assert {n: record.stats[n] for n in COUNTERS} == {n: getattr(record, n) for n in COUNTERS}
        x = np.array(record.returned.x) if record.returned else record.x
        products = (problem.jacobian(x) @ x).sum(), x @ problem.hessian(x, np.ones(problem.m)) @ x
        assert (record.stats["Jx"], record.stats["xHx"]) == pytest.approx(products, abs=1e-6)
        solved += record.status == "solved"
    assert solved > len(specs(problems)) / 2
