import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[2]


def run_quick(script, folder):
    command = [sys.executable, ROOT / "experiments" / script, "--quick", "--workers", "1"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    subprocess.run([*command, "--out", folder], check=True, env=environment, capture_output=True)


def test_the_max_cost_study_finds_eei_near_exact_but_not_equal(tmp_path):
    run_quick("max_cost.py", tmp_path)
    errors = pd.read_csv(tmp_path / "errors.csv")
    assert 0 < errors["mean"].max() < 10
    assert pd.read_csv(tmp_path / "rankings.csv")["mean"].between(0, 100).all()
    assert (tmp_path / "max_cost.pdf").exists()


def test_the_robustness_study_compares_the_ends_of_each_front(tmp_path):
    run_quick("robustness.py", tmp_path)
    changes = pd.read_csv(tmp_path / "changes_by_instance.csv")
    along_front = changes[changes["baseline"].str.startswith("front")]
    assert set(along_front["sampler"]) == {"independent", "shared"}
    assert (along_front["spread"] <= 0).all()
    assert (along_front["e_right"] >= 0).all()
    assert (tmp_path / "robustness.pdf").exists()
