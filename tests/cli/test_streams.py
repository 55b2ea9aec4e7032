import pytest
from click.testing import CliRunner

from cutebench.cli.main import main
from tests.support import record, write_records


@pytest.mark.parametrize(
    "words",
    [
        ["compare", "r.jsonl", "r.jsonl", "--format", "junit"],
        ["table", "r.jsonl", "--format", "latex"],
        ["table", "r.jsonl", "--tabular"],
        ["table", "r.jsonl", "--format", "csv"],
    ],
)
def test_a_redirected_document_is_utf8_whatever_the_encoding(words):
    write_records("r.jsonl", [record(method="Hervé")])
    windows, usual = (CliRunner(each).invoke(main, words) for each in ("cp1252", "utf-8"))
    assert windows.stdout_bytes == usual.stdout_bytes and "Hervé".encode() in usual.stdout_bytes
