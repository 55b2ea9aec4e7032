"""`run` gives what `solve` gives for a script's function, and runs it again when that changes."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import pytest
import scipy.optimize

import cutebench
from cutebench import read_records
from cutebench.user_code.fingerprint import Fingerprinter
from cutebench.user_code.pickling import Pickler

TUNING = """
import ctypes, ctypes.util, enum, functools, os, threading
from numpy.random import rand
STEP, OPTIONS, AUTO, MANUAL = 0, {"scale": 0, "mode": None}, object(), object()
MODE, WORDS = MANUAL, {"a", "b", "c", "d"}
LOCK, LOG = threading.Lock(), open(os.devnull, "w")
SHARED, NESTED = {"step": 0, "lock": LOCK}, {"step": 0, "lock": threading.Lock()}
C = ctypes.CDLL(ctypes.util.find_library("c"))
lazy, is_loaded, calls = None, False, 0

class Kind(enum.Enum):
    LONG = 1

class Rule:
    gain = lambda_ = 0
    def apply(self):
        return self.gain + self.lambda_ + self.shift()
    @staticmethod
    def shift():
        return 0

@functools.cache
def cached():
    return 0

@functools.singledispatch
def replaced(value):
    return 0

def absolute(value):
    global lazy, is_loaded
    if not is_loaded:
        lazy, is_loaded = ctypes.CDLL(C._name), True
    return lazy.abs(value)

def count():
    global calls
    calls += 1

def noise():
    return rand()

def values():
    with SHARED["lock"]:
        print("called", file=LOG)
        return [STEP, OPTIONS["scale"], OPTIONS["mode"] is AUTO is MODE, SHARED["step"], C.abs(-6)]
"""
# These differ on every import, which takes another interpreter to find out.
UNSTABLE = "import os\nPROCESS, ORDER = os.getpid(), tuple(set('abcdefghijklmnop'))\n"
# A method gives its findings as its message. `both` prints them from a worker and from here.
PRELUDE = """import cutebench
def both(method):
    (record,) = cutebench.run(method, "HS6", backend="s2mpj")
    print(record.message, cutebench.solve(cutebench.load("HS6", "s2mpj"), method).message)
def found(*values):
    return {"x": [1, 1], "message": ",".join(str(int(each)) for each in values)}
"""


@pytest.fixture
def script(monkeypatch, capsys, recwarn):
    """Runs a text as this process's `__main__`, and gives its output and its warnings."""
    Path("tuning.py").write_text(TUNING)
    monkeypatch.syspath_prepend(Path.cwd())

    def run(text):
        monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
        exec(PRELUDE + textwrap.dedent(text), vars(main))
        return capsys.readouterr().out.splitlines(), "".join(str(w.message) for w in recwarn)

    yield run
    for name in ("tuning", "theirs", "mine"):
        sys.modules.pop(name, None)


def in_a_process(text, more="", **variables):
    Path("tuning.py").write_text(TUNING + more)
    Path("study.py").write_text(PRELUDE + textwrap.dedent(text))
    command, environment = [sys.executable, "study.py"], os.environ | variables
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, env=environment)
    return done.stdout.splitlines(), done.stderr


def twice(*lines):
    return [f"{line} {line}" for line in lines]


def test_what_the_caller_changed_in_a_module_reaches_the_worker(script):
    shown, errors = script("""
        import functools, pathlib, tuning

        @functools.lru_cache(maxsize=9)
        def fibonacci(k):
            return k if k < 2 else fibonacci(k - 1) + fibonacci(k - 2)

        def counter(total=0):
            def add():
                nonlocal total
                total += 1
            return add, lambda: total

        add, total = counter()

        def mine(problem):
            from tuning import Rule
            before = tuning.calls + total()
            tuning.count(), add()
            return found(
                *tuning.values(), Rule().apply(), tuning.replaced(0), tuning.cached(),
                tuning.absolute(-7), fibonacci(10), tuning.calls + total() - before,
            )

        tuning.STEP, tuning.Rule.gain, tuning.SHARED["step"], tuning.MODE = 1, 100, 3, tuning.AUTO
        tuning.OPTIONS.update(scale=2, mode=tuning.AUTO)
        source = pathlib.Path("tuning.py")  # edited, and not reloaded
        source.write_text(source.read_text().replace("return 0", "return 5"))
        both(mine)
        tuning.Rule.lambda_, tuning.Rule.shift = 20, staticmethod(lambda: 3)
        tuning.replaced.register(int, lambda value: 4)
        both(mine)
        tuning.NESTED["step"] = 1
        try:
            cutebench.run({"other": lambda problem: tuning.NESTED["step"]}, "HS6")
        except cutebench.InputError as error:
            print(error)
    """)
    assert shown[:2] == twice("1,2,1,3,6,100,0,0,7,55,2", "1,2,1,3,6,123,4,0,7,55,2"), errors
    assert "it uses tuning.NESTED" in shown[2] and not errors


@pytest.mark.slow
def test_another_process_resumes_unless_what_is_sent_differs(script):
    study = """
        import abc, dataclasses, sys, typing, tuning
        sys.path.append("lib/site-packages")
        from theirs import go

        T = typing.TypeVar("T")
        NAMES = {"e", "f", "g", "h"}

        @dataclasses.dataclass(frozen=True)
        class Step(typing.Generic[T], abc.ABC):
            name: str

        STEPS = {Step(name) for name in NAMES}

        def mine(problem):
            return found(len(STEPS), "e" in {"e", "f", "g"}, go(), MODE is tuning.AUTO)

        tuning.WORDS.add("e")
        for MODE in MODES:
            (record,) = cutebench.run(mine, "HS6", backend="s2mpj")
            print(record.message, len(cutebench.read_records("results.jsonl")))
    """
    Path("tuning.py").write_text(TUNING + UNSTABLE)
    install_package(UNSTABLE)
    assert script(study.replace("MODES", "[tuning.AUTO]")) == (["4,1,0,1 1"], "")
    study = study.replace("MODES", "tuning.AUTO, tuning.MANUAL")
    shown, errors = in_a_process(study, UNSTABLE, PYTHONHASHSEED="2")
    assert shown == ["4,1,0,1 1", "4,1,0,0 2"], errors


@pytest.mark.slow
def test_a_file_that_misses_what_the_caller_changed_is_warned_of(script):
    Path("mine.py").write_text("import tuning\nGAIN = 1\ndef solve(problem): return problem.x0")
    Path("tuning.py").write_text(TUNING + UNSTABLE)
    study = "import mine, tuning\n{}\ncutebench.run('mine.py', 'HS6', backend='s2mpj')"
    assert script(study.format("")) == ([], "")
    _, warned = script(study.format("mine.GAIN = tuning.Rule.gain = 2"))
    assert "what mine.GAIN, tuning.Rule.gain holds" in warned


@pytest.mark.slow
def test_an_environment_variable_counts_if_it_is_read(monkeypatch, whole):
    Path("conf.py").write_text("import os\nGAIN = float(os.environ['GAIN'])")
    Path("mine.py").write_text(
        "import os, conf\n"
        "def solve(problem, key='step'):\n"
        "    dict(os.environ), os.environ.copy(), [*os.environ.items()]\n"
        "    os.environ['GAIN'] = 'its own'\n"
        "    return [conf.GAIN, float(os.getenv(f'MY_{key.upper()}', 0))]"
    )

    def after(name, value):
        monkeypatch.setenv(name, value)
        (record,) = cutebench.run("mine.py", "HS6", backend="s2mpj")
        return record.point, len(read_records("results.jsonl"))

    assert after("GAIN", "1") == after("OTHER", "2") == ([1, 0], 1)
    assert after("MY_STEP", "0003") == ([1, 3], 2)
    if whole:  # each change starts a new fork server
        assert after("GAIN", "2") == ([2, 3], 3)
    assert '"0003"' not in Path("results.jsonl").read_text()


PACKAGE = """
import sys, types
STEP, calls = 0, 0

class Context:
    def __init__(self):
        self._digits, self.number = [0], type("number", (), {"__module__": __name__, "of": self})
    digits = property(lambda self: self._digits[0], lambda self, v: self._digits.insert(0, v))

context = Context()
number, optional = context.number, None

def go():
    global calls
    calls += 1
    return STEP + context.digits + (optional.digits if optional else 0)

class Module(types.ModuleType):
    pass

sys.modules[__name__].__class__ = Module
"""


def install_package(more=""):
    Path("lib/site-packages").mkdir(parents=True)
    Path("lib/site-packages/theirs.py").write_text(PACKAGE + more)


@pytest.mark.slow
def test_an_installed_package_goes_by_reference_with_its_settings(script, monkeypatch):
    monkeypatch.setattr(scipy.optimize, "rosen", None)  # so that it is put back
    install_package()
    shown, errors = script("""
        import sys
        sys.path.append("lib/site-packages")
        import scipy.optimize, theirs
        from theirs import context, number

        def mine(problem):
            same = context is theirs.context is number.of
            return found(theirs.go(), scipy.optimize.rosen(), same)

        scipy.optimize.rosen = lambda: 100
        for theirs.STEP, context.digits in (1, 0), (1, 10):
            both(mine)
            theirs.optional = theirs.Context()
            theirs.optional.digits = 20
    """)
    assert shown == twice("1,100,1", "31,100,1") and not errors, errors


@pytest.mark.slow
def test_what_is_found_by_a_computed_name_goes_along():
    """In this process, a computed import would reach every module of the tests."""
    shown, errors = in_a_process("""
        import importlib, sys
        this = sys.modules[__name__]

        def by_module(problem):
            return found(getattr(sys.modules[__name__], problem.name, 0))

        def by_alias(problem):
            return found(getattr(this, problem.name, 0))

        for HS6 in 1, 2:
            both(by_module), both(by_alias)
        del by_module, by_alias, this

        import tuning

        def step_long():
            return GAIN

        def mine(problem, kind="long"):
            step = importlib.import_module("gninut"[::-1]).STEP
            return found(globals()[f"step_{kind}"](), globals()[problem.name], step)

        tuning.UNUSED = unused = tuning.threading.Lock()
        for GAIN, HS6, tuning.STEP in (1, 2, 3), (1, 4, 3):
            both(mine)
    """)
    assert shown == twice(1, 1, 2, 2, "1,2,3", "1,4,3"), errors
    assert "workers will lack tuning.UNUSED" in errors


ANNOTATED = """
import abc, dataclasses, typing
if typing.TYPE_CHECKING:
    from cutebench import Problem

class Rule(abc.ABC):
    step: float = 2
    last: Problem = None

@dataclasses.dataclass
class Options:
    gain: int = 3

def solve(problem: Problem, options: Options) -> list[Problem]:
    return {"x": [1, 1], "message": str(Rule.step * options.gain)}
"""


def test_annotations_may_name_what_only_a_type_checker_imports(script):
    """Python 3.14 evaluates them late, so that they need no quotes."""
    code = ANNOTATED
    if sys.version_info < (3, 14):
        code = code.replace(": Problem", ": 'Problem'").replace("[Problem", "['Problem'")
    Path("annotated.py").write_text(code)
    shown, errors = script(code + "both(solve); both('annotated.py')")
    assert shown == twice("6", "6"), errors
    shown, errors = script("\n\n" + code + "both(solve)")
    assert shown == twice("6") and len(read_records("results.jsonl")) == 2, errors


def test_a_scripts_function_may_use_a_pool(script):
    shown, errors = script("""
        import multiprocessing

        def square(v):
            return v * v

        def mine(problem):
            def squared(start):
                with multiprocessing.get_context(start).Pool(1) as pool:
                    return pool.apply(square, [-1.0])
            return [squared(None), squared("spawn")]

        if __name__ == "__main__":
            print(cutebench.run(mine, "HS6", backend="s2mpj")[0].point)
    """)
    assert shown == ["[1.0, 1.0]"], errors


@pytest.mark.study
def test_a_script_that_runs_its_own_file_needs_a_guard():
    _, errors = in_a_process("""
        def solve(problem):
            return problem.x0
        cutebench.run(__file__, "HS6")
    """)
    last = errors.splitlines()[-1]
    assert last.count("InputError: importing") == 1 and 'if __name__ == "__main__"' in last


CELL = """
import dataclasses, threading
import numpy as np
x, n, STEP, WORDS = threading.Lock(), 1, np.ones(2), {"a", "b"}

@dataclasses.dataclass
class Rule:
    gain: float = 1.0
    def apply(self, v):
        return self.gain * v + len(WORDS)

def mine(problem, rule=Rule()):
    return [rule.apply(each) for each in problem.x[: problem.n] + STEP]
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("import numpy", "\n\n# moved down\nimport numpy", True),
        ("Lock(), 1,", "RLock(), 2,", True),  # spelt like attributes, and not used
        ("np.ones(2)", "np.zeros(2)", False),
        ('"b"', '"c"', False),
        ("gain * v", "gain + v", False),
        ("rule=Rule()", "rule=Rule(2.0)", False),
        ("problem.n]", "problem.m]", False),
    ],
)
def test_only_the_globals_that_a_scripts_function_reads_count(old, new, same):
    def digest(text):
        exec(text, names := {"__name__": "__main__"})
        return Fingerprinter(Pickler(lambda thing: NotImplemented))(names["mine"]).digest

    assert old in CELL and (digest(CELL) == digest(CELL.replace(old, new))) is same
