"""Whatever `run` is given, it refuses it at once or writes a file that can be read."""

import itertools
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import cutebench
from cutebench import InputError
from cutebench.arguments import checked
from cutebench.records.file import Appender
from cutebench.running.isolation.messages import Outcome
from tests.support import record

KINDS = [float, str, np.float64, np.float32, np.array, Decimal, Fraction]
WHOLE_KINDS = [*KINDS, int, np.int64, np.uint32]
JUNK = [True, False, None, "", "many", -1, 0, 2.5, math.nan, math.inf, 10**400, [], [1, 2], 1j]
NUMBERS = {
    **dict.fromkeys(["tol", "time_limit", "load_limit", "perturb", "noise"], 0.5),
    **{"max_iter": 1000, "budget": 20, "jobs": 2, "draws": 1, "memory_limit": 2**22},
}
files = map("{}.jsonl".format, itertools.count())


def spellings(number):
    kinds = WHOLE_KINDS if isinstance(number, int) else KINDS
    return st.sampled_from([kind(number) for kind in kinds])


@pytest.mark.filterwarnings("ignore:.* and is taken as")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.fixed_dictionaries({name: spellings(number) for name, number in NUMBERS.items()}),
    st.dictionaries(
        st.sampled_from([*NUMBERS, "stop", "noisy"]), st.sampled_from(JUNK), max_size=1
    ),
    st.sampled_from([str, Path, str.encode]),
)
def test_any_argument_is_refused_or_read_back(monkeypatch, good, junk, path):
    def without_a_worker(shares):
        yield from (Outcome(replace(job.blank, status="unsolved")) for job in shares[0])

    monkeypatch.setattr("cutebench.running.batch.run_shares", without_a_worker)
    out = next(files)
    try:
        returned = cutebench.run("coleman-conn", "HS6", path(out), backend="s2mpj", **good | junk)
    except InputError as error:
        assert junk and next(iter(junk)) in str(error) and not Path(out).exists()
        return
    assert cutebench.read_records(out) == returned
    if not junk:
        held = returned[0].settings
        assert (held.tol, held.max_iter, held.time_limit, held.budget) == (0.5, 1000, 0.5, 20)
        assert returned[0].problem == "HS6:draw=0,noise=0.5,perturb=0.5"


def test_a_real_run_with_numpys_numbers_a_size_and_a_citation_in_parts():
    @cutebench.method(citation=("Smith", 1991))
    def mine(problem):
        return [1, 1]

    given = {"tol": np.logspace(-6, -4, 3)[2], "memory_limit": "2GB", "budget": 1e1}
    (done,) = cutebench.run(mine, np.array(["HS6"]), backend="s2mpj", **given)
    assert (done.status, done.citation) == ("solved", "Smith; 1991")
    assert (done.settings.memory_limit, done.settings.max_iter) == (2 * 2**30, 1_000_000)


def test_a_number_that_is_hardly_meant_does_not_pass_in_silence():
    for name, value in (("perturb", True), ("jobs", np.True_)):
        with pytest.warns(UserWarning, match=f"{name} is True"):
            assert checked(**{name: value}) == {name: 1}
    for name, value, taken in (("force", "no", True), ("memory_limit", "2", 2**21)):
        with pytest.warns(UserWarning, match=f"{name} is '{value}', and is taken as"):
            assert checked(**{name: value}) == {name: taken}
    assert checked("--{}".format, memory_limit="2", force=np.True_)["force"] is True
    with pytest.raises(InputError, match="memory_limit is in bytes"):
        cutebench.run("coleman-conn", "HS6", memory_limit=2000)


def test_a_file_in_the_home_folder_is_read(monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path.cwd()))
    Appender(Path("mine.jsonl")).append(record())
    assert cutebench.read_records("~/mine.jsonl") == [record()]


def test_collections_are_opened_and_a_frame_is_refused():
    sweep = [[record(method=name)] for name in "abc"]
    frame = cutebench.to_frame(sweep, methods=[np.array("a"), ("c",)])
    assert list(frame.method) == ["a", "c"]
    with pytest.raises(InputError, match="runs cannot be a DataFrame"):
        cutebench.profile(frame)
    with pytest.raises(InputError, match="problems cannot be a DataFrame"):
        cutebench.run("coleman-conn", frame)


def test_the_numbers_of_reports_are_checked_too():
    for keywords in ({"tol": -1}, {"tau": math.nan}, {"max_ratio": "wide"}):
        with pytest.raises(InputError, match=f"{next(iter(keywords))} must be"):
            cutebench.profile([record()], **keywords)
