"""The report, in a real browser."""

import shlex
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cutebench
from cutebench import read_records
from cutebench.reports.intervals import share_interval
from cutebench.reports.profiles.charts import Chart
from cutebench.reports.selection.results import Results
from tests.reports.test_charged import passed
from tests.support import invoke, load, record, write_records

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = '</script><img src=x onerror="document.title=1">$data'

pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def tab():
    """The tests share it, since each new one starts a process of the browser."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu"])
        yield browser.new_page()


@pytest.fixture
def show(tab):
    """Opens the report of some records. No error and no other request may follow."""
    faults, address = [], Path("report.html").resolve().as_uri()
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url == address or faults.append(request.url),
    }

    def open_report(records, color_scheme="light", viewport=None):
        assert invoke("report", write_records("r.jsonl", records)).exit_code == 0
        tab.emulate_media(color_scheme=color_scheme)
        tab.set_viewport_size(viewport or {"width": 1280, "height": 720})
        tab.goto(address)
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
    return page.locator("#problems tbody button").all_inner_texts()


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
    assert page.locator("#convergence .curve").count() == 3
    page.uncheck("#methods label:has-text('scipy-slsqp') input")
    assert page.locator("#profile .curve").count() == 2 and names(page) == []


@pytest.mark.parametrize(("kind", "function"), [("performance", "ratios"), ("data", "budgets")])
def test_the_pages_profiles_are_those_of_the_command(show, real, kind, function):
    page = show(real)
    page.select_option("#kind", kind)
    page.select_option("#metric", "n_f")
    rows = page.evaluate(f"data.problems.map((problem) => {function}(problem.runs))")
    (expected,) = Chart(kind=kind, metric="n_f").panels(Results(real))
    for column, values in zip(zip(*rows, strict=True), expected.values.values(), strict=True):
        assert list(column) == pytest.approx(values, rel=1e-5)
    assert "NaN" not in page.inner_html("#profile")


def test_the_shown_command_repeats_the_run(show, real):
    page = show(real)
    assert "Gilbert, INRIA" in page.inner_text("#repeat") and "casadi" in page.inner_text("#repeat")
    assert invoke(*shlex.split(page.inner_text("#repeat pre"))[1:]).exit_code == 0
    assert [r.point for r in read_records("results.jsonl")] == [r.point for r in real]


def test_names_stay_text(show):
    page = show([record(HOSTILE, HOSTILE), record(HOSTILE, "b", "crashed", message=HOSTILE)])
    assert names(page) == [HOSTILE] and page.locator("img").count() == 0


def test_dark_and_narrow(show, real):
    page = show(real, color_scheme="dark", viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(20, 23, 26)"


def test_the_page_does_not_grow_with_the_run(show, real):
    page = show(
        [replace(real[0], problem=f"P{p}", method=f"m{m}") for p in range(750) for m in range(2)]
    )
    assert page.evaluate("document.querySelectorAll('*').length") < 1500
    page.click("#next")
    assert page.inner_text("#page") == "26–50 of 750"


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
    assert "≤ 50" in page.inner_text("#problems") and "Boom" in page.inner_text("#runs")
    assert "tol 1e-06, --stop common" in page.inner_text("#profile-note")
