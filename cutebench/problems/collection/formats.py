"""The formats that are not read, so that a file in one is named for what it is."""

import re
from contextlib import suppress
from pathlib import Path

from cutebench.errors import InputError
from cutebench.specs import PACKED
from cutebench.text import marked_encoding, read_bytes

_TO_MPS, _TO_NL = "Have your solver write it as MPS.", "Write it as an .nl or MPS file."
_BY_SUFFIX = {
    suffix: described
    for suffixes, described in {
        # Not glpsol, whose MPS files do not say that a model is to be maximized.
        "lp rlp": ("an LP file", "Write it as MPS, as highspy's readModel and writeModel do."),
        "gms gdx": ("a GAMS file", "The solver CONVERT of GAMS writes it as an .nl file."),
        "mod run ampl gmpl": ("an AMPL or MathProg model", "AMPL's `write gNAME;` makes NAME.nl."),
        "zip tar tgz tbz tbz2 txz 7z rar": ("an archive", "Unpack it, and give the folder."),
        "z zst lz lz4": ("compressed in another way than gzip, bzip2 or xz", "Unpack it first."),
        "sav": ("a SAV file of CPLEX", _TO_MPS),
        "opb cnf wcnf fzn": ("a discrete problem's file", _TO_MPS),
        "qplib": ("a QPLIB file", _TO_NL),
        "cbf dat-s sdpa": ("a conic problem's file", _TO_NL),
        "osil": ("an OSiL file", _TO_NL),
        "pip zpl cip": ("a file of SCIP or ZIMPL", _TO_NL),
        "mat m": ("a MATLAB file", _TO_NL),
        "jl mof.json": ("a file of Julia or JuMP", "JuMP's write_to_file makes an .nl file."),
    }.items()
    for suffix in suffixes.split()
}
_SUFFIX = re.compile(rf"\.({'|'.join(map(re.escape, _BY_SUFFIX))}){PACKED}$", re.IGNORECASE)
MPS, SIF = (
    ("an MPS file", "Its name must end in .mps."),
    ("a SIF file", "Its name must end in .SIF."),
)
_BY_CONTENT = {
    r"(?m)^NAME.*\n( +\d+){8} *$": (
        "an MPS file in Netlib's own compression",
        "Netlib's program emps unpacks it.",
    ),
    r"(?ms)^NAME\b.*^(VARIABLES|GROUPS)\s*$": SIF,
    r"(?ms)^(NAME|OBJSENSE)\b.*^ROWS\s*$": MPS,
    r"\A[gb]\d+ \d.*\n \d+ \d+": ("an .nl file", "Its name must end in .nl."),
    r"(?ims)^ *(min|max)\w* *$.*^ *(subject to|s\.?t\.?) *$": _BY_SUFFIX["lp"],
    r"\APK\x03\x04": _BY_SUFFIX["zip"],
}


def by_content(text: str) -> tuple[str, str] | None:
    """What the start of a file shows it to be, and what to do about it."""
    start = text[:10_000].replace("\r", "")
    return next((found for mark, found in _BY_CONTENT.items() if re.search(mark, start)), None)


def described(path: Path) -> tuple[str, str] | None:
    """For a file whose name is not that of a format that is read."""
    if suffix := _SUFFIX.search(path.name):
        return _BY_SUFFIX[suffix[1].lower()]
    with suppress(InputError, OSError):
        if path.is_file():
            start = read_bytes(path, 10_000)
            return by_content(start.decode(marked_encoding(start), errors="replace"))
    return None


def refuse_if_unread(path: Path) -> None:
    if found := described(path):
        raise InputError(
            f"{path} is {found[0]}, and only .mps, .qps, .SIF and .nl files are read. {found[1]}"
        )
