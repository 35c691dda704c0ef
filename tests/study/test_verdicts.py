"""Tests, groups and targets, on values that the tests choose and that can be followed by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.settings import Settings
from fsmp_deap.study.report import page
from fsmp_deap.study.report.tables import printed_tables

ONE, TWO = ["makespan"], ["makespan", "tardiness"]


def shop(number, jobs=2, machines=(1, 1), **keys):
    recipe = {"jobs": jobs, "machines": list(machines), "seed": number, "due": "crisp"}
    return {"generate": recipe, "name": str(number)} | keys


def study_of(folder, methods, objectives=ONE, **config):
    """`methods` has, by name, nested lists of instances × seeds × points × objectives."""
    tables = []
    for name, instances in methods.items():
        rows = [
            [str(instance), seed, *point]
            for instance, seeds in enumerate(instances)
            for seed, front in enumerate(seeds)
            for point in np.reshape(front, (-1, len(objectives)))
        ]
        frame = pd.DataFrame(rows, columns=["instance", "seed", *objectives])
        tables.append({"name": name, "fronts": frame})
    shops = [shop(number) for number in range(max(map(len, methods.values())))]
    whole = {"instances": shops, "seeds": 1, "objectives": objectives, "methods": tables} | config
    return fsmp.run_study(whole, folder)


def once(values):
    """One seed on each instance."""
    return [[value] for value in values]


def searched(study, change):
    """The study, after `change(outcome)` has given each run's new fields."""
    changed = fsmp.Study(study._store, study._plan)
    changed._outcomes = {key: x._replace(**change(x)) for key, x in study._outcomes.items()}
    return changed


def printed(study):
    return {table.name: table for each in printed_tables(study._samples).values() for table in each}


def texts(table):
    return [[f"{cell.text}{cell.mark}" for cell in row] for row in table.rows]


@pytest.mark.parametrize("third", [[120, 120, *[1500] * 8], [1] * 10, [100, 100]])
def test_a_third_method_changes_no_test_of_a_pair(tmp_path, third):
    """B wins the two smallest of ten gaps, and 5 of the 1,024 patterns of signs do as badly."""
    methods = {"A": [100] * 10, "B": [99, 98, *range(103, 111)], "C": third}
    study = study_of(tmp_path, {name: once(each) for name, each in methods.items()})
    row = study.table("pairwise").iloc[0]
    assert list(row[["method", "other", "wins", "losses", "verdict"]]) == ["A", "B", 8, 2, "better"]
    assert row["p"] == pytest.approx(2 * 5 / 1024)
    groups = study.table("groups").query("method == 'B'")
    assert list(groups["p"]) == pytest.approx([row["p"]] * 2)


@pytest.mark.parametrize("third", [(1, [5000, 20]), (0.5, [0, 0])], ids=["poor", "strong"])
def test_a_third_method_changes_no_test_of_a_pair_of_fronts(tmp_path, third):
    """It moves the scale and the reference point, or the reference front, and the z bounds."""
    rng = np.random.default_rng(0)
    first = rng.uniform(100, 200, (3, 7, 5, 4))
    fronts = np.stack([first, 300 - first + rng.uniform(0, 9, first.shape)], axis=-1)
    methods = {"C": fronts[2] * third[0] + third[1], "A": fronts[0], "B": fronts[1]}

    def with_z_bounds(outcome):
        z_bounds = (0, 9000, 0, 50) if outcome.run.method == "C" else (100, 200, 100, 200)
        settings = Settings(algorithm="nsga2", objectives=tuple(TWO), z_bounds=z_bounds)
        return {"settings": settings}

    study_of(tmp_path, methods, TWO, baseline="A")
    whole, pair = (
        searched(fsmp.load_study(tmp_path, methods=names), with_z_bounds)
        for names in (None, ["A", "B"])
    )
    assert pair.table("comparisons")["measure"].nunique() == 9
    for name, columns in {
        "comparisons": ["measure", "instance", "a12", "p"],
        "pairwise": ["measure", "wins", "losses", "p"],
        "groups": ["measure", "p"],
        "group_coverage": ["coverage", "reverse", "p"],
    }.items():
        frames = (each.table(name).query("method != 'C'")[columns] for each in (whole, pair))
        pd.testing.assert_frame_equal(*(frame.reset_index(drop=True) for frame in frames))
    assert not np.allclose(
        whole.table("scores").query("method == 'A'")["igd"], pair.table("scores")["igd"][:35]
    )


def test_a_table_on_the_scale_of_all_methods_says_that_its_marks_have_another(tmp_path):
    shown = printed(study_of(tmp_path, {"A": once([[1, 2]] * 2), "B": once([[2, 1]] * 2)}, TWO))
    told = {name for name, table in shown.items() if "scales its two methods" in table.caption}
    assert {"hypervolume", "igd", "pairwise_igd", "groups_hypervolume"} <= told
    assert "median_makespan" not in told


def test_five_wins_among_ties_are_too_few_to_tell(tmp_path):
    study = study_of(tmp_path, {"A": once([100] * 30), "B": once([90] * 5 + [100] * 25)})
    assert list(study.table("pairwise")["verdict"]) == ["too few instances"]
    assert (
        "Across the instances, by median makespan, 'B' wins 5, loses 0 and ties 25 against 'A': "
        "too few instances differ to tell."
    ) in study.summary


def test_seeds_that_mostly_tie_are_too_few_to_tell_but_draw_no_warning(tmp_path):
    study = study_of(tmp_path, {"A": [[100] * 10], "B": [[90] * 4 + [100] * 6]})
    assert study.summary[1].endswith("differ from 'A'; too few seeds differ to tell.")
    assert "too few seeds" not in "".join(study.notes)


@pytest.mark.parametrize(
    ("instances", "values", "alpha", "friedman", "wilcoxon"),
    [
        (8, [200, 100, 300], 0.05, "different", ["worse", "better", "better"]),
        (8, [200, 100, 300], 0.01, "different", ["too few instances"] * 3),
        (8, [200, 100, 300], 0.005, "too few instances", ["too few instances"] * 3),
        (6, [200, 100], 0.05, "too few methods", ["worse"]),
        (6, [100] * 3, 0.05, "all ties", ["all ties"] * 3),
    ],
)
def test_verdicts_across_instances(tmp_path, instances, values, alpha, friedman, wilcoxon):
    """Eight instances that agree have p = 2/256, which Holm triples."""
    methods = {name: once([value] * instances) for name, value in zip("ABC", values, strict=False)}
    study = study_of(tmp_path, methods, alpha=alpha)
    assert set(study.table("ranks")["verdict"]) == {friedman}
    assert list(study.table("pairwise")["verdict"]) == wilcoxon
    captions = [table.caption for table in printed(study).values() if "α" in table.caption]
    assert len(captions) == 4
    assert all(f"α = {alpha}" in caption for caption in captions)


@pytest.mark.parametrize(("alpha", "verdict"), [(0.05, "better"), (0.01, "too few seeds")])
def test_alpha_is_the_level_on_one_instance_too(tmp_path, alpha, verdict):
    """Four seeds against four give p = 2/70 at best."""
    study = study_of(tmp_path, {"A": [[105, 106, 107, 108]], "B": [[95, 96, 97, 98]]}, alpha=alpha)
    assert list(study.table("comparisons")["verdict"]) == ["baseline", verdict]
    assert ("α = 0.01" in "".join(study.notes)) == (alpha == 0.01)


def test_each_verdict_names_its_measure_and_the_summary_says_where_they_disagree(tmp_path):
    """B covers the middle and the least makespan, but A has the least tardiness."""
    noise = np.arange(6)[:, None, None] / 10
    methods = {"A": [noise + np.array([200, 10])], "B": [noise + np.array([[100, 100], [110, 20]])]}
    study = study_of(tmp_path, methods, TWO)
    assert study.summary[1:3] == [
        "By hypervolume, 'B' is significantly better than 'A'.",
        "The measures disagree: 'B' is significantly worse by tardiness.",
    ]
    agreeing = study_of(tmp_path / "b", methods | {"A": [noise + 200 * np.ones(2)]}, TWO)
    assert "disagree" not in "".join(agreeing.summary)


def test_groups_match_a_worked_example(tmp_path):
    """The best values are 100, 200 and 50, so A's ARPDs are 5, 0 and 20, and B's 20, 1 and 0."""
    methods = {"A": [[100, 110], [200, 200], [60, 60]], "B": [[120, 120], [202, 202], [50, 50]]}
    shops = [shop(0, 10, group="x"), shop(1, 10, group="x"), shop(2, 3, group="y")]
    study = study_of(tmp_path, methods, instances=shops, group_by=["jobs", "stages"])
    table = study.table("groups")
    assert list(table["group"].unique()) == ["3 jobs, 2 stages", "10 jobs, 2 stages"]
    large = table.query("jobs == 10").set_index(["measure", "method"])
    assert list(large.loc["makespan", "mean"]) == [152.5, 161]
    assert list(large.loc["arpd, makespan", "mean"]) == pytest.approx([2.5, 10.5])
    assert list(large["rank"]) == list(large["mean_rank"]) == [1, 2, 1, 2]
    assert list(table.query("jobs == 3")["rank"]) == [2, 1, 2, 1]
    assert texts(printed(study)["groups_arpd_makespan"]) == [
        ["3 jobs, 2 stages", "1", "20.00 (2)", "0.00 (1)?"],
        ["10 jobs, 2 stages", "2", "2.50 (1)", "10.50 (2)?"],
    ]
    (ax,) = study.figure("groups").axes
    assert [list(line.get_xdata()) for line in ax.lines] == [[20, 2.5], [0, pytest.approx(10.5)]]
    named = study_of(tmp_path, methods, instances=shops, group_by=["group"]).table("groups")
    assert list(named["group"].unique()) == ["x", "y"]


def test_coverage_by_group_matches_a_worked_example(tmp_path):
    """On the small shops A covers two of B's three points, and B one of A's two."""
    ours, theirs = [[100, 30], [130, 10]], [[100, 30], [110, 20], [140, 15]]
    methods = {"A": once([ours] * 6 + [[[150, 50]]]), "B": once([theirs] * 7)}
    shops = [shop(number, 2 + number // 6) for number in range(7)]
    study = study_of(tmp_path, methods, TWO, instances=shops, group_by=["jobs"])
    small, large = study.table("group_coverage").to_dict("records")
    assert [small[x] for x in ("coverage", "reverse", "p")] == pytest.approx([2 / 3, 1 / 2, 2 / 64])
    assert (small["wins"], small["verdict"]) == (6, "better")
    assert (large["coverage"], large["reverse"], large["verdict"]) == (0, 1, "too few instances")
    row = ["2 jobs", "A", "B", "6", "0.67", "0.50", "6/0/0", "0.031+"]
    assert texts(printed(study)["group_coverage"])[0] == row


def test_targets_match_a_worked_example(tmp_path):
    """The best is 100. The second instance has ten times the budget, and the same shares of it."""
    traces = {0: {1: 130, 5: 104, 50: 100}, 1: {1: 115, 90: 101}}
    study = study_of(tmp_path, {"A": [[100, 101]] * 2})

    def with_trace(outcome):
        trace, scale = traces[outcome.run.seed], 10 ** int(outcome.run.instance)
        columns = {
            "evaluations": scale * np.array([*trace]),
            "makespan": np.array([*trace.values()], float),
        }
        settings = Settings(objectives=("makespan",))
        return {"settings": settings, "evaluations": 100 * scale, "trace": columns}

    changed = searched(study, with_trace)
    shares = changed.table("targets").pivot(index="target", columns="budget", values="share")
    assert shares.columns[[0, 9, 17, 19]].tolist() == pytest.approx([0.01, 0.089, 0.616, 1], 0.01)
    assert shares.loc[[20, 5, 1, 0]].iloc[:, [0, 9, 17, 19]].to_numpy().tolist() == [
        [0.5, 1, 1, 1],
        [0, 0.5, 0.5, 1],
        [0, 0, 0.5, 1],
        [0, 0, 0.5, 0.5],
    ]
    assert list(changed.table("targets").iloc[-1][["evaluations", "samples"]]) == [550, 4]
    assert texts(printed(changed)["targets"])[-1] == ["0%", "100.0%", "50%"]
    last = changed.figure("targets").axes[-1]
    assert list(last.lines[0].get_ydata()) == list(shares.loc[0])


@pytest.mark.parametrize("machines", [(1, 1), (1, 2)])
def test_overtaking_is_marked_wherever_it_meets_a_flow_shops_best_known(tmp_path, machines):
    shops = [shop(0, 2, machines, best_known={"makespan": 682}), shop(1, 2, machines)]
    study = study_of(
        tmp_path, {"free": once([660, 700]), "kept": once([682, 700])}, instances=shops
    )

    def with_flag(outcome):
        flag = np.array([outcome.run.method == "kept"])
        changes = {"settings": Settings(objectives=("makespan",)), "evaluations": 100}
        return changes | {"solutions": outcome.solutions | {"permutation": flag}}

    changed, is_marked = searched(study, with_flag), machines == (1, 1)
    assert list(changed.table("deviations")["overtakes"]) == [is_marked, False, False, False]
    shown = printed(changed)
    marked = {name for name, table in shown.items() if "†" in str(texts(table))}
    assert marked == (
        {"arpd", "objectives", "groups_arpd_makespan", "targets"} if is_marked else set()
    )
    assert all("jobs overtake" in shown[name].caption for name in marked)
    assert ("Jobs overtake" in "".join(changed.notes)) == is_marked
    assert ("not permutation schedules" in "".join(changed.summary)) == is_marked


def test_tables_and_axes_name_the_shops_unit(tmp_path):
    shops = [replace(fsmp.generate(2, [1], seed=0, due="crisp", name="0"), unit="min")]
    study = study_of(tmp_path, {"A": [[[15, 8]]]}, TWO, instances=shops)
    shown = printed(study)
    named = {name for name, table in shown.items() if "Times are in min." in table.caption}
    assert named == {"objectives", "median_makespan", "median_tardiness", "normalisation"}
    for name in ("fronts", "boxes", "attainment"):
        assert study.figure(name).axes[0].get_xlabel() == "Makespan (min)"


def test_a_model_is_named_and_held_to_nothing_that_is_known_of_the_plain_shop(tmp_path):
    methods = {"plain": [[1]], "slow": [[2]], "theirs": [[1]]}
    study = study_of(tmp_path, methods, instances=[{"path": "fhfs-10-identical", "name": "0"}])

    def with_settings(outcome):
        model = {"name": "speeds", "parameters": {"levels": [1, 2]}}
        settings = {"plain": Settings(objectives=("makespan",))}
        settings["slow"] = Settings(objectives=("makespan",), model=model)
        return {"settings": settings.get(outcome.run.method)}

    changed = searched(study, with_settings)
    assert changed.table("settings")["model"][1] == "speeds (levels = 1/2)"
    assert set(changed.table("objectives")["reference_from"]) == {"best found"}
    assert "The methods differ in model" in changed.notes[0]
    assert "no schedule can better" in "".join(study.notes)
    assert "no schedule can better" not in "".join(changed.notes)


def test_a_method_that_optimised_its_own_fitness_is_never_ranked(tmp_path):
    study = study_of(tmp_path, {"A": [[100]], "B": [[110]], "own": [[90]]})
    changed = searched(study, lambda outcome: {"had_own_fitness": outcome.run.method == "own"})
    assert (
        set(changed.table("ranks")["method"])
        == set(changed.table("objectives")["method"])
        == {"A", "B"}
    )
    assert "'own' optimised their toolbox's own evaluate" in changed.notes[0]
    assert "'own'" not in "".join(changed.summary)


def test_an_edited_table_outlives_the_next_report_and_untouched_ones_leave_no_copies(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(page, "_saved", lambda *_: [])  # Drawing is tested apart.
    study = study_of(tmp_path, {"A": [[100]]})
    report = study.report().parent
    assert (report / "explore/01.html").exists()
    assert 'href="explore/01.html"' in (report / "index.html").read_text("utf-8")
    (report / "tables/arpd.tex").write_text("mine")
    study_of(tmp_path, {"A": [[101]]}).report()
    kept = [path for path in (report / "kept").rglob("*") if path.is_file()]
    assert [(path.name, path.read_text()) for path in kept] == [("arpd.tex", "mine")]


def test_a_sampled_friedman_test_is_free_of_the_order_of_the_instances(tmp_path):
    values = 100 + np.random.default_rng(1).integers(0, 50, (5, 20))
    methods = {name: once(row) for name, row in zip("ABCDE", values, strict=True)}
    backward = [shop(number) for number in reversed(range(20))]
    one = study_of(tmp_path / "one", methods).table("ranks")
    other = study_of(tmp_path / "other", methods, instances=backward).table("ranks")
    pd.testing.assert_frame_equal(one, other)
