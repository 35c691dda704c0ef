"""The toolboxes are DEAP's: its loops run on them, and a user's entries change the run."""

import random
from array import array

import numpy as np
import pytest
from deap import algorithms, creator, tools

import fsmp_deap as fsmp
from fsmp_deap.search.registry import ENCODINGS
from tests.shops import assert_sound, ends, paper_shop

SHOP = paper_shop()
FACTORIES = [fsmp.psi_toolbox, fsmp.nsga2_toolbox]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ea_simple_meets_epsilon(encoding):
    random.seed(1)
    toolbox, best = fsmp.psi_toolbox(SHOP, encoding=encoding, epsilon=38), tools.HallOfFame(1)
    algorithms.eaSimple(toolbox.population(n=50), toolbox, 0.7, 1, 40, None, best, verbose=False)
    left, right = ends(SHOP, toolbox.decode(best[0]))
    assert right - left <= 38 + 1e-9
    assert right < 150


@pytest.mark.parametrize("factory", FACTORIES)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_ea_mu_plus_lambda_improves(encoding, factory):
    random.seed(1)
    toolbox = factory(SHOP, encoding=encoding)
    population = toolbox.population(n=25)
    before = sum(ends(SHOP, toolbox.decode(x))[1] for x in population)
    algorithms.eaMuPlusLambda(population, toolbox, 25, 50, 0.6, 0.4, 30, verbose=False)
    assert sum(ends(SHOP, toolbox.decode(x))[1] for x in population) < before
    assert all(x.fitness.values == pytest.approx(toolbox.evaluate(x)) for x in population)


@pytest.mark.parametrize("factory", FACTORIES)
@pytest.mark.parametrize(
    "entry", ["mate", "mutate", "select", "evaluate", "clone", "map", "population"]
)
def test_a_registered_entry_is_called(factory, entry):
    toolbox, calls = factory(SHOP), []
    stock = getattr(toolbox, entry)
    toolbox.register(entry, lambda *args, **named: calls.append(1) or stock(*args, **named))
    own = fsmp.solve(SHOP, toolbox=toolbox, generations=4, seed=1)
    assert calls
    plain = fsmp.solve(SHOP, toolbox=factory(SHOP), generations=4, seed=1)
    assert own.front.e_left.tolist() == pytest.approx(plain.front.e_left.tolist())


@pytest.mark.parametrize("factory", FACTORIES)
def test_operators_that_change_nothing_find_nothing(factory):
    toolbox = factory(SHOP)
    toolbox.register("mate", lambda one, other: (one, other))
    toolbox.register("mutate", lambda individual: (individual,))
    assert fsmp.solve(SHOP, toolbox=toolbox, generations=20, seed=1).history.psi.nunique() == 1


def test_a_users_select_steers_the_search():
    toolbox = fsmp.nsga2_toolbox(SHOP)
    toolbox.register("select", tools.selWorst)
    worst = fsmp.solve(SHOP, toolbox=toolbox, generations=50, seed=1)
    usual = fsmp.solve(SHOP, toolbox=fsmp.nsga2_toolbox(SHOP), generations=50, seed=1)
    assert usual.best.psi > worst.best.psi


def test_a_users_evaluate_decides_the_answer():
    toolbox = fsmp.psi_toolbox(SHOP)
    toolbox.register("evaluate", lambda genes: (-sum(genes),))
    result = fsmp.solve(SHOP, toolbox=toolbox, generations=60, seed=1)
    assert [len(stage[0]) for stage in result.best.schedule.sequences] == [10, 10]
    assert_sound(result)


def test_deaps_own_operators_fit():
    toolbox = fsmp.nsga2_toolbox(SHOP)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=toolbox.gene_maxima, indpb=0.1)
    toolbox.register("select", tools.selNSGA2)
    assert_sound(fsmp.solve(SHOP, toolbox=toolbox, generations=3, population=20, seed=1))
    toolbox = fsmp.psi_toolbox(SHOP, encoding="permutation")
    toolbox.register("mate", tools.cxOrdered)
    assert_sound(fsmp.solve(SHOP, toolbox=toolbox, evaluations=2000, seed=1))


@pytest.mark.parametrize("encoding", ["permutation", "sequences"])
def test_improve_works_outside_solve_and_can_be_removed(encoding):
    random.seed(1)
    toolbox = fsmp.psi_toolbox(SHOP, encoding=encoding)
    individual = toolbox.individual()
    before = toolbox.evaluate(individual)
    assert toolbox.evaluate(*toolbox.improve(individual)) > before
    toolbox.unregister("improve")
    assert fsmp.solve(SHOP, toolbox=toolbox, generations=2, seed=1).evaluations == 300


def test_options_of_solve_reach_a_toolbox():
    result = fsmp.solve(SHOP, toolbox=fsmp.nsga2_toolbox(SHOP), epsilon=38, generations=50, seed=1)
    assert result.settings.encoding == "spt"
    assert result.front.spread.max() <= 38


def test_a_toolbox_that_does_not_fit_is_refused():
    with pytest.raises(fsmp.InputError, match="made for encoding = spt"):
        fsmp.solve(SHOP, toolbox=fsmp.psi_toolbox(SHOP), encoding="sequences")
    with pytest.raises(fsmp.InputError, match="another shop"):
        fsmp.solve(SHOP.crisp(), toolbox=fsmp.psi_toolbox(SHOP))
    with pytest.raises(fsmp.InputError, match="did you mean 'delta'"):
        fsmp.psi_toolbox(SHOP, detla=1)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("container", [list, array, np.ndarray])
def test_deaps_own_individuals_give_the_same_result(container, encoding):
    toolbox = fsmp.nsga2_toolbox(SHOP, encoding=encoding, epsilon=45)
    usual, draw = fsmp.solve(SHOP, toolbox=toolbox, evaluations=600, seed=1), toolbox.individual
    creator.create("Own", container, typecode="i", fitness=type(draw().fitness))
    try:
        toolbox.register("individual", lambda: creator.Own(list(draw())))
        own = fsmp.solve(SHOP, toolbox=toolbox, evaluations=600, seed=1)
    finally:
        del creator.Own
    assert own.solutions == usual.solutions


@pytest.mark.parametrize(
    ("factory", "entry"),
    [
        (fsmp.psi_toolbox, "population"),
        (fsmp.psi_toolbox, "select"),
        (fsmp.nsga2_toolbox, "population"),
        (fsmp.nsga2_toolbox, "parents"),
    ],
)
def test_an_empty_generation_is_refused_rather_than_repeated_for_ever(factory, entry):
    toolbox = factory(SHOP)
    toolbox.register(entry, lambda *_, **__: [])
    with pytest.raises(fsmp.InputError, match="a generation has no individual"):
        fsmp.solve(SHOP, toolbox=toolbox, evaluations=600, generations=50)
