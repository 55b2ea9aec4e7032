"""`run` gives what `solve` gives for a script's function, and runs it again when that changes."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import cutebench
from cutebench import read_records
from cutebench.user_code.uses import Uses

TUNING = """
import functools, threading
STEP, UNUSED, OPTIONS, AUTO = 0, 0, {"scale": 0, "mode": None}, object()
LOCK = threading.Lock()
SHARED = {"step": 0, "lock": LOCK}

class Rule:
    gain = 0
    def apply(self):
        return self.gain

@functools.cache
def shift():
    return 0

def replaced():
    return 0

def total():
    with LOCK:
        return STEP + OPTIONS["scale"] * (OPTIONS["mode"] is AUTO) + Rule().apply() + shift()
"""


def script(text):
    Path("tuning.py").write_text(TUNING)
    Path("study.py").write_text(textwrap.dedent(text))
    done = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True, timeout=600)
    return done.stdout.splitlines(), done.stderr


def test_what_the_caller_changed_in_a_module_reaches_the_worker():
    shown, errors = script("""
        import functools, pathlib
        import cutebench, tuning

        @functools.lru_cache(maxsize=9)
        def fibonacci(k):
            return k if k < 2 else fibonacci(k - 1) + fibonacci(k - 2)

        def mine(problem):
            return [tuning.total() + tuning.replaced(), fibonacci(10)]

        def both():
            (record,) = cutebench.run(mine, "HS6", backend="s2mpj")
            print(record.point, cutebench.solve(cutebench.load("HS6", "s2mpj"), mine).point)

        tuning.STEP, tuning.Rule.gain, tuning.replaced = 1, 100, lambda: 1000
        tuning.OPTIONS.update(scale=10, mode=tuning.AUTO)
        source = pathlib.Path("tuning.py")  # edited, and not reloaded
        source.write_text(source.read_text().replace("return 0", "return 0.5"))
        both()
        tuning.UNUSED = 1
        both()
        tuning.SHARED["step"] = 1
        try:
            cutebench.run({"other": lambda problem: tuning.SHARED["step"]}, "HS6")
        except cutebench.InputError as error:
            print(error)
    """)
    assert shown[:2] == ["[1111.0, 55.0] [1111.0, 55.0]"] * 2, errors
    assert "it uses tuning.SHARED" in shown[2] and len(read_records("results.jsonl")) == 1


def test_a_file_that_misses_what_the_caller_changed_is_warned_of():
    Path("mine.py").write_text("import tuning\nGAIN = 1\ndef solve(problem): return problem.x0")
    shown, errors = script("""
        import warnings
        import cutebench, mine, tuning

        warnings.showwarning = lambda message, *_: print(message)
        cutebench.run("mine.py", "HS6", backend="s2mpj")
        mine.GAIN = tuning.Rule.gain = 2
        cutebench.run("mine.py", "HS6", backend="s2mpj")
    """)
    assert len(shown) == 1 and "what mine.GAIN, tuning.Rule.gain holds" in shown[0], errors


def test_an_environment_variable_counts_if_it_is_read(monkeypatch):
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
    assert after("GAIN", "2") == ([2, 3], 3)
    assert '"0003"' not in Path("results.jsonl").read_text()


PACKAGE = """
import os, sys, types
STEP, UNUSED, PROCESS, calls = 0, 0, os.getpid(), 0

class Context:
    def __init__(self):
        self._digits, self.number = [0], type("number", (), {"__module__": __name__, "of": self})
    digits = property(lambda self: self._digits[0], lambda self, v: self._digits.insert(0, v))

context = Context()
number = context.number

def go():
    global calls
    calls += 1
    return STEP + context.digits

class Module(types.ModuleType):
    pass

sys.modules[__name__].__class__ = Module
"""


def test_an_installed_package_goes_by_reference_with_its_settings():
    Path("lib/site-packages").mkdir(parents=True)
    Path("lib/site-packages/theirs.py").write_text(PACKAGE)
    shown, errors = script("""
        import sys
        sys.path.append("lib/site-packages")
        import cutebench, scipy.optimize, theirs
        from theirs import context, number

        def mine(problem):
            same = context is theirs.context is number.of
            return [theirs.go() + scipy.optimize.rosen(), same]

        scipy.optimize.rosen = lambda: 100
        for theirs.STEP, context.digits, theirs.UNUSED in (1, 0, 0), (1, 10, 0), (1, 10, 1):
            (record,) = cutebench.run(mine, "HS6", backend="s2mpj")
            print(record.point, record.point == cutebench.solve("HS6", mine).point)
    """)
    assert shown == ["[101.0, 1.0] True", *["[111.0, 1.0] True"] * 2] and not errors, errors
    assert len(read_records("results.jsonl")) == 2


def test_what_is_found_by_a_text_goes_along_or_is_warned_of():
    shown, errors = script("""
        import importlib
        import cutebench, tuning

        def step_long():
            return GAIN

        def mine(problem, kind="long"):
            return [globals()[f"step_{kind}"](), importlib.import_module("tuning").STEP]

        def other(problem):
            return globals()[problem.name]

        tuning.UNUSED = tuning.threading.Lock()
        for GAIN, tuning.STEP in (1, 2), (3, 2):
            print(cutebench.run(mine, "HS6", backend="s2mpj")[0].point)
        print(cutebench.run(other, "HS6", backend="s2mpj")[0].message)
    """)
    assert shown == ["[1.0, 2.0]", "[3.0, 2.0]", "KeyError: 'HS6' (study.py, line 12)"], errors
    assert "other gives globals a name" in errors and "mine gives" not in errors
    assert "a worker will differ if it uses tuning.UNUSED" in errors


def test_a_scripts_function_may_use_a_pool():
    shown, errors = script("""
        import multiprocessing
        import cutebench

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


def test_a_script_that_runs_its_own_file_needs_a_guard():
    _, errors = script("""
        import cutebench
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
def test_only_what_is_used_counts(old, new, same):
    def digest(text):
        exec(text, names := {"__name__": "__main__"})
        return Uses(names["mine"], lambda thing: NotImplemented).digest

    assert old in CELL and (digest(CELL) == digest(CELL.replace(old, new))) is same
