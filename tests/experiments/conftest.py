import importlib
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "experiments"))  # The scripts import each other.


@pytest.fixture
def run_quick(monkeypatch):
    def run(script, folder, *more):
        flags = ["--quick", "--workers", "1", "--out", folder, *more]
        monkeypatch.setattr(sys, "argv", [script, *map(str, flags)])
        importlib.import_module(script).main()
        return importlib.import_module("common").read_frames(folder)

    return run
