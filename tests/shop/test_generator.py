import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.shop.generator import KINDS
from tests.shops import random_shop


def times_of(shop):
    return np.concatenate([stage.machine_times for stage in shop.stages], axis=1).reshape(-1, 4)


@pytest.mark.parametrize(
    ("kind", "wide_core", "sides"),
    list(
        zip(KINDS, [False, True, False, True, True], [False, False, True, True, True], strict=True)
    ),
)
def test_each_kind_has_its_form_around_the_same_times(kind, wide_core, sides):
    shop = fsmp.generate(20, [2, 3], kind=kind, seed=4)
    a1, a2, beta1, beta2 = times_of(shop).T
    crisp = times_of(fsmp.generate(20, [2, 3], kind="crisp", seed=4))[:, 0]
    assert ((a1 < a2).any(), beta1.any(), beta2.any()) == (wide_core, sides, sides)
    assert np.all((a1 <= crisp) & (crisp <= a2))
    assert np.all((a1 - beta1 > 0.7 * crisp - 0.06) & (a2 + beta2 < 1.3 * crisp + 0.06))
    assert shop.shape == (fsmp.Shape(0.5, 2) if kind == "lr" else fsmp.Shape())


def test_spreads_are_drawn_per_operation():
    shares = times_of(fsmp.generate(50, [1], seed=1, times=(100, 100)))[:, 2:]
    assert len(np.unique(shares, axis=0)) > 45


def test_the_recipe_makes_the_same_shop_again(tmp_path):
    fsmp.write(fsmp.generate(9, [2, 2, 1], unrelated=True, skip=0.6), tmp_path / "shop.json")
    shop = fsmp.read(tmp_path / "shop.json")
    recipe = {name: value for name, value in shop.recipe.items() if name != "by"}
    assert fsmp.generate(**recipe) == shop != fsmp.generate(**recipe | {"seed": recipe["seed"] + 1})


@pytest.mark.parametrize("scale", [1e-4, 1 / 3, 1, 1e6])
def test_fuzzify_keeps_the_structure_at_any_scale(scale):
    for seed in range(10):
        crisp = random_shop(seed, crisp=True).map_numbers(lambda times: times * scale)
        shop = fsmp.fuzzify(crisp, kind="trapezoidal", seed=seed, spread=(1, 2))
        before, after = times_of(crisp), times_of(shop)
        assert np.array_equal(np.isnan(before), np.isnan(after))
        assert not np.any((after[:, 0] > before[:, 0]) | (after[:, 1] < before[:, 0]))
        assert np.array_equal(shop.releases, crisp.releases)
        assert not shop.is_crisp


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs"),
        ({"jobs": 10**9}, "too many jobs"),
        ({"machines": []}, "machines"),
        ({"kind": "triangle"}, "did you mean 'triangular'"),
        ({"spread": 1.5}, "below zero"),
        ({"times": (9, 1)}, "times"),
        ({"seed": -1}, "seed"),
        ({"skip": 1}, "skip"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(fsmp.InputError, match=message):
        fsmp.generate(**{"jobs": 3, "machines": [2]} | options)


def test_a_fuzzy_shop_is_not_fuzzified_again():
    with pytest.raises(fsmp.InputError, match="fuzzy already"):
        fsmp.fuzzify(fsmp.read("qiang2004"))
