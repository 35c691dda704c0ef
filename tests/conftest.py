import logging
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")

# Whichever test happens to run first would otherwise hear of the compilation.
logging.getLogger("fsmp_deap.compiled").disabled = True

# A background job starts with SIGINT ignored, and would pass that on to the tests of Ctrl-C.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of third-party instances and reference values, which the project may not hold."""
    if not os.environ.get("FSMP_DATA"):
        pytest.skip("FSMP_DATA does not name the folder of third-party data")
    return Path(os.environ["FSMP_DATA"])
