"""Results files that are compressed, too long in a line, or on a file system that limits them."""

import errno
import gzip
import lzma
import sys
import tracemalloc
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from cutebench import InputError, read_records
from cutebench.problems import cache
from cutebench.records import file
from cutebench.records.logs import find_log, store_log
from cutebench.records.record import FORMAT, Costs, History
from tests.support import DATA, invoke, record, start, write_records

SAMPLE = DATA / f"format-{FORMAT}.jsonl"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs flock and ulimit")


@pytest.mark.parametrize(("name", "packing"), [("r.jsonl.gz", gzip), ("r.xz", lzma)])
def test_a_compressed_file_reads_as_the_plain_one_and_is_never_written(name, packing):
    packed = packing.compress(SAMPLE.read_bytes())
    Path(name).write_bytes(packed)
    assert read_records(name) == read_records(SAMPLE)
    assert invoke("table", name).stdout == invoke("table", SAMPLE).stdout != ""
    assert invoke("compare", SAMPLE, name).exit_code == 0
    assert "will not be overwritten" in invoke("table", SAMPLE, "-o", name).stderr
    with pytest.raises(InputError, match="Unpack it to add to it"):
        file.Appender(Path(name))
    assert Path(name).read_bytes() == packed
    Path(name).write_bytes(packed[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_records(name)


def test_a_new_file_with_a_compressed_name_is_said_to_be_plain():
    with pytest.warns(UserWarning, match="written as plain text"):
        file.Appender(Path("r.jsonl.gz")).append(record())
    assert read_records("r.jsonl.gz") == [record()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 1)])
def test_a_line_beyond_the_limit_is_named_and_not_read(encoding, pack, monkeypatch):
    monkeypatch.setattr(file, "LONGEST_LINE", 2**14)
    text = msgspec.json.encode(record()).decode() + "\n" + "1" * 2**24
    Path("r.jsonl").write_bytes(pack(text.encode(encoding)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="line 2: longer than the limit"):
            read_records("r.jsonl")
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_a_line_beyond_the_limit_is_not_written(monkeypatch):
    monkeypatch.setattr(file, "LONGEST_LINE", 2**14)
    with pytest.warns(UserWarning, match="too long to store"):
        file.Appender(Path("r.jsonl")).append(record(point=[0.5] * 2**13))
    assert read_records("r.jsonl") == [record()]


def claims_of_infeasibility():
    """Only on R has no run found a feasible point."""
    claim = {"status": "unsolved", "claimed_infeasible": True, "kind": "infeasible"}
    records = [record(problem, "a", **claim) for problem in "PQR"] + [
        record("P", "b", "unsolved", history=History(infeasibility=[None, 1.0, 0.0, 2.0])),
        record("Q", "b", "unsolved", improvements=Costs(f=[3.0])),
        record("R", "b", "unsolved", history=History(infeasibility=[1.0])),
    ]
    return write_records("claims.jsonl", [replace(each, format=FORMAT) for each in records])


@pytest.mark.parametrize("version", [0, *range(1, FORMAT + 1)])
def test_reports_are_the_same_from_brief_records_as_from_whole_ones(version, monkeypatch):
    path = DATA / f"format-{version}.jsonl" if version else claims_of_infeasibility()
    options = [[], ["--format", "csv"], ["--require", "best"], ["--tol", "1e-3"]]
    commands = [["table", path, *each] for each in (*options, ["--test", "decrease"])]
    commands += [["compare", path, SAMPLE], ["compare", path, path, "--test", "decrease"]]
    brief = [invoke(*command).output for command in commands]
    monkeypatch.setattr(file, "_briefly", lambda line: None)
    assert brief == [invoke(*command).output for command in commands]


def test_brief_records_hold_no_history():
    assert any(each.history.f for each in file.stream_records(SAMPLE))
    assert not any(each.history.f or each.point for each in file.stream_records(SAMPLE, True))


def test_a_line_that_breaks_off_in_its_history_is_not_joined_to_the_next():
    line = SAMPLE.read_bytes().splitlines(keepends=True)[0]
    Path("r.jsonl").write_bytes(line[: line.index(b'"history"') + 30] + line)
    assert "line 1: not a record" in invoke("table", "r.jsonl").stderr


@posix_only
def test_without_locks_all_is_stored_with_one_warning(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(cache, "cache_folder", lambda: Path("cache"))
    path = Path("r.jsonl")
    with pytest.warns(UserWarning, match="has no locks") as told:
        appender = file.Appender(path)
        for name in "PQ":
            appender.append(store_log(record(name), f"said on {name}", path))
        built = cache.entry("key", lambda folder: (folder / "a").write_text("a"))
    assert len(told) == 1 and built == Path("cache/key") and (built / "a").exists()
    assert [find_log(each, [path]) for each in read_records(path)] == ["said on P", "said on Q"]


@posix_only
@pytest.mark.study
def test_a_limit_on_the_size_of_files_names_the_file(monkeypatch):
    import resource

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would leave it cut short

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20 * 1024, 20 * 1024))

    command = start("run", "-m", "gilbert-rbfgs", "-p", "HS6", preexec_fn=limit)
    said = " ".join(command.communicate(timeout=120)[1].split())
    assert command.returncode == 2
    assert "cannot write" in said and "state" in said and "File too large" in said
