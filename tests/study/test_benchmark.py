"""Studies on the shipped benchmark, and the functions that show what is known of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.built_in import built_in_names
from fsmp_deap.study.planning.shops import find_entries

NAME, BOTH = "fhfs-10-identical", ["makespan", "tardiness"]


def study_of(folder, instance=NAME, **options):
    config = {"instances": [instance], "seeds": 1, "evaluations": 20, "objectives": BOTH}
    config |= {"methods": [{"name": "random", "algorithm": "random"}]} | options
    return fsmp.run_study(config, out=folder, workers=1, progress=False)


def known(objective, arithmetic="eei"):
    return fsmp.best_known(NAME).set_index(["arithmetic", "objective"])["best_known"][
        arithmetic, objective
    ]


def test_arpd_and_igd_are_measured_from_the_benchmark_unasked(tmp_path):
    study_of(tmp_path, {"path": NAME, "name": "renamed"}, objectives=BOTH[::-1])
    study = fsmp.load_study(tmp_path)
    found, shipped = study.fronts[BOTH].to_numpy(), fsmp.reference_front(NAME).to_numpy()
    table = study.table("objectives").set_index("objective").loc[BOTH]
    best = np.array([known(name) for name in BOTH])
    assert list(table["reference_from"]) == ["benchmark"] * 2
    assert table["arpd"].to_numpy() == pytest.approx(100 * (found.min(axis=0) / best - 1))
    span = np.ptp(np.vstack([found, shipped]), axis=0)
    igd = np.linalg.norm((shipped[:, None] - found) / span, axis=2).min(axis=1).mean()
    assert study.table("scores")["igd"].item() == pytest.approx(igd)
    assert igd > 0
    assert sum("shipped benchmark" in sentence for sentence in study.summary) == 2


def test_a_given_best_known_comes_first(tmp_path):
    study = study_of(tmp_path, {"path": NAME, "best_known": {"makespan": 300}})
    table = study.table("objectives")
    assert list(table["reference"]) == [300, known("tardiness")]
    assert list(table["reference_from"]) == ["best_known", "benchmark"]


def test_another_arithmetic_has_its_own_values_and_no_front(tmp_path):
    study = study_of(tmp_path, arithmetic="ranking")
    assert list(study.table("objectives")["reference"]) == [known(n, "ranking") for n in BOTH]
    assert study.table("scores")["igd"].item() == 0
    assert any("fronts are under eei alone" in note for note in study.notes)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"epsilon": 1000}, "every run has an ε or a limit"),
        ({"limit": {"energy": 1e9}}, "every run has an ε or a limit"),
        (
            {
                "methods": [
                    {"name": a, "algorithm": "random", "arithmetic": a} for a in ("eei", "lei")
                ]
            },
            "one arithmetic",
        ),
        ({"instance": {"path": NAME, "shape": [0.5, 2]}}, None),
    ],
)
def test_the_benchmark_is_not_used_for_another_problem(tmp_path, options, note):
    study = study_of(tmp_path, **options)
    assert set(study.table("objectives")["reference_from"]) == {"best found"}
    assert [note in each for each in study.notes if "benchmark" in each] == [True] * bool(note)
    assert not any("benchmark" in sentence for sentence in study.summary)


def test_patterns_name_the_benchmarks_shops_unless_files_match(tmp_path):
    assert len(find_entries(["fhfs-*"], tmp_path)) == 24
    assert [each.label for each in find_entries(["fhfs-?0-setups"], tmp_path)] == [
        f"fhfs-{jobs}-setups" for jobs in (10, 20, 30, 50)
    ]
    assert built_in_names("*") == []
    (tmp_path / "fhfs-mine.csv").touch()
    assert [each.label for each in find_entries(["fhfs-*"], tmp_path)] == ["fhfs-mine.csv"]
    with pytest.raises(fsmp.InputError, match="did you mean 'fhfs-10-setups'"):
        find_entries(["fhfs-10-setup"], tmp_path)


def test_what_is_not_known_is_refused():
    shop = fsmp.read(NAME)
    pd.testing.assert_frame_equal(fsmp.best_known(shop), fsmp.best_known(NAME))
    assert list(fsmp.reference_front(shop, ["e_left", "e_right", "spread"])) == ["e_left", "spread"]
    for call, cause in [
        (lambda: fsmp.read("fhfs-10-setup"), "did you mean 'fhfs-10-setups'"),
        (lambda: fsmp.best_known("fhfs-10-setup"), "did you mean 'fhfs-10-setups'"),
        (lambda: fsmp.best_known(replace(shop, blocking=True)), "was changed"),
        (
            lambda: fsmp.reference_front(shop, ["flow_time", "energy"]),
            "only in 'makespan,tardiness'",
        ),
    ]:
        with pytest.raises(fsmp.InputError, match=cause):
            call()
