"""`python -m benchmarks [NAME]...`: run the benchmarks, and show each figure beside its target."""

import os
import sys
import tempfile
from importlib import import_module

from cutebench.errors import choose
from cutebench.reports.tables.formats import as_text
from cutebench.reports.tables.grid import Table, text_column

NAMES = (
    "evaluation",
    "reader",
    "nl_loading",
    "judge",
    "harness",
    "timing",
    "programs",
    "scale",
    "reports",
)


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    columns = [text_column(name) for name in ("measure", "figure", "target", "met", "from")]
    with tempfile.TemporaryDirectory() as cache:
        os.environ["CUTEBENCH_CACHE"] = cache
        for name in [choose("benchmark", name, NAMES) for name in sys.argv[1:]] or NAMES:
            rows = [figure.row() for figure in import_module(f"benchmarks.{name}").figures()]
            print(as_text(Table.plain(columns, rows, name)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
