"""Test sets as they come: folders of compressed files, and formats that are not read."""

import bz2
import gzip
import lzma
import shlex
from pathlib import Path

import pytest

import cutebench
from cutebench import InputError, text
from cutebench.reports.html.repeating import commands
from tests.problems.test_mps import FREE
from tests.problems.test_sif import summary, text_of
from tests.support import invoke, run, specs

PACKINGS = {"gz": gzip, "bz2": bz2, "xz": lzma}
ALL = ["lps/a.mps", "lps/b, 2.QPS.gz", "lps/c.mps.bz2"]


def save(name, content=FREE):
    path, module = Path(name), PACKINGS.get(name.rpartition(".")[2])
    content = content.encode() if isinstance(content, str) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(module.compress(content) if module else content)
    return name


@pytest.fixture
def lps():
    for name in ALL:
        save(name)
    save("lps/README.md", "Three models.\n")
    save("lps/._a.mps", b"\0\5\x16\7")


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("plain", ["model.mps", "MINE.SIF", "HS6.nl"])
def test_a_compressed_file_is_the_same_problem(plain, packing):
    save("model.mps"), save("MINE.SIF", text_of("FREE.SIF"))
    if plain == "HS6.nl":
        invoke("export", "-p", "HS6", "-o", ".", "--backend", "s2mpj")
    packed = save(f"{plain}.{packing}", Path(plain).read_bytes())
    assert summary(cutebench.load(packed)) == summary(cutebench.load(plain))


def test_a_damaged_or_endless_file_is_refused(monkeypatch):
    Path("cut.mps.gz").write_bytes(gzip.compress(FREE.encode())[:60])
    with pytest.raises(InputError, match="damaged or cut short"):
        specs("cut.mps.gz")
    monkeypatch.setattr(text, "MOST_UNPACKED", 2**20)
    with pytest.raises(InputError, match="more than the limit of 1 MB"):
        specs(save("blank.mps.bz2", " " * 2**21))


@pytest.mark.parametrize("argument", ["lps", "./lps/", "lps/*", "**/*.*[sz2]", "l?s/[abc]*"])
def test_a_folder_or_a_pattern_gives_its_models(lps, argument):
    assert specs(argument) == ALL
    assert specs(f"{argument}:bounds=drop") == [f"{name}:bounds=drop" for name in ALL]


def test_a_list_may_hold_them_and_be_compressed(lps):
    save("lps/more/d.mps")
    save("lps/list.txt.gz", "c.mps.bz2\nb, 2.QPS.gz\n*.mps bounds=drop\nmore\nHS6\n")
    expected = [ALL[2], ALL[1], "lps/a.mps:bounds=drop", "lps/more/d.mps", "HS6"]
    assert specs("lps/list.txt.gz") == expected


def test_what_a_folder_holds_besides_is_named(lps):
    save("lps/d.lp", "Minimize"), save("lps/more/e.mps"), save("lps/a.mps.gz")
    with pytest.warns(UserWarning, match="gz is there unpacked.*an LP file.*more is a folder"):
        assert specs("lps") == ALL
    for argument, cause in (("lps/*.lp", "d.lp is an LP file"), ("lps/*.nl", "matches no")):
        with pytest.raises(InputError, match=cause):
            specs(argument)


def test_files_and_the_collections_names_are_not_confused():
    save("HS6.SIF", text_of("FREE.SIF")), save("HS7/a.mps")
    assert specs("*.SIF") == ["./HS6.SIF"]
    assert (specs("HS7"), specs("HS7/")) == (["HS7"], ["HS7/a.mps"])
    with pytest.warns(UserWarning, match=r"The file here is \./HS6.SIF"):
        assert specs("HS6.SIF") == ["HS6"]


EMPS = "NAME          SMALL\n" + "       3" * 8 + "\n       0       0       0\nNcost\n"


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("model.lp", "\\* small *\\\nMinimize\n x\nSubject To\n x >= 1\nEnd\n", "an LP file"),
        ("model.LP.gz", "Minimize\n x\nEnd\n", "an LP file"),
        ("model.mps", "Minimize\n x\nSubject To\n x >= 1\nEnd\n", "an LP file"),
        ("model.gms", "* small\nVariables x;\n", "a GAMS file"),
        ("model.mod", "var x;\nminimize f: x;\n", "an AMPL"),
        ("set.zip", b"PK\3\4\0", "an archive"),
        ("set.tar.gz", b"a.mps\0\0", "an archive"),
        ("small", EMPS, "emps"),
        ("small.mps.gz", EMPS, "emps"),
        ("small.gz", FREE, "must end in .mps"),
    ],
)
def test_another_format_is_named(name, content, kind):
    save(name, content)
    with pytest.raises(InputError, match=kind):
        cutebench.load(*specs(name))
    with pytest.raises(InputError, match=kind):
        cutebench.load(name)


def test_a_list_may_have_the_suffix_of_another_format():
    assert specs(save("mine.lp", "HS6\nHS7\n")) == ["HS6", "HS7"]


def test_a_study_of_a_folder_resumes_and_can_be_repeated(lps):
    assert "3 to run" in run("-m", "scipy-slsqp", "-p", *ALL, "-o", "old.jsonl").stderr
    assert "0 to run, 3 already" in run("-m", "scipy-slsqp", "-p", "lps", "-o", "old.jsonl").stderr
    records = cutebench.read_records("old.jsonl")
    assert [record.f for record in records] == pytest.approx([1.5] * 3)
    (command,) = commands(records)
    assert invoke(*shlex.split(command)[1:], "-o", "new.jsonl").exit_code == 0
    assert invoke("compare", "old.jsonl", "new.jsonl").exit_code == 0
    run("-m", "scipy-slsqp", "-p", "./lps/*", "-o", "dotted.jsonl")
    assert invoke("compare", "old.jsonl", "dotted.jsonl").exit_code == 0
    shown = invoke("table", "new.jsonl", "-p", "lps/*.bz2").stdout
    assert "c.mps.bz2" in shown and "a.mps" not in shown


def test_a_dead_link_costs_no_other_model(lps):
    Path("lps/gone.mps").symlink_to("nowhere.mps")
    with pytest.warns(UserWarning, match="lps/gone.mps is a link to a file that is not there"):
        assert specs("lps") == ALL


@pytest.mark.parametrize(("given", "meant"), [("lps/c.mpz.bz2", "lps/c.mps.bz2"), ("lp/", "lps")])
def test_a_path_that_leads_nowhere_is_not_taken_for_a_list(lps, given, meant):
    with pytest.raises(InputError, match=f"there is no file or folder .* Did you mean {meant}"):
        specs(given)


def test_a_listing_leads_to_why_a_file_cannot_be_read(lps):
    save("lps/d.mps", FREE.replace("UP bnd", "SC bnd"))
    assert "`cutebench problems lps/d.mps` says why" in invoke("problems", "lps").stdout
    assert "semi-continuous" in invoke("problems", "lps/d.mps").stderr


@pytest.mark.filterwarnings("error")
def test_a_compressed_file_with_another_model_is_no_copy():
    both = [save("dup/a.mps"), save("dup/a.mps.gz", FREE.replace("cap 4", "cap 5"))]
    assert specs("dup") == both
