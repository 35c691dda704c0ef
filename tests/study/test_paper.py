import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import fsmp_deap as fsmp
from fsmp_deap.cli import app

CONFIG = Path(__file__).parents[2] / "experiments/paper.toml"
FIGURES = ("front", "front_left_right", "convergence", "gantt", "membership")


def test_the_paper_study_prints_and_writes_its_tables_and_figures(tmp_path):
    """The committed config, with one seed and a small budget."""
    short = re.sub(r"evaluations = [\d_]+", "evaluations = 1000", CONFIG.read_text("utf-8"))
    config = tmp_path / "paper.toml"
    config.write_text(short.replace("seeds = 10", "seeds = 1"), "utf-8")
    outcome = CliRunner().invoke(
        app, ["run", str(config), "--out", str(tmp_path), "--workers", "1"]
    )
    assert outcome.exit_code == 0
    assert re.search(
        r"Table 3.*published +104\.334 +138\.996 +34\.662 +0\.9718", outcome.stdout, re.S
    )
    assert all(
        (tmp_path / f"{name}.{kind}").exists() for name in FIGURES for kind in ("png", "pdf")
    )

    tables = pd.read_csv(tmp_path / "tables_2_and_3.csv")
    by_source = tables.pivot(index=["table", "delta", "epsilon"], columns="source", values="psi")
    assert by_source.shape == (10, 5)
    assert by_source.loc[(2, 0.1, 60), "spt optimum"] == pytest.approx(0.998638, abs=1e-6)
    assert by_source.loc[(3, 0.7, 30), "spt optimum"] == pytest.approx(0.952710, abs=1e-6)
    assert not (by_source["Ψ GA"] > by_source["spt optimum"] + 1e-9).any()
    assert not (tables["spread"] > tables["epsilon"] + 1e-6).any()
    assert tables.loc[tables["psi"].isna(), "hits"].eq(0).all()

    volumes = pd.read_csv(tmp_path / "hypervolumes.csv", index_col="source")["median"]
    assert volumes[["published", "spt optimum"]].tolist() == pytest.approx(
        [222.63, 249.05], abs=0.01
    )


def test_a_study_without_the_papers_instance_says_so(tmp_path, caplog):
    fsmp.write(fsmp.generate(3, [2], seed=1), tmp_path / "shop.json")
    (tmp_path / "study.toml").write_text(
        'instances = ["shop.json"]\nseeds = 1\npaper_comparison = true\n'
        '[[methods]]\nalgorithm = "enumerate"\n'
    )
    fsmp.run_study(tmp_path / "study.toml", tmp_path / "out", workers=1)
    assert "paper_comparison needs" in caplog.text
    assert not (tmp_path / "out/tables_2_and_3.csv").exists()
