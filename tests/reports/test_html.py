"""The report, in a real browser."""

import re
import shlex
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cutebench
from cutebench import read_records
from cutebench.records.logs import store_log
from cutebench.records.record import History
from cutebench.reports.intervals import share_interval
from cutebench.reports.profiles.charts import Chart
from cutebench.reports.selection.results import Results
from tests.reports.test_charged import passed
from tests.support import invoke, load, record, write_records

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
HOSTILE = '</script><img src=x onerror="document.title=1">$data'
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 360, "height": 700}

pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def tab():
    """The tests share it, since each new one starts a process of the browser."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=FLAGS).new_page()


@pytest.fixture
def show(tab):
    """Opens the report of some records. No error and no other request may follow."""
    faults, folder = [], Path.cwd().as_uri()
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url.startswith(folder) or faults.append(request.url),
    }

    def open_report(records, *options, viewport=DESKTOP):
        if records:
            assert invoke("report", write_records("r.jsonl", records), *options).exit_code == 0
        if tab.viewport_size != viewport:
            tab.set_viewport_size(viewport)
        tab.goto(Path("report.html").resolve().as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_report
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults


@pytest.fixture(scope="module")
def real():
    methods, names = (
        ("gilbert-rbfgs", "scipy-slsqp", "coleman-conn"),
        ("BT6", "HS61", "HS39", "DTOC4"),
    )
    return [cutebench.solve(load(name), method) for name in names for method in methods]


def names(page):
    return page.locator("#problems td:first-child button").all_inner_texts()


def test_sorting_filtering_and_choosing(show, real):
    page = show(real)
    assert page.locator("#profile .curve").count() == 3
    page.click("#problems th:has-text('problem') button")
    assert names(page) == ["BT6", "DTOC4", "HS39", "HS61"]
    page.click("#problems th:has-text('scipy-slsqp') button")
    assert names(page) == ["DTOC4", "HS39", "BT6", "HS61"]  # a failure is last
    page.fill("#filter", "hs")
    assert names(page) == ["HS39", "HS61"]
    page.check("#failures")
    page.click("#problems tbody button")
    assert page.inner_text("#detail-title") == "Convergence on HS61"
    assert page.locator("#convergence circle").count() == 3
    page.uncheck("#methods label:has-text('scipy-slsqp') input")
    assert page.locator("#profile .curve").count() == 2 and names(page) == []


@pytest.mark.parametrize(("kind", "function"), [("performance", "ratios"), ("data", "budgets")])
def test_the_pages_profiles_are_those_of_the_command(show, real, kind, function):
    page = show(real)
    page.select_option("#kind", kind)
    page.select_option("#metric", "n_f")
    rows = page.evaluate(f"compared(readView(), {function}).rows")
    (expected,) = Chart(kind=kind, metric="n_f").panels(Results(real))
    for column, values in zip(zip(*rows, strict=True), expected.values.values(), strict=True):
        assert list(column) == pytest.approx(values, rel=1e-5)
    assert "NaN" not in page.inner_html("#profile")


def drawn(page):
    return page.evaluate("[controlValues(), byId('problems').innerText, byId('runs').innerText]")


def noisy():
    """At noise 0 `a` solves all 30 problems, and at 0.001 only the first 10."""
    return [
        record(f"P{p}:noise={noise}", method, "unsolved" if noise and p >= 10 else "solved", p + 1)
        for noise in (0, 0.001)
        for p in range(30)
        for method in "ab"
    ]


def reading(page, holder):
    page.locator(f"{holder} figure > svg").first.press("ArrowRight")
    return " ".join(page.locator(f"{holder} .reading").first.inner_text().split())


def test_back_and_reload_return_to_what_was_chosen(show):
    page = show(noisy())
    page.select_option("#variation", "noise 0.001")
    page.uncheck("#methods label:has-text('b') input")
    page.click("#problems th:has-text('problem') button")
    page.click("#next")
    page.click("#problems td button:text-is('P27')")
    chosen = drawn(page)
    Path("other.html").write_text("another page")
    page.goto(Path("other.html").resolve().as_uri())
    for step in ("history.back()", "location.reload()"):
        page.evaluate(f"window.left = true; setTimeout(() => {step})")
        page.wait_for_function("() => !window.left && document.querySelector('#runs table')")
        assert drawn(page) == chosen and names(page)[0] == "P25"
        assert page.inner_text("#detail-title") == "Convergence on P27:noise=0.001"
        assert reading(page, "#profile") == "Within 1: a: 10 of 30 (0.33)"
    page.evaluate("location.hash = 'kind=none&variation=none&page=none&draw=-3'")
    page.wait_for_function("() => byId('variation').selectedIndex === 0")
    assert names(page)[0] == "P0" and page.input_value("#kind") == "performance"


def test_the_commands_at_its_end_make_the_same_page(show, real, monkeypatch):
    files = write_records("one.jsonl", real[:3]), write_records("t w o.jsonl", real[3:6])
    options = ["--test", "decrease", "--tau", "1e-3", "--require", "best", "--by", "size"]
    options += ["--failure-cost", "1000", "--metric", "values", "--methodology"]
    options += ["-m", "scipy-slsqp", "-m", "gilbert-rbfgs", "--label", "scipy-slsqp", "it's $x"]
    assert invoke("report", *files, *options, "--max-ratio=4", "-o", "report.html").exit_code == 0
    parts = "#summary, #profile, #problems, #convergence"
    page = show([])
    assert "Gilbert, INRIA" in page.inner_text("#repeat") and "casadi" in page.inner_text("#repeat")
    assert "score" in page.inner_text("#summary") and "0.001" in page.inner_text("#methodology")
    first = page.locator(parts).evaluate_all("(all) => all.map((each) => each.innerHTML)")
    commands = page.inner_text("#repeat pre").splitlines()
    Path("empty").mkdir()
    monkeypatch.chdir("empty")
    assert [invoke(*shlex.split(line)[1:]).exit_code for line in commands] == [0, 0, 0]
    assert [r.point for f in files for r in read_records(f)] == [r.point for r in real[:6]]
    assert show([]).locator(parts).evaluate_all("(all) => all.map((e) => e.innerHTML)") == first


def test_a_failure_says_why_and_leads_to_its_traceback(show):
    log = "step 1\nTraceback (most recent call last):\n  mine.py, line 7\nValueError: <b>"
    crash = record("P", "a", "crashed", message="a long message " * 30 + "and its end")
    infeasible = {"kind": "infeasible", "claimed_infeasible": True, "infeasibility": 0.5}
    page = show(
        [
            record("O"),
            store_log(crash, log, Path("r.jsonl")),
            record("Q", "a", "unsolved", claimed=True, infeasibility=0.0, stationarity=4e-6),
            record("R", "a", "unsolved", refused_by="decrease", decrease_left=0.25),
            record("S", "a", "unsolved", refused_by="derivatives", message="gradient[1] is -6"),
            record("T", "a", "unsolved", **infeasible),
        ]
    )
    told = {
        "crashed": ["and its end", log],
        "unsolved (claimed)": ["stationarity is 4e-6, above the limit of 1e-6", "0\t4e-6"],
        "unsolved": ["f can still fall by 0.25", "decrease_left"],
        "unsolved (bad derivative)": ["disagrees with differences", "gradient[1] is -6"],
        "infeasible": ["rightly said", "0.5"],
    }
    for cell, parts in told.items():
        page.dispatch_event(f"#problems td button:text-is('{cell}')", "click")
        text = page.inner_text("#detail")
        assert [part for part in parts if part not in text] == []
    page.check("#failures")
    assert names(page) == ["P", "Q", "R", "S"]
    assert page.locator("th:not([title]), th[title^='See the notes']").count() == 0


def test_draws_give_all_their_causes_and_sort_by_the_share_solved(show):
    ends = {
        "P": ("solved", "crashed", "iteration_limit"),
        "Q": ("crashed",) * 3,
        "R": ("solved",) * 3,
    }
    runs = [
        record(f"{name}:draw={draw}", "a", status, 99 if name == "R" else 1)
        for name, statuses in ends.items()
        for draw, status in enumerate(statuses)
    ]
    page = show([record("O:draw=0", "b"), *runs])
    assert "1 of 3 1\n1 crashed\n1 iteration_limit" in page.inner_text("#problems")
    for order in ("RPQO", "QPRO"):  # what a method did not run is last, and is no failure
        page.click("#problems th button:text-is('a')")
        assert "".join(names(page)) == order
    page.check("#failures")
    assert names(page) == ["Q", "P"]
    page.fill("#filter", "limit")
    page.click("#problems td button:text-is('1 iteration_limit')")
    assert names(page) == ["P"] and page.inner_text("#detail-title").endswith("P:draw=2")
    page.select_option("#kind", "box")
    page.select_option("#accuracy", "metric")
    assert "a\t4 of 9\t5\t" in page.inner_text("#profile")
    assert "Left out: 5 runs not solved" in page.inner_text("#profile-note")


def test_a_plot_has_curves_that_can_be_read_or_says_why_not(show):
    def going(method, f, violations):
        steps = list(range(len(f)))
        rows = History(iterations=steps, n_f=steps, f=f, infeasibility=violations)
        return record("P", method, "unsolved", history=rows)

    runs = [going("a", [9.0, 3.0, 1.0], [1.0, 0.0, 0.0]), going("b", [9.0, 0.0], [1.0, 0.25])]
    page = show([*runs, record("P", "c", "load_failed")], "--test", "decrease")
    text = page.inner_text("#convergence")
    assert "b has no curve of best feasible f − f_L, since it found no feasible point" in text
    assert "c has no curve of infeasibility, since its record has no history" in text
    assert page.locator("#convergence .curve").count() == 3
    assert [reading(page, "#convergence") for _ in range(2)] == ["At 1: a: 2", "At 2: a: 0"]
    violations = page.locator("#convergence figure").last
    violations.locator("> svg").hover()
    assert violations.locator(".reading span").all_inner_texts() == ["At 1:", "a: 0", "b: 0.25"]
    page.select_option("#metric", "n_f")
    assert "1 problem," in page.inner_text("#profile-note")
    assert not re.search(r"\b1 (problem|run|draw)s", page.inner_text("body"))


def wide():
    """Thirty problems, and more methods with long names than a sheet or a phone has room for."""
    methods = [f"a_rather_long_file_name.py:method_{m}" for m in range(7)]
    failure = {"status": "crashed", "message": "a long message " * 12 + "THEEND"}
    return [
        record(f"PROBLEM{p:02}", method, cost=1000 * m + 7000 + p, **(failure if p == 29 else {}))
        for p in range(30)
        for m, method in enumerate(methods)
    ]


def assert_whole(pdf, commands):
    """Of the report of `wide`."""
    text = subprocess.check_output(["pdftotext", "-raw", pdf, "-"], text=True)
    costs = {str(1000 * m + 7000 + p) for p in range(29) for m in range(7)}
    assert costs <= set(text.split()) and text.count("THEEND") == 7
    assert re.sub(r"[\s-]", "", commands) in re.sub(r"[\s-]", "", text)


needs_pdftotext = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


@needs_pdftotext
def test_it_prints_whole(show):
    page = show(wide())
    page.pdf(path="page.pdf", format="A4")
    assert_whole("page.pdf", page.inner_text("#repeat pre"))
    assert len(names(page)) == 25
    page.emulate_media(media="print")
    spilt = page.evaluate(
        """draw(true), [...document.querySelectorAll("th, td")]
        .filter((cell) => cell.scrollWidth > cell.clientWidth + 1).length"""
    )
    page.emulate_media(media="screen")
    assert spilt == 0


OVERLAPS = """() => [...document.querySelectorAll("figure > svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const boxes = [...svg.querySelectorAll("text")].map((text) => text.getBoundingClientRect());
  const meet = (a, b) => a.left < b.right && b.left < a.right
    && a.top < b.bottom - 3 && b.top < a.bottom - 3;
  return boxes.filter((a) => a.left < frame.left || a.right > frame.right
    || boxes.some((b) => a !== b && meet(a, b)));
}).length"""


def test_a_phone_shows_every_label_and_keeps_the_names_in_sight(show):
    page = show([*wide(), *noisy()], viewport=PHONE)
    page.uncheck("#methods input[name='method a']")
    page.uncheck("#methods input[name='method b']")
    for choice in ("{kind: 'performance'}", "{kind: 'box', accuracy: 'metric'}"):
        page.evaluate(f"choose({choice})")
        assert page.locator("#profile text").count() and page.evaluate(OVERLAPS) == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("document.querySelector('#problems .scroll').scrollLeft = 500")
    name = page.locator("#problems td").first.bounding_box()
    assert name["x"] >= 0 and name["width"] < 180


def test_names_stay_text(show):
    page = show([record(HOSTILE, HOSTILE), record(HOSTILE, "b", "crashed", message=HOSTILE)])
    assert names(page) == [HOSTILE] and page.locator("img").count() == 0


def test_dark(show):
    page = show([record()])
    page.emulate_media(color_scheme="dark")
    background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="light")
    assert background == "rgb(20, 23, 26)"


def test_the_page_does_not_grow_with_the_run(show, real):
    page = show(
        [replace(real[0], problem=f"P{p}", method=f"m{m}") for p in range(750) for m in range(2)]
    )
    assert page.evaluate("document.querySelectorAll('*').length") < 1500
    page.click("#next")
    assert page.inner_text("#shown-rows") == "26–50 of 750"


def test_kinds_and_distances_show_and_no_saddle_is_bold(show):
    page = show(
        [
            record("P", "a", cost=1, f=1.0, kind="saddle"),
            record("P", "b", cost=2, f=1.5, kind="minimizer"),
            record("P", "c", cost=3, f=1.0, kind="minimizer"),
        ]
    )
    assert page.locator("#problems td").all_inner_texts() == [
        *("P †", "3", "1"),
        *("saddle 1", "+0.5 2", "3"),
    ]
    assert page.locator("#problems td.best").all_inner_texts() == ["3"]
    assert "minimizer\t1.5\t0.5" in page.locator("#runs").inner_text()


def test_a_study_shows_its_bands_boxes_and_log_ratios(show, real):
    page = show(
        [
            replace(run, problem=f"P{p}:draw={draw}", status="solved" if p or draw else "unsolved")
            for p in range(5)
            for draw in range(3)
            for run in real[:2]
        ]
    )
    assert "95% interval" in page.inner_text("#summary") and len(names(page)) == 5
    for kind in ("performance", "box", "log-ratio"):
        page.select_option("#kind", kind)
        assert page.locator("#profile .area").count() >= 1
        assert "NaN" not in page.inner_html("#profile")


def test_the_pages_intervals_are_those_whose_coverage_is_tested(show):
    page, random = show([record()]), np.random.default_rng(0)
    for problems, most, share in product((5, 22, 96), (1, 10), (0, 0.5, 0.95, 1)):
        counts = random.integers(1, most + 1, problems)
        sample = np.column_stack([random.binomial(counts, share), counts]).tolist()
        assert page.evaluate("shareInterval", sample) == pytest.approx(share_interval(sample)[1:3])


def test_the_page_shows_what_is_charged_and_what_followed(show):
    page = show(
        [
            passed("P", "a", 5, 50, past=True, after_passing="crashed", message="Boom"),
            passed("P", "b", 9, 9),
            passed("Q", "a", 5, 50, bought=7.0),
            passed("Q", "b", 9, 9),
        ]
    )
    cells = page.locator("#problems td").all_inner_texts()
    assert (cells[3:5], cells[8:]) == (["(then crashed) 5", "9"], ["5", "9"])
    assert page.locator("#problems td.best").all_inner_texts() == ["(then crashed) 5", "9"]
    page.select_option("#metric", "iterations")
    assert "≤ 50" in page.inner_text("#problems") and "Boom" in page.inner_text("#stories")
    assert "tol 1e-06, --stop common" in page.inner_text("#profile-note")


def test_a_run_that_is_not_verified_takes_no_mark_from_one_that_is(show):
    Path("theirs.csv").write_text("problem,method,status,n,m,n_g,f\nP,b,solved,3,1,1,0.5\n")
    page = show([record()], "theirs.csv")
    assert page.locator("#problems td.best").all_inner_texts() == ["10"]
    assert "# 'theirs.csv' holds runs that were made elsewhere" in page.inner_text("#repeat pre")
