import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def data():
    """The folder of third-party instances and reference values, which the project may not hold."""
    if not os.environ.get("FSMP_DATA"):
        pytest.skip("FSMP_DATA does not name the folder of third-party data")
    return Path(os.environ["FSMP_DATA"])
