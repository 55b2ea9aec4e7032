"""The paragraph that says how a report's figures were measured, and what to cite."""

from collections.abc import Iterable, Iterator, Sequence

from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.reports.selection import terms
from cutebench.reports.selection.groups import is_of_cutest
from cutebench.reports.selection.instances import in_words, unvaried
from cutebench.reports.selection.results import Results
from cutebench.scoring.decrease import F_L

CITATIONS = {
    "CUTEst": "Gould, Orban and Toint, Comput. Optim. Appl. 60 (2015)",
    "Performance profiles": "Dolan and Moré, Math. Program. 91 (2002)",
    "Data profiles": "Moré and Wild, SIAM J. Optim. 20 (2009)",
}
BACKEND_CITATIONS = {
    "s2mpj": "Gratton and Toint, S2MPJ and CUTEst optimization problems for Matlab, "
    "Python and Julia (2024)",
    "sif": "Conn, Gould and Toint, The SIF Reference Report",
    "pycutest": "Fowkes, Roberts and Bűrmen, J. Open Source Softw. 7 (2022)",
}
_READERS = {"s2mpj": "S2MPJ", "sif": "cutebench's reader of SIF", "pycutest": "PyCUTEst"}
_ERRORS = ("noise=", "digits=", "fail=")
_PROTOCOLS = {
    "common": "charged for what it had spent at its first point that passed",
    "own": "stopped by its own rule, judged at the point that it returned, and charged in full",
}


def methodology(results: Results, kind: str = "", taus: Sequence[float] = ()) -> str:
    """It says only what the records tell. `kind` and `taus` are those of a picture."""
    records = results.records()
    ours = [record for record in records if not terms.is_foreign(record)]
    judged = [record for record in records if not isinstance(record, Imported)]
    by_decrease = (results.test or ("decrease" if kind == "data" else "")) == "decrease"
    sentences = [
        *_problems(results),
        *_test(results, judged, (taus or [results.tau]) if by_decrease else []),
        *_protocol(results, by_decrease),
        *_limits(ours),
        *_versions(results, judged, ours),
    ]
    if citation := CITATIONS.get(f"{kind.title()} profiles"):
        sentences.append(f"The {kind} profiles are those of {citation}.")
    return " ".join(sentences)


def _joined(items: Iterable[object], word: str = "and") -> str:
    *first, last = [*dict.fromkeys(map(str, items))] or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def _span(values: Iterable[int | None]) -> str:
    known = sorted(each for each in values if each is not None)
    return " to ".join(dict.fromkeys(f"{each:,}" for each in known[:1] + known[-1:]))


def _problems(results: Results) -> Iterator[str]:
    def cited(method: str) -> str:
        citation = next((each.citation for each in results.records(method) if each.citation), "")
        return f"{method} ({citation})" if citation else method

    problems = {key._replace(spec=unvaried(key.spec)) for key in results.rows}
    spans = {"n": _span(key.n for key in problems), "m": _span(key.m for key in problems)}
    sizes = _joined(f"{name} = {span}" for name, span in spans.items() if span)
    count = f"{len(problems):,} problem{'s' if len(problems) > 1 else ''}"
    yield (
        f"The results are of {_joined(map(cited, results.methods))} on {count}"
        + (f", with {sizes}." if sizes else ".")
    )
    if collected := [key for key in problems if is_of_cutest(key.spec)]:
        used = {record.backend for record in results.records() if is_of_cutest(record.problem)}
        by = _joined(
            f"{_READERS[b]} ({text})" for b, text in BACKEND_CITATIONS.items() if b in used
        )
        share = "The problems" if len(collected) == len(problems) else f"Of these, {len(collected)}"
        yield (
            f"{share} come from CUTEst ({CITATIONS['CUTEst']})"
            + (f", and were evaluated through {by}." if by else ".")
        )
    variations, draws = list(results.by_variation()), list(map(len, results.folded().values()))
    if any(variations):
        ways = (f"with {in_words(each)}" if each else "as given" for each in variations)
        yield f"Problems were run {'; '.join(ways)}."
    if max(draws) > 1:
        yield f"Each had {_span(draws)} random draws, which were the same for every method."
    if missing := len(results.rows) * len(results.methods) - len(results.runs()):
        yield f"Not every method ran every problem: the runs that are missing number {missing:,}."


def _test(results: Results, judged: list[Record], taus: Sequence[float]) -> Iterator[str]:
    tol = _joined((f"{record.settings.tol:g}" for record in judged), "or")
    if judged and taus:
        yield (
            f"A run counts as solved, by the test of {CITATIONS['Data profiles']}, at its first "
            f"value with f ≤ f_L + τ·(f(x0) − f_L) and no violation above {tol}, where "
            f"τ = {_joined((f'{tau:g}' for tau in taus), 'or')} and {F_L}."
        )
    elif judged:
        yield (
            "Each point was judged by cutebench's common test, whatever the solver claimed: it "
            f"passes if no constraint or bound is violated by more than ε = {tol}, if "
            "‖∇f + Jᵀλ + z‖∞ ≤ ε·max(1, ‖∇f‖∞) for some multipliers of the right signs, and if "
            "the test's guards against bad scaling hold."
        )
        if any(run.solved and run.rule == "second_order" for run in results.runs()):
            yield "Some points passed instead as second derivatives show that f is settled."
        if all(record.test_version > 1 for record in judged):
            yield "A point was refused if f clearly fell further from it."
    if judged and any(word in each for each in results.by_variation() for word in _ERRORS):
        yield "The test saw the true functions."
    if results.required:
        what = "a minimizer" if results.required == "minimizer" else "the best known f"
        yield f"Only a run that reached {what} counts as solved."


def _protocol(results: Results, by_decrease: bool) -> Iterator[str]:
    def treatment(record: Record) -> str:
        if isinstance(record, Imported):
            return "run elsewhere, and is shown as its author reports it"
        if record.elsewhere:
            return "run elsewhere, and has its author's counts and times"
        if by_decrease:
            return "charged up to that value"
        old = record.format < 3  # these hold only the whole cost
        return "charged in full" if old else _PROTOCOLS[terms.protocol(record) or "own"]

    groups: dict[str, list[str]] = {}
    for method in results.methods:
        for words in dict.fromkeys(map(treatment, results.records(method))):
            groups.setdefault(words, []).append(method)
    for words, methods in groups.items():
        yield f"{'Each run' if len(groups) == 1 else f'A run of {_joined(methods)}'} was {words}."


def _limits(ours: list[Record]) -> Iterator[str]:
    def limit(name: str, unit: str, divisor: int = 1) -> str:
        values = [getattr(record.settings, name) for record in ours]
        shown = (f"{each / divisor:,.12g}" if each else "unlimited" for each in values)
        return _joined(shown, "or") + unit if any(values) else ""

    limits = [
        limit("max_iter", " iterations"),
        limit("budget", "·(n + 1) values of f"),
        limit("time_limit", " s"),
        limit("memory_limit", " MB", 2**20),
    ]
    if any(limits):
        yield f"A run was limited to {_joined(filter(None, limits))}."
    if any(record.repeats for record in ours):
        yield f"Times are medians of {_span(max(len(each.repeats), 1) for each in ours)} repeats."


def _versions(results: Results, judged: list[Record], ours: list[Record]) -> Iterator[str]:
    versions = (f"{name} {each}" for record in judged for name, each in record.versions.items())
    if software := _joined(versions):
        yield f"The software was {software}."
    commits = (
        f"{method} at {record.commit}"
        for method in results.methods
        for record in results.records(method)
        if record.commit
    )
    if text := _joined(commits):
        yield f"The commits were {text}."
    machines = (
        ", ".join(f"{v} cores" if k == "cores" else v for k, v in record.machine.items() if v)
        for record in ours
    )
    if text := "; ".join(dict.fromkeys(filter(None, machines))):
        yield f"The runs were made on {text}."
