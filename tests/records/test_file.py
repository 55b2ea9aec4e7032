import json
from pathlib import Path

import msgspec
import pytest

from cutebench import InputError, read_records
from cutebench.records.file import Appender
from cutebench.records.record import FORMAT, STATUSES
from tests.support import DATA, record, write_records

CONTRACT = {
    *("format", "problem", "method", "backend", "n", "m", "status", "claimed", "message"),
    *("iterations", "n_f", "n_c", "n_g", "n_jac", "n_hess", "f", "infeasibility", "stationarity"),
    *("error", "time", "time_in_problem", "settings", "versions", "machine", "history", "x"),
}


def within(new, old):
    """Without the fields that later formats have added, at any depth."""
    if isinstance(old, dict):
        return {name: within(new[name], value) for name, value in old.items()}
    if isinstance(old, list):
        return [within(*pair) for pair in zip(new, old, strict=True)]
    return new


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_every_released_format_opens_whole(version):
    path = DATA / f"format-{version}.jsonl"
    written = [json.loads(line) for line in path.read_text().splitlines()]
    opened = [json.loads(msgspec.json.encode(each)) for each in read_records(path)]
    later = {"evaluation_limit", "another_problem"} if version < 3 else set()
    assert {line["status"] for line in written} == set(STATUSES) - later
    for old, new in zip(written, opened, strict=True):
        assert len(new["history"]["guard"]) == len(new["history"]["f"])
        assert within(new, old) == old


def test_settings_and_citations_of_any_type_open_whole():
    path = DATA / "format-2-any-type.jsonl"
    written, opened = (
        [json.loads(line) for line in path.read_text().splitlines()],
        read_records(path),
    )
    assert [(r.status, r.point, r.n_f) for r in opened] == [
        (line["status"], line["x"], line["n_f"]) for line in written
    ]
    assert [line["settings"]["max_iter"] for line in written[:4]] == [1e3, 2.5, None, "50"]
    assert [each.settings.max_iter for each in opened[:4]] == [1000, 3, 1000, 50]
    assert opened[4].settings.tol == 1
    assert [each.settings.memory_limit for each in opened[5:7]] == [2 * 10**9, None]
    assert [each.citation for each in opened[7:]] == ["", "a; b"]


def test_what_could_not_be_read_is_not_written():
    appender = Appender(Path("r.jsonl"))
    appender.append(record("A"))
    with pytest.raises(msgspec.ValidationError):
        appender.append(record("B", n=2.5))
    assert read_records("r.jsonl") == [record("A")]


def test_a_line_is_strict_json_with_every_field():
    Appender(Path("r.jsonl")).append(record(status="crashed", f=float("nan"), n=None))
    line = json.loads(Path("r.jsonl").read_text(), parse_constant=pytest.fail)
    assert line.keys() >= CONTRACT and line["f"] is None


@pytest.mark.parametrize("kept", [1, 12, 200, -2])
def test_a_torn_last_line_is_skipped_and_then_replaced(kept):
    first, second, third = (record(name, message="é" * 200) for name in "ABC")
    path = Path(write_records("r.jsonl", [first]))
    path.write_bytes(path.read_bytes() + msgspec.json.encode(second)[:kept])
    with pytest.warns(UserWarning, match="line 2 was cut short"):
        assert read_records(path) == [first]
    Appender(path).append(third)
    assert read_records(path) == [first, third]


def test_a_whole_last_line_with_no_newline_is_kept():
    Path("r.jsonl").write_bytes(msgspec.json.encode(record("A")))
    Appender(Path("r.jsonl")).append(record("B"))
    assert [each.problem for each in read_records("r.jsonl")] == ["A", "B"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_still_opens(encoding):
    text = Path(write_records("r.jsonl", [record("A"), record("B")])).read_text()
    Path("r.jsonl").write_bytes(text.replace("\n", "\r\n\r\n").encode(encoding))
    assert read_records("r.jsonl") == [record("A"), record("B")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"format": 99, "anything": []}', "line 2: this record has format 99.*Upgrade"),
        ('{"format":1,"problem":"A', "line 2: not a record.*delete this line"),
        ('{"format":1,"problem":"A","method":"a","backend":"b","status":"great"}', "great"),
    ],
)
def test_a_line_that_cannot_be_read_is_named(line, message):
    path = Path(write_records("r.jsonl", [record()]))
    path.write_text(f"{path.read_text()}{line}\n")
    with pytest.raises(InputError, match=message):
        read_records(path)


@pytest.mark.parametrize(("kept", "names"), [(0, "AC"), (50, "AC"), (None, "ABC")])
def test_nul_bytes_that_a_power_cut_left_are_a_torn_line(kept, names):
    path = Path(write_records("r.jsonl", [record("A")]))
    path.write_bytes(path.read_bytes() + msgspec.json.encode(record("B"))[:kept] + bytes(4096))
    with pytest.warns(UserWarning, match="line 2"):
        assert [each.problem for each in read_records(path)] == list(names[:-1])
    Appender(path).append(record("C"))
    assert [each.problem for each in read_records(path)] == list(names)


def test_a_record_prints_on_one_short_line():
    shown = repr(record(point=[0.0] * 1000))
    assert shown == "Record(problem='P', method='a', status='solved', f=1.0, ...)"
