"""Lists the catalog's small problems with bounds or inequalities that no method was tuned on."""

import sys
from pathlib import Path

from cutebench.problems.collection import catalog
from cutebench.problems.collection.lists import select, shipped_lists
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST
from cutebench.text import write_output

MOST_VARIABLES = MOST_CONSTRAINTS = 100


def specs() -> list[str]:
    listed = {each.source.name for each in select(shipped_lists(), "s2mpj")}
    return [
        each.spec
        for each in catalog.entries("s2mpj")
        if each.name not in listed | {*NOT_AS_IN_CUTEST}
        and 0 < (each.n or 0) <= MOST_VARIABLES
        and (each.m or 0) <= MOST_CONSTRAINTS
        and (each.bounded or each.m != each.equalities)
    ]


if __name__ == "__main__":
    write_output(Path(sys.argv[1]), "".join(f"{spec}\n" for spec in specs()))
