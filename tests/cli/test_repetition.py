"""An option that is given twice adds up or is refused."""

from pathlib import Path

import click
import pytest

from cutebench.cli.main import COMMANDS, main
from tests.support import invoke, record, write_records


def two_values(option):
    if option.is_flag:
        return [option.opts[0], option.secondary_opts[0]]
    values = getattr(option.type, "choices", ["2", "3"])
    return [word for value in values[:2] for word in (option.opts[0], *[value] * option.nargs)]


@pytest.mark.parametrize("name", COMMANDS)
def test_no_option_of_any_command_keeps_the_last_of_two_values(name):
    for option in main.get_command(click.Context(main), name).params:
        if not isinstance(option, click.Option) or option.multiple:
            continue
        if option.secondary_opts or not option.is_flag:
            result = invoke(name, *two_values(option))
            assert result.exit_code == 2 and "takes one value" in result.stderr, option.name


def test_one_value_may_be_given_twice_in_any_spelling():
    path = write_records("r.jsonl", [record()])
    twice = ["--tol", "1e-3", "--tol=0.001", "--format", "CSV", "--format", "csv"]
    assert invoke("table", path, *twice, "-oa.csv", "--out", "./a.csv").exit_code == 0
    once = invoke("table", path, "--tol", "1e-3", "--format", "csv")
    assert Path("a.csv").read_bytes() == once.stdout_bytes


def test_two_tags_differ_though_they_are_one_number():
    result = invoke("run", "--backend=s2mpj", "--backend=S2MPJ", "--tag=1.1", "--tag=1.10")
    assert "--tag is given as '1.1' and as '1.10'" in result.stderr


def test_a_method_has_one_label():
    path = write_records("r.jsonl", [record(), record(method="b")])
    labels = ["--label", "a", "X", "--label", "b", "Y", "--label", "a", "X"]
    assert invoke("table", path, *labels).exit_code == 0
    result = invoke("table", path, "--label", "a", "X", "--label", "a", "Y")
    assert result.exit_code == 2 and "--label a is given as 'X' and as 'Y'" in result.stderr


def test_columns_add_up():
    path = write_records("r.jsonl", [record()])
    both = invoke("table", path, "-c", "n_f,time").stdout
    assert invoke("table", path, "-c", "n_f", "-c", "time,n_f").stdout == both
    assert invoke("table", path, "-c", "time").stdout != both


def test_classifications_add_up():
    def listed(*codes):
        flags = [f"--classification={code}" for code in codes]
        invoke("problems", "HS*", "--backend", "s2mpj", *flags, "-o", "list.txt")
        return set(Path("list.txt").read_text().split())

    assert {"HS21", "HS10"} <= listed("Q", "L") == listed("Q") | listed("L")
