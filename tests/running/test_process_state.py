"""What a run changes in its process is put back, or else the worker is replaced."""

import decimal
import io
import logging
import os
import sys

import pytest
import scipy.special

from cutebench.running.measuring.process_state import watching


def needs_a_new_worker(habit):
    told = []
    with watching(lambda: told.append(True)):
        habit()
    return bool(told)


def test_logging_is_switched_on_again_in_the_same_worker():
    assert not needs_a_new_worker(logging.disable)
    assert logging.getLogger("solver").isEnabledFor(logging.CRITICAL)


@pytest.mark.parametrize(
    "habit",
    [
        lambda: sys.stdout.reconfigure(encoding="ascii"),
        lambda: os.umask(0o777),
        lambda: scipy.special.seterr(all="raise"),
        lambda: setattr(decimal.getcontext(), "prec", 3),
    ],
    ids=["encoding", "umask", "special functions", "decimal"],
)
def test_a_lasting_change_is_noticed(habit, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "utf-8"))
    mask = os.umask(0o022)
    try:
        with scipy.special.errstate(all="ignore"), decimal.localcontext():
            assert needs_a_new_worker(habit)
    finally:
        os.umask(mask)
