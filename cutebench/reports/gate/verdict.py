"""The gate's verdict as text, Markdown and JUnit XML."""

import math
from collections import defaultdict
from xml.etree import ElementTree

from cutebench.reports.gate.comparison import Comparison, Finding
from cutebench.reports.tables.formats import printable
from cutebench.reports.tables.grid import Table, text_column
from cutebench.reports.tables.render import render


def describe(comparison: Comparison, style: str, room: float = math.inf) -> str:
    if style == "junit":
        return _junit(comparison)
    kinds = {"Regressions": comparison.regressions, "Improvements": comparison.improvements}
    columns = [text_column(heading) for heading in ("method", "problem", "change")]

    def row(finding: Finding) -> tuple[str, str, str]:
        method = finding.method
        if now := comparison.new_names.get(method):
            stem, at, tag = now.rpartition("@")
            method += f" → {at + tag if stem in (method, method.rpartition('@')[0]) else now}"
        return method, finding.problem, finding.change

    tables = [
        Table.plain(columns, list(map(row, findings)), title)
        for title, findings in kinds.items()
        if findings
    ]
    word = "FAILED" if comparison.regressions else "Passed"
    line = (
        f"{f'**{word}**' if style == 'markdown' else word}. "
        f"Regressions: {len(comparison.regressions)}. "
        f"Improvements: {len(comparison.improvements)}. Runs solved in both: {comparison.measured}."
        + (f" Runs not in the baseline: {comparison.added}." if comparison.added else "")
        + (f" Terms: {comparison.terms}." if comparison.terms else "")
    )
    return f"{line}\n\n{render(tables, style, room)}" if tables else f"{line}\n"


def _junit(comparison: Comparison) -> str:
    failures: dict[tuple[str, str], list[str]] = defaultdict(list)
    gains: dict[tuple[str, str], list[str]] = defaultdict(list)
    for each in comparison.findings:
        (failures if each.worse else gains)[each.method, each.problem].append(
            printable(each.change)
        )
    counts = {"tests": str(len(comparison.checked)), "failures": str(len(failures)), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", {"name": "cutebench compare", **counts})
    for key in comparison.checked:
        method, problem = map(printable, key)
        case = ElementTree.SubElement(suite, "testcase", classname=method, name=problem)
        if key in failures:
            ElementTree.SubElement(case, "failure", message="; ".join(failures[key]))
        if key in gains:
            ElementTree.SubElement(case, "system-out").text = "; ".join(gains[key])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
