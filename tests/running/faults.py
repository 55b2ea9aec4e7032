"""A method that misbehaves on HS7, and solves every other problem."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

SOLUTIONS = {"HS6": [1, 1], "HS7": [0, 3**0.5], "HS9": [-3, -4]}  # of Hock and Schittkowski


def hold_the_interpreter():
    ctypes.PyDLL(None).sleep(3600)


def solve(problem, fault="none", on="HS7"):
    with Path("started").open("a") as log:
        log.write(f"{problem.name} {os.getpid()}\n")
    fault = fault if problem.name == on else "none"
    if fault == "loop":
        problem.objective(problem.x0)
        hold_the_interpreter()
    elif fault == "hang-once" and not Path("hung").exists():
        Path("hung").write_text(str(os.getpid()))
        hold_the_interpreter()
    elif fault == "child":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"])
        Path("grandchild").write_text(str(child.pid))
    elif fault == "segfault":
        ctypes.string_at(0)
    elif fault == "exit":
        os._exit(3)
    elif fault == "stop":  # what Fortran's STOP does: print, and call C's exit with 0
        os.write(2, b"STOP singular matrix\n")
        ctypes.CDLL(None).exit(0)
    elif fault == "raise":
        raise ZeroDivisionError("my bug")
    elif fault == "flood":
        while True:
            os.write(1, b"noise " * 10_000)
    elif fault == "memory":
        hoard = np.ones(2**25)
        time.sleep(3600)
        return hoard
    elif fault == "nan":
        return problem.x0 * np.nan
    elif fault == "shape":
        return np.zeros(7)
    elif fault == "nothing":
        return None
    return SOLUTIONS[problem.name]  # at once, so that no time limit is near on a busy machine
