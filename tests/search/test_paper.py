"""The paper's instance, against values known from enumeration and from proofs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.built_in import DATA
from fsmp_deap.search.algorithms.enumeration import space_digits
from tests.shops import assert_sound, ends, paper_shop, random_shop, shop_of

SPT_SPANS = (97.854167, 283.729167, 135.666667, 401.666667)


@pytest.fixture(scope="module")
def front():
    return fsmp.solve(paper_shop(), algorithm="enumerate")


def test_enumeration_finds_sixteen_points(front):
    assert (front.status, front.evaluations, len(front.solutions)) == ("complete", 9842 * 512, 16)
    assert (front.front.e_left.min(), front.front.e_right.min()) == pytest.approx(SPT_SPANS[::2])
    assert front.front.padded.sum() == 11
    assert_sound(front)


def test_the_front_matches_the_reference_file(front):
    digits = {"machines_a": str, "machines_b": str}
    known = pd.read_csv(DATA / "qiang2004_spt_front.csv", dtype=digits)
    columns = ["e_left", "e_right", "spread"]
    assert front.front[columns].to_numpy() == pytest.approx(known[columns].to_numpy(), abs=1e-6)
    toolbox = fsmp.psi_toolbox(front.instance)
    for row in known.itertuples():
        schedule = toolbox.decode([int(digit) - 1 for digit in row.machines_a + row.machines_b])
        assert ends(front.instance, schedule) == pytest.approx((row.e_left, row.e_right), abs=1e-6)
        exact = ends(front.instance, schedule, "exact")
        assert exact == pytest.approx((row.exact_e_left, row.exact_e_right), abs=1e-3)


def test_the_ga_reaches_the_spt_optimum():
    options = {"encoding": "spt", "delta": 0.7, "epsilon": 60, "z_bounds": SPT_SPANS}
    best = max(fsmp.solve(paper_shop(), seed=seed, **options).best.psi for seed in range(5))
    assert best == pytest.approx(0.996617, abs=1e-6)


@pytest.mark.parametrize(("epsilon", "e_left"), [(60, 250), (40, 260), (35, 275), (30, 290)])
def test_the_default_search_reaches_the_proven_optimum(epsilon, e_left):
    best = fsmp.solve(paper_shop(), delta=0.7, epsilon=epsilon, seed=1).best
    assert (best.e_left, best.e_right) == pytest.approx((e_left / 3, 380 / 3), abs=0.25)


@pytest.mark.parametrize("encoding", ["spt", "spt-dispatch"])
@pytest.mark.parametrize("seed", range(12))
def test_symmetry_loses_no_point(seed, encoding):
    shop, arithmetic = random_shop(seed, jobs=3, stages=2), ("eei", "exact")[seed % 2]
    options = {"encoding": encoding, "arithmetic": arithmetic}
    toolbox = fsmp.nsga2_toolbox(shop, **options)
    genomes = product(*(range(most + 1) for most in toolbox.gene_maxima))
    points = np.array([ends(shop, toolbox.decode(list(genes)), arithmetic) for genes in genomes])
    found = fsmp.solve(shop, algorithm="enumerate", **options)
    assert_sound(found)
    assert found.status == "optimal" or found.evaluations == round(
        10 ** space_digits(shop, [s.identical for s in shop.stages])
    )
    for left, right in points:
        assert any(
            each.e_left <= left + 1e-6 and each.spread <= right - left + 1e-6
            for each in found.solutions
        )


def test_a_large_space_is_refused_with_its_size():
    with pytest.raises(fsmp.InputError, match=r"5\.50e11 assignments"):
        fsmp.solve(shop_of(np.ones((40, 1)), [2]), algorithm="enumerate")
