"""Renews the catalog, by loading every problem of the embedded back end."""

import csv
import warnings
from dataclasses import astuple, fields

from cutebench.problems.collection.catalog import TABLES, Entry
from cutebench.problems.collection.entries import measure
from cutebench.problems.collection.names import names
from cutebench.problems.loading import resolve


def main() -> None:
    warnings.simplefilter("ignore")
    rows = [astuple(measure(resolve(name, "s2mpj"))) for name in sorted({*names("s2mpj").values()})]
    with TABLES["small"].open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([[f.name for f in fields(Entry)], *rows])


if __name__ == "__main__":
    main()
