import os
from collections import defaultdict
from itertools import count

import pytest
from hypothesis import settings

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("COLUMNS", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each worker would compile the package anew


def pytest_addoption(parser):
    parser.addoption(
        "--whole-collection", action="store_true", help="run the studies, and take no samples"
    )
    parser.addoption("--slow", action="store_true", help="run only the slow tests")


def pytest_configure(config):
    config.addinivalue_line("markers", "study: a long test, which only `make agreement` runs")
    config.addinivalue_line(
        "markers", "slow(sample=k): `make test-slow` runs it, and `make test` only each kth case"
    )
    examples = 40 if config.option.whole_collection else 15
    settings.register_profile(
        "seeded", derandomize=True, max_examples=examples, deadline=None, database=None
    )
    settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if config.option.whole_collection:
        return
    cases = defaultdict(count)

    def is_wanted(test):
        if test.get_closest_marker("study"):
            return False
        slow = test.get_closest_marker("slow")
        step = slow and slow.kwargs.get("sample")
        is_quick = not slow or (step and next(cases[test.function]) % step == 0)
        return bool(is_quick) != config.option.slow

    wanted = {test: is_wanted(test) for test in items}
    config.hook.pytest_deselected(items=[test for test in items if not wanted[test]])
    items[:] = filter(wanted.get, items)


@pytest.fixture(scope="session")
def whole(request):
    """True in `make agreement`. Otherwise a test takes a sample of its cases."""
    return request.config.option.whole_collection


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory, worker_id):
    """Tests neither read nor fill the user's cache. Parallel test processes share this one."""
    base = tmp_path_factory.getbasetemp()
    os.environ["CUTEBENCH_CACHE"] = str((base if worker_id == "master" else base.parent) / "cache")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call():
    """pytest names each test in a variable, which would start a new fork server for each."""
    os.environ["PYTEST_CURRENT_TEST"] = ""
    return (yield)


pytest_fixture_setup = pytest_pyfunc_call
