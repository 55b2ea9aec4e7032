import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("COLUMNS", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each worker would compile the package anew


def pytest_addoption(parser):
    parser.addoption("--whole-collection", action="store_true", help="check every reference row")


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
