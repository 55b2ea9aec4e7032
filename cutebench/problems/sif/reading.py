"""Reads a file's data part, and names the file and the line of any fault."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cutebench.errors import InputError
from cutebench.problems.sif import cards
from cutebench.problems.sif.collection import read, settable
from cutebench.problems.sif.data import read_data
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.tables import Data


@contextmanager
def naming(file: Path) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        where = f"{file.name}, line {fault.line}" if fault.line else file.name
        raise InputError(f"{where}: {fault.cause}.") from None


def read_tables(
    file: Path, parameters: Mapping[str, int | float]
) -> tuple[Data, list[cards.Section]]:
    text = read(file)
    chosen = {
        line: parameters[name] for line, (name, _) in settable(text).items() if name in parameters
    }
    sections = cards.sections(text)
    return read_data(sections, chosen), sections
