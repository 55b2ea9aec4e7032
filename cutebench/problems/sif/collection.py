"""The SIF files in the folder that MASTSIF names, and what each says about itself."""

import os
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

from cutebench.problems.collection.header import (
    PARAMETER_CARD,
    Header,
    cutest_spelling,
    number,
    read_header,
)
from cutebench.text import marked_encoding, read_bytes

HOW_TO_GET = "git clone https://bitbucket.org/optrove/sif.git, and export MASTSIF=$PWD/sif"


def missing() -> str | None:
    """For the collection's problems. A file of the user's own needs nothing."""
    folder = os.environ.get("MASTSIF")
    if not folder:
        return f"MASTSIF is not set. For the SIF collection, {HOW_TO_GET}"
    if not files():
        fault = "holds no SIF file" if Path(folder).expanduser().is_dir() else "is no folder"
        return f"MASTSIF is {folder}, which {fault}."
    return None


def versions() -> dict[str, str]:
    return {"casadi": version("casadi")}


def files() -> dict[str, Path]:
    folder = os.environ.get("MASTSIF")
    return _files_in(Path(folder).expanduser().resolve()) if folder else {}


@lru_cache(maxsize=1)
def _files_in(folder: Path) -> dict[str, Path]:
    return {cutest_spelling(path.stem): path for path in sorted(folder.glob("*.[Ss][Ii][Ff]"))}


def read(file: Path) -> str:
    """Only comments may hold other than ASCII, so a byte that is not UTF-8 does no harm."""
    content = read_bytes(file)
    text = content.decode(marked_encoding(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").removesuffix("\x1a")


def settable(text: str) -> dict[int, tuple[str, int | float]]:
    """By line: the name and the value of each card that sets one of the problem's parameters."""
    found, line, counted = {}, 1, 0
    for card in PARAMETER_CARD.finditer(text) if "$-PARAMETER" in text else ():
        line, counted = line + text.count("\n", counted, card.start()), card.start()
        if card["comment"] == " ":
            found[line] = (
                card["name"],
                (int if card["kind"] == "I" else float)(number(card["value"])),
            )
    return found


def header(file: Path) -> Header:
    text = read(file)
    return read_header(text, dict(settable(text).values()))
