import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def faults(own_folder):
    shutil.copy(Path(__file__).with_name("faults.py"), "faults.py")
